//! One wait at a barrier.

use super::round::{Arrived, GaveUp, Position};
use super::state::Round;
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{Signal, Usage, WaitList, Waiter};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::mem;
use core::ops::Deref;
use core::task::{Poll, Waker, ready};

/// The ends of a barrier's rounds. `H` is `&Barrier` or `Arc<Barrier>`.
struct Rounds<H>(H);

impl<H: Deref<Target = Barrier>> Signal for Rounds<H> {
    const USAGE: Usage = Usage::Steady;
    type Round = Round;

    #[inline]
    fn wait_list(&self, round: Round) -> &WaitList {
        self.0.wait_list(round)
    }

    fn begin(&self) -> Option<Round> {
        Some(self.0.state.load().round())
    }

    #[inline(always)]
    fn is_over(&self, round: Round) -> bool {
        self.0.is_over(round)
    }
}

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    /// The party must give up or collect its result.
    Arrived(Position),
    Done,
}

pub(super) struct Party<H: Deref<Target = Barrier>> {
    waiter: Waiter<Rounds<H>>,
    phase: Phase,
}

impl<H: Deref<Target = Barrier>> Party<H> {
    #[inline]
    pub(super) fn new(barrier: H) -> Self {
        Self { waiter: Waiter::new(Rounds(barrier)), phase: Phase::Fresh }
    }

    #[inline]
    fn barrier(&self) -> &Barrier {
        &self.waiter.signal().0
    }

    /// Leaves the round. `false`, with nothing changed, if that has tripped or failed.
    #[cold]
    fn give_up(&mut self, position: Position) -> bool {
        let GaveUp::Left { failed } = self.barrier().give_up(position) else {
            return false;
        };
        self.phase = Phase::Done;
        let (waker, mut panics) = (self.waiter.cancel(), Panics::default());
        self.barrier().wake(failed, &mut panics);
        panics.catch(|| drop(waker));
        panics.resume();
        true
    }
}

impl<H: Deref<Target = Barrier>> Core for Party<H> {
    type Outcome = Result<Arrival, Broken>;

    /// Whatever may panic in a waker runs while the phase says what `drop` has to undo.
    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        let position = match self.phase {
            Phase::Fresh => {
                self.phase = Phase::Done;
                let position = match self.barrier().arrive() {
                    Arrived::Finished(result) => return Poll::Ready(result),
                    Arrived::Waiting(position) => position,
                };
                self.phase = Phase::Arrived(position);
                ready!(self.waiter.start(position.round, waker));
                position
            }
            Phase::Arrived(position) => {
                ready!(self.waiter.poll(waker));
                position
            }
            Phase::Done => polled_after_completion(),
        };
        self.phase = Phase::Done;
        Poll::Ready(self.barrier().collect(position))
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        let Phase::Arrived(position) = self.phase else {
            let fresh = matches!(mem::replace(&mut self.phase, Phase::Done), Phase::Fresh);
            if fresh && self.barrier().policy == OnCancel::Break {
                self.barrier().fail(true);
            }
            return Stop::Withdrawn;
        };
        if self.give_up(position) {
            return Stop::Withdrawn;
        }
        match self.step(waker) {
            Poll::Ready(Err(Broken)) if tie == Tie::SignalWins => Stop::Withdrawn,
            Poll::Ready(result) => Stop::Finished(result),
            Poll::Pending => Stop::Committed,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }
}

impl<H: Deref<Target = Barrier>> Drop for Party<H> {
    #[inline]
    fn drop(&mut self) {
        if let Phase::Arrived(position) = self.phase {
            if !self.give_up(position) {
                let _ = self.barrier().collect(position);
            }
        }
    }
}
