//! One waiter on a [`WaitList`]: its first poll, later polls, and its cancelling.

use super::wait_list::WaitList;
use crate::queue::stable_deref::StableDeref;
use crate::queue::storage::{Handle, Usage};
use core::task::{Poll, Waker};

/// An event that can be waited for on a [`WaitList`]. A wrong implementation can lose a wake-up
/// or end a wait early, but cannot cause undefined behaviour.
pub(crate) trait Signal {
    /// This is [`Usage::OneShot`] if, and only if, the wait list is woken by counting down.
    const USAGE: Usage;
    /// Tells one occurrence of the event from the next.
    type Round: Copy;

    /// The wait list that is woken when `round` ends.
    fn wait_list(&self, round: Self::Round) -> &WaitList;

    /// Whether `round` has ended, so that its waits can finish.
    fn is_over(&self, round: Self::Round) -> bool;

    /// Starts a wait. Takes the round with which the waiter was made, and returns the round to wait
    /// for. Returns `None` if there is nothing to wait for.
    #[inline]
    fn begin(&self, round: Self::Round) -> Option<Self::Round> {
        (!self.is_over(round)).then_some(round)
    }
}

enum Stage {
    /// The wait has not been polled yet.
    Fresh,
    /// The wait has begun. It has no slot only while it joins, or if a waker has panicked.
    Waiting(Option<Handle<()>>),
    Done,
}

/// One wait for the [`Signal`] that `P` points to.
pub(crate) struct Waiter<P: StableDeref<Target: Signal>> {
    signal: P,
    /// The round to wait for, which may be changed until the first poll.
    ///
    /// The field's type also keeps the waiter invariant in `P`. Without that, the wait list could
    /// turn out to have been borrowed for less time than the handle lives.
    pub(crate) round: <P::Target as Signal>::Round,
    stage: Stage,
}

impl<P: StableDeref<Target: Signal>> Waiter<P> {
    const ONE_SHOT: bool = matches!(P::Target::USAGE, Usage::OneShot);

    #[inline]
    pub(crate) fn new(signal: P, round: <P::Target as Signal>::Round) -> Self {
        Self { signal, round, stage: Stage::Fresh }
    }

    #[inline]
    pub(crate) fn signal(&self) -> &P::Target {
        &self.signal
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Polls the wait. The paths that need no atomic update are inlined, and the others are not.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        match &self.stage {
            Stage::Fresh => match self.signal.begin(self.round) {
                Some(round) => {
                    self.stage = Stage::Waiting(None);
                    self.round = round;
                    return self.join(waker);
                }
                None => self.stage = Stage::Done,
            },
            Stage::Waiting(_) if self.signal.is_over(self.round) => self.finish(),
            Stage::Waiting(Some(handle)) if Self::is_stored(handle, waker) => return Poll::Pending,
            Stage::Waiting(_) => return self.renew(waker),
            Stage::Done => {}
        }
        Poll::Ready(())
    }

    /// Whether the slot already has a waker for the same task as `waker`, and is still in the
    /// queue. The caller has seen that the signal has not come.
    #[inline]
    fn is_stored(handle: &Handle<()>, waker: &Waker) -> bool {
        // If there are rounds, the opener of an earlier round may be running late, and may have
        // taken this waiter out.
        handle.will_wake(waker) && (Self::ONE_SHOT || !handle.is_taken())
    }

    /// Stores a clone of `waker` in the wait list, and then looks at the signal again.
    fn join(&mut self, waker: &Waker) -> Poll<()> {
        let waiters = self.signal.wait_list(self.round);
        let waker = waker.clone();
        // SAFETY: the wait list is borrowed from the target of `self.signal`, which is a
        // `StableDeref`. The handle stays in this waiter, which never lends that pointer out
        // mutably, and which gives up the slot before it drops the pointer.
        let joined = unsafe { waiters.join(waker, P::Target::USAGE) };
        // The waker comes back only if the latch has opened, which the second look will find.
        self.stage = Stage::Waiting(joined.ok());
        self.look_again()
    }

    /// Handles a poll that has a new waker, or whose waiter was taken out before its signal came.
    #[inline(never)]
    fn renew(&mut self, waker: &Waker) -> Poll<()> {
        if let Stage::Waiting(Some(handle)) = &mut self.stage {
            handle.set_waker(waker);
            if !handle.is_taken() {
                return self.look_again();
            }
            self.leave();
        }
        // Round numbers may have wrapped since this wait was woken, so that its round seems to be
        // the current one. The wait must then ask to be woken at the end of that round.
        self.signal.begin(self.round);
        if self.signal.is_over(self.round) {
            self.finish();
            return Poll::Ready(());
        }
        self.join(waker)
    }

    /// Looks at the signal once more, since it may have come while the waker was being stored.
    #[inline]
    fn look_again(&mut self) -> Poll<()> {
        if !self.signal.is_over(self.round) {
            return Poll::Pending;
        }
        self.leave();
        self.finish();
        Poll::Ready(())
    }

    /// Ends a wait whose signal has come, and helps to wake the waiters behind it.
    #[inline]
    fn finish(&mut self) {
        if Self::ONE_SHOT {
            // The opener has the waker or will find it. The slot is never used again, so it need
            // not be given up.
            self.stage = Stage::Done;
        } else {
            self.cancel();
        }
        self.signal.wait_list(self.round).help();
    }

    /// Whether the wait has begun and its signal has come.
    pub(crate) fn has_come(&self) -> bool {
        matches!(self.stage, Stage::Waiting(_)) && self.signal.is_over(self.round)
    }

    /// Ends the wait. Returns its waker, unless an opener has taken the waker.
    #[inline]
    pub(crate) fn cancel(&mut self) -> Option<Waker> {
        let waker = self.leave();
        self.stage = Stage::Done;
        waker
    }

    /// Gives up the slot, if there is one. Returns the waker, unless an opener has taken it.
    #[inline]
    fn leave(&mut self) -> Option<Waker> {
        let has_slot = matches!(self.stage, Stage::Waiting(Some(_)));
        if has_slot { self.give_up_slot() } else { None }
    }

    #[inline(never)]
    fn give_up_slot(&mut self) -> Option<Waker> {
        let Stage::Waiting(handle) = &mut self.stage else {
            return None;
        };
        match handle.take()?.leave() {
            Ok(waker) => Some(waker),
            Err(taken) => {
                // SAFETY: `leave` gives the handle back only if the waiter has been taken out.
                unsafe { taken.release() };
                None
            }
        }
    }
}

impl<'a, S: Signal> Waiter<&'a S> {
    /// The signal, for as long as it was borrowed, which may be longer than the waiter lives.
    #[inline]
    pub(crate) fn borrowed_signal(&self) -> &'a S {
        self.signal
    }
}

impl<P: StableDeref<Target: Signal>> Drop for Waiter<P> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}
