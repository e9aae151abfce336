//! One wait at a barrier.

use super::round::{Answer, Arrived, Handle};
use super::verdict::Verdict;
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{QueuedRequest, Waiter};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use alloc::boxed::Box;
use alloc::sync::Arc;
use core::mem;
use core::ops::Deref;
use core::task::{Poll, Waker, ready};

enum Phase<H: Deref<Target = Barrier>> {
    Fresh(H),
    Queued(QueuedRequest<Handle<H>>),
    /// The round has tripped, and its action is running.
    Tripped(Arrival, Box<Waiter<Arc<Verdict>>>),
    Done,
}

pub(super) struct Party<H: Deref<Target = Barrier> + Clone>(Phase<H>);

impl<H: Deref<Target = Barrier> + Clone> Party<H> {
    #[inline]
    pub(super) fn new(barrier: H) -> Self {
        Self(Phase::Fresh(barrier))
    }

    #[inline]
    fn take(&mut self) -> Phase<H> {
        mem::replace(&mut self.0, Phase::Done)
    }

    #[inline]
    fn receive(&mut self, answer: Answer, waker: &Waker) -> Poll<Result<Arrival, Broken>> {
        match answer {
            Answer::Final(result) => Poll::Ready(result),
            Answer::Subject(arrival, verdict) => {
                self.0 = Phase::Tripped(arrival, Box::new(Waiter::new(verdict)));
                self.step(waker)
            }
        }
    }
}

impl<H: Deref<Target = Barrier> + Clone> Core for Party<H> {
    type Outcome = Result<Arrival, Broken>;

    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        // Whatever may panic in a waker runs while the phase is in place, for `drop` to undo.
        match &mut self.0 {
            Phase::Queued(place) => ready!(place.poll(waker)),
            Phase::Tripped(_, waiter) => ready!(waiter.poll(waker)),
            Phase::Fresh(_) | Phase::Done => {}
        }
        match self.take() {
            Phase::Fresh(barrier) => match Barrier::arrive(barrier, waker) {
                Arrived::Finished(result) => Poll::Ready(result),
                Arrived::Queued(place) => {
                    self.0 = Phase::Queued(place);
                    Poll::Pending
                }
            },
            Phase::Queued(place) => self.receive(place.collect().1, waker),
            Phase::Tripped(arrival, waiter) => {
                Poll::Ready(waiter.signal().stands().then_some(arrival).ok_or(Broken))
            }
            Phase::Done => polled_after_completion(),
        }
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        let poll = match self.take() {
            Phase::Fresh(barrier) => {
                if barrier.policy == OnCancel::Break {
                    let mut panics = Panics::default();
                    barrier.fail_round(barrier.queue.lock(), true).deliver(&mut panics);
                    panics.resume();
                }
                return Stop::Withdrawn;
            }
            Phase::Done => return Stop::Withdrawn,
            Phase::Queued(place) => match Barrier::give_up(place) {
                None => return Stop::Withdrawn,
                Some(answer) => self.receive(answer, waker),
            },
            tripped @ Phase::Tripped(..) => {
                self.0 = tripped;
                self.step(waker)
            }
        };
        match poll {
            Poll::Ready(Err(Broken)) if tie == Tie::SignalWins => Stop::Withdrawn,
            Poll::Ready(result) => Stop::Finished(result),
            Poll::Pending => Stop::Committed,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.0, Phase::Done)
    }
}

impl<H: Deref<Target = Barrier> + Clone> Drop for Party<H> {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.0, Phase::Queued(_)) {
            self.stop(Waker::noop(), Tie::WaitWins);
        }
    }
}
