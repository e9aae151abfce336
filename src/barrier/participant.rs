//! One wait at a barrier.

use super::locked::AfterFailure;
use super::round::{Arrived, GaveUp, Position};
use super::state::Round;
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{StableDeref, Waiter};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::task::{Poll, Waker, ready};

#[derive(Clone, Copy)]
enum Stage {
    /// The wait has not been polled, so the party has not arrived.
    Fresh,
    /// The party must give up or collect its result.
    Arrived(Position),
    Done,
}

/// `H` is `&Barrier` or `Arc<Barrier>`.
pub(super) struct Participant<H: StableDeref<Target = Barrier>> {
    waiter: Waiter<H>,
    stage: Stage,
}

impl<H: StableDeref<Target = Barrier>> Participant<H> {
    #[inline]
    pub(super) fn new(barrier: H) -> Self {
        Self { waiter: Waiter::new(barrier, Round::default()), stage: Stage::Fresh }
    }

    #[inline]
    fn barrier(&self) -> &Barrier {
        self.waiter.signal()
    }

    /// Leaves the round. Returns `false`, and changes nothing, if the round has tripped or failed.
    #[cold]
    fn give_up(&mut self, position: Position) -> bool {
        let GaveUp::Left { failed } = self.barrier().give_up(position) else {
            return false;
        };
        self.stage = Stage::Done;
        let waker = self.waiter.cancel();
        let mut panics = Panics::default();
        self.barrier().wake(failed, &mut panics);
        panics.catch(|| drop(waker));
        panics.resume();
        true
    }
}

impl<H: StableDeref<Target = Barrier>> Core for Participant<H> {
    type Outcome = Result<Arrival, Broken>;

    /// A waker may panic. So whenever one runs, `stage` already says what `drop` has to undo.
    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        if let Stage::Fresh = self.stage {
            self.stage = Stage::Done;
            match self.barrier().arrive() {
                Arrived::Finished(result) => return Poll::Ready(result),
                Arrived::Waiting(position) => {
                    self.stage = Stage::Arrived(position);
                    self.waiter.round = position.round;
                }
            }
        }
        let Stage::Arrived(position) = self.stage else { polled_after_completion() };
        ready!(self.waiter.poll(waker));
        self.stage = Stage::Done;
        Poll::Ready(self.barrier().collect(position))
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        let Stage::Arrived(position) = self.stage else {
            let was_fresh = matches!(self.stage, Stage::Fresh);
            self.stage = Stage::Done;
            // The other parties would wait for ever for one that has gone before it arrived.
            if was_fresh && self.barrier().policy == OnCancel::Break {
                self.barrier().fail(AfterFailure::Broken);
            }
            return Stop::Withdrawn;
        };
        if self.give_up(position) {
            return Stop::Withdrawn;
        }
        match self.step(waker) {
            Poll::Ready(Err(Broken)) if tie == Tie::SignalWins => Stop::Withdrawn,
            Poll::Ready(result) => Stop::Finished(result),
            Poll::Pending => Stop::NotYet,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }
}

impl<H: StableDeref<Target = Barrier>> Drop for Participant<H> {
    #[inline]
    fn drop(&mut self) {
        if let Stage::Arrived(position) = self.stage {
            if !self.give_up(position) {
                let _ = self.barrier().collect(position);
            }
        }
    }
}
