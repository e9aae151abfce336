//! One wait at a barrier.

use super::round::{Arrived, GaveUp, Position};
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{Signal, Usage, WaitList, Waiter};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::mem;
use core::ops::Deref;
use core::task::{Poll, Waker, ready};

/// The end of one party's round. `H` is `&Barrier` or `Arc<Barrier>`.
struct RoundEnd<H> {
    barrier: H,
    position: Position,
}

impl<H: Deref<Target = Barrier>> Signal for RoundEnd<H> {
    const USAGE: Usage = Usage::Steady;
    type Round = ();

    #[inline]
    fn wait_list(&self, (): ()) -> &WaitList {
        self.barrier.wait_list(self.position.round)
    }

    #[inline]
    fn begin(&self) -> Option<()> {
        (!self.is_over(())).then_some(())
    }

    #[inline]
    fn is_over(&self, (): ()) -> bool {
        self.barrier.is_over(self.position.round)
    }
}

enum Phase<H: Deref<Target = Barrier>> {
    Fresh(H),
    /// The party must give up or collect its result.
    Arrived(Waiter<RoundEnd<H>>),
    Done,
}

pub(super) struct Party<H: Deref<Target = Barrier>>(Phase<H>);

impl<H: Deref<Target = Barrier>> Party<H> {
    #[inline]
    pub(super) fn new(barrier: H) -> Self {
        Self(Phase::Fresh(barrier))
    }

    #[inline]
    fn take(&mut self) -> Phase<H> {
        mem::replace(&mut self.0, Phase::Done)
    }

    /// Leaves the round, or hands the waiter back if that has tripped or failed.
    fn give_up(mut waiter: Waiter<RoundEnd<H>>) -> Option<Waiter<RoundEnd<H>>> {
        let RoundEnd { barrier, position } = waiter.signal();
        let GaveUp::Left { failed } = barrier.give_up(*position) else {
            return Some(waiter);
        };
        let (waker, mut panics) = (waiter.cancel(), Panics::default());
        waiter.signal().barrier.wake(failed, &mut panics);
        panics.catch(|| drop(waker));
        panics.resume();
        None
    }

    #[cold]
    fn abandon(&mut self) {
        if let Phase::Arrived(waiter) = self.take() {
            if let Some(waiter) = Self::give_up(waiter) {
                let _ = waiter.signal().barrier.collect(waiter.signal().position);
            }
        }
    }
}

impl<H: Deref<Target = Barrier>> Core for Party<H> {
    type Outcome = Result<Arrival, Broken>;

    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        if matches!(self.0, Phase::Fresh(_)) {
            if let Phase::Fresh(barrier) = self.take() {
                self.0 = match barrier.arrive() {
                    Arrived::Finished(result) => return Poll::Ready(result),
                    Arrived::Waiting(position) => {
                        Phase::Arrived(Waiter::new(RoundEnd { barrier, position }))
                    }
                };
            }
        }
        // Whatever may panic in a waker runs while the phase is in place, for `drop` to undo.
        let Phase::Arrived(waiter) = &mut self.0 else {
            polled_after_completion();
        };
        ready!(waiter.poll(waker));
        let result = waiter.signal().barrier.collect(waiter.signal().position);
        self.0 = Phase::Done;
        Poll::Ready(result)
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        let too_late = match self.take() {
            Phase::Arrived(waiter) => Self::give_up(waiter),
            Phase::Fresh(barrier) if barrier.policy == OnCancel::Break => {
                barrier.fail(true);
                None
            }
            Phase::Fresh(_) | Phase::Done => None,
        };
        let Some(waiter) = too_late else {
            return Stop::Withdrawn;
        };
        self.0 = Phase::Arrived(waiter);
        match self.step(waker) {
            Poll::Ready(Err(Broken)) if tie == Tie::SignalWins => Stop::Withdrawn,
            Poll::Ready(result) => Stop::Finished(result),
            Poll::Pending => Stop::Committed,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.0, Phase::Done)
    }
}

impl<H: Deref<Target = Barrier>> Drop for Party<H> {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.0, Phase::Arrived(_)) {
            self.abandon();
        }
    }
}
