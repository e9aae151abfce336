//! One waiter on a [`WaitList`]: its first poll, later polls, and its cancelling.

use super::wait_list::WaitList;
use crate::queue::stable_deref::StableDeref;
use crate::queue::storage::{Handle, Usage};
use core::task::{Poll, Waker};

/// An event that can be waited for on a [`WaitList`]. A wrong implementation can lose a wake-up
/// or end a wait early, but cannot cause undefined behaviour.
pub(crate) trait Signal {
    /// [`Usage::OneShot`] if, and only if, the wait list is woken by counting down.
    const USAGE: Usage;
    /// Tells one occurrence from the next.
    type Round: Copy;

    fn wait_list(&self, round: Self::Round) -> &WaitList;
    fn is_over(&self, round: Self::Round) -> bool;

    /// The round that a new wait is for, given the one that its waiter names. `None` if there is
    /// nothing to wait for.
    #[inline]
    fn begin(&self, round: Self::Round) -> Option<Self::Round> {
        (!self.is_over(round)).then_some(round)
    }
}

#[derive(Clone, Copy)]
enum Stage {
    Fresh,
    Waiting,
    Done,
}

/// One wait for the [`Signal`] that `P` points to.
pub(crate) struct Waiter<P: StableDeref<Target: Signal>> {
    signal: P,
    /// May be changed until the first poll. Its type also keeps the waiter invariant in `P`, so that
    /// the wait list cannot turn out to have been borrowed for less time than the handle lives.
    pub(crate) round: <P::Target as Signal>::Round,
    stage: Stage,
    /// `None` while waiting only if a waker's `clone` has panicked.
    handle: Option<Handle<()>>,
}

impl<P: StableDeref<Target: Signal>> Waiter<P> {
    const ONE_SHOT: bool = matches!(P::Target::USAGE, Usage::OneShot);

    #[inline]
    pub(crate) fn new(signal: P, round: <P::Target as Signal>::Round) -> Self {
        Self { signal, round, stage: Stage::Fresh, handle: None }
    }

    #[inline]
    pub(crate) fn signal(&self) -> &P::Target {
        &self.signal
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// What needs no atomic update is inlined, and the rest is not.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        match self.stage {
            Stage::Fresh => match self.signal.begin(self.round) {
                Some(round) => {
                    (self.stage, self.round) = (Stage::Waiting, round);
                    return self.join(waker);
                }
                None => self.stage = Stage::Done,
            },
            Stage::Waiting if self.signal.is_over(self.round) => self.finish(),
            Stage::Waiting if self.is_stored(waker) => return Poll::Pending,
            Stage::Waiting => return self.renew(waker),
            Stage::Done => {}
        }
        Poll::Ready(())
    }

    /// Whether the signal, which has not come, will wake `waker`.
    #[inline]
    fn is_stored(&self, waker: &Waker) -> bool {
        // The opener of an earlier round, running late, may have taken this waiter out.
        let in_place = |handle: &Handle<()>| Self::ONE_SHOT || !handle.is_taken();
        self.handle.as_ref().is_some_and(|handle| handle.will_wake(waker) && in_place(handle))
    }

    fn join(&mut self, waker: &Waker) -> Poll<()> {
        let waiters = self.signal.wait_list(self.round);
        // SAFETY: the wait list is borrowed from the pointer's target. The handle stays in this
        // waiter, which never lends the pointer out, and gives up the slot before dropping it.
        self.handle = unsafe { waiters.join(waker.clone(), P::Target::USAGE) }.ok();
        self.look_again()
    }

    #[inline(never)]
    fn renew(&mut self, waker: &Waker) -> Poll<()> {
        if let Some(handle) = &mut self.handle {
            handle.set_waker(waker);
            if !handle.is_taken() {
                return self.look_again();
            }
            self.leave();
        }
        // If round numbers have wrapped since this wait was woken, it has to ask for the next.
        self.signal.begin(self.round);
        if self.signal.is_over(self.round) {
            self.finish();
            return Poll::Ready(());
        }
        self.join(waker)
    }

    /// The signal may have come while the waker was on its way in.
    #[inline]
    fn look_again(&mut self) -> Poll<()> {
        if !self.signal.is_over(self.round) {
            return Poll::Pending;
        }
        self.leave();
        self.finish();
        Poll::Ready(())
    }

    #[inline]
    fn finish(&mut self) {
        self.stage = Stage::Done;
        if Self::ONE_SHOT {
            // The opener has the waker, or will find it, and the slot has no next use.
            self.handle = None;
        }
        self.leave();
        self.signal.wait_list(self.round).help();
    }

    /// Whether the wait has begun and its signal has come.
    pub(crate) fn has_come(&self) -> bool {
        matches!(self.stage, Stage::Waiting) && self.signal.is_over(self.round)
    }

    /// Ends the wait. Returns its waker, unless an opener has taken that.
    #[inline]
    pub(crate) fn cancel(&mut self) -> Option<Waker> {
        self.stage = Stage::Done;
        self.leave()
    }

    #[inline]
    fn leave(&mut self) -> Option<Waker> {
        if self.handle.is_some() { self.give_up_slot() } else { None }
    }

    #[inline(never)]
    fn give_up_slot(&mut self) -> Option<Waker> {
        // SAFETY: the handle comes back only if the waiter has been taken out.
        self.handle.take()?.leave().map_err(|taken| unsafe { taken.release() }).ok()
    }
}

impl<P: StableDeref<Target: Signal>> Drop for Waiter<P> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}
