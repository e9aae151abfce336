//! One waiter on a [`WaitList`]: its first poll, later polls, and its cancelling.

use super::wait_list::WaitList;
use crate::queue::storage::{AnySlot, Handle, Slot, Usage};
use alloc::sync::Arc;
use core::task::{Poll, Waker};

/// An event that can be waited for on a [`WaitList`].
pub(crate) trait Signal {
    /// [`Usage::OneShot`] if, and only if, the wait list is woken by counting down.
    const USAGE: Usage;
    /// Tells one occurrence from the next.
    type Round: Copy + Unpin;

    /// Must stay alive and in place as long as `self`, wherever `self` is moved: a [`Waiter`]
    /// relies on that to keep its slot valid.
    fn wait_list(&self, round: Self::Round) -> &WaitList;
    /// The occurrence that a new wait is for, or `None` if there is nothing to wait for.
    fn begin(&self) -> Option<Self::Round>;
    fn is_over(&self, round: Self::Round) -> bool;
}

macro_rules! signal_through {
    ($pointer:ty) => {
        impl<S: Signal> Signal for $pointer {
            const USAGE: Usage = S::USAGE;
            type Round = S::Round;

            #[inline]
            fn wait_list(&self, round: S::Round) -> &WaitList {
                S::wait_list(self, round)
            }

            #[inline]
            fn begin(&self) -> Option<S::Round> {
                S::begin(self)
            }

            #[inline]
            fn is_over(&self, round: S::Round) -> bool {
                S::is_over(self, round)
            }
        }
    };
}
signal_through!(&S);
signal_through!(Arc<S>);

#[derive(Clone, Copy)]
enum Phase<R> {
    Fresh,
    Waiting(R),
    Done,
}

/// One wait for a [`Signal`].
pub(crate) struct Waiter<S: Signal> {
    signal: S,
    phase: Phase<S::Round>,
    /// `None` while waiting only if a waker's `clone` has panicked.
    handle: Option<Handle<AnySlot>>,
}

impl<S: Signal> Waiter<S> {
    const ONE_SHOT: bool = matches!(S::USAGE, Usage::OneShot);

    #[inline]
    pub(crate) fn new(signal: S) -> Self {
        Self { signal, phase: Phase::Fresh, handle: None }
    }

    #[inline]
    pub(crate) fn signal(&self) -> &S {
        &self.signal
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// What needs no atomic update is inlined, and the rest is not.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        match self.phase {
            Phase::Fresh => match self.signal.begin() {
                Some(round) => return self.join(round, waker),
                None => self.phase = Phase::Done,
            },
            Phase::Waiting(round) if self.signal.is_over(round) => self.finish(round),
            Phase::Waiting(_) if self.is_stored(waker) => return Poll::Pending,
            Phase::Waiting(round) => return self.renew(round, waker),
            Phase::Done => {}
        }
        Poll::Ready(())
    }

    /// The first poll of a wait whose round the caller has chosen.
    #[cfg(feature = "std")]
    #[inline]
    pub(crate) fn start(&mut self, round: S::Round, waker: &Waker) -> Poll<()> {
        debug_assert!(matches!(self.phase, Phase::Fresh));
        self.join(round, waker)
    }

    /// Whether the signal, which has not come, will wake `waker`.
    #[inline]
    fn is_stored(&self, waker: &Waker) -> bool {
        // The opener of an earlier round, running late, may have taken this waiter out.
        let in_place = |handle: &Handle<AnySlot>| Self::ONE_SHOT || !handle.slot().is_taken();
        self.handle.as_ref().is_some_and(|handle| handle.will_wake(waker) && in_place(handle))
    }

    fn join(&mut self, round: S::Round, waker: &Waker) -> Poll<()> {
        self.phase = Phase::Waiting(round);
        // SAFETY: the handle stays in this waiter, whose signal keeps the wait list in place.
        self.handle = unsafe { self.signal.wait_list(round).join(waker.clone(), S::USAGE) }.ok();
        self.look_again(round)
    }

    #[inline(never)]
    fn renew(&mut self, round: S::Round, waker: &Waker) -> Poll<()> {
        if let Some(handle) = &mut self.handle {
            handle.set_waker(waker);
            if !handle.slot().is_taken() {
                return self.look_again(round);
            }
            self.leave();
        }
        // If round numbers have wrapped since this wait was woken, it has to ask for the next.
        self.signal.begin();
        if self.signal.is_over(round) {
            self.finish(round);
            return Poll::Ready(());
        }
        self.join(round, waker)
    }

    /// The signal may have come while the waker was on its way in.
    #[inline]
    fn look_again(&mut self, round: S::Round) -> Poll<()> {
        if !self.signal.is_over(round) {
            return Poll::Pending;
        }
        self.leave();
        self.finish(round);
        Poll::Ready(())
    }

    #[inline]
    fn finish(&mut self, round: S::Round) {
        self.phase = Phase::Done;
        if Self::ONE_SHOT {
            // The opener has the waker, or will find it, and the slot has no next use.
            self.handle = None;
        }
        self.leave();
        self.signal.wait_list(round).help();
    }

    /// Whether the wait has begun and its signal has come.
    pub(crate) fn has_come(&self) -> bool {
        matches!(self.phase, Phase::Waiting(round) if self.signal.is_over(round))
    }

    /// Ends the wait. Returns its waker, unless an opener has taken that.
    #[inline]
    pub(crate) fn cancel(&mut self) -> Option<Waker> {
        self.phase = Phase::Done;
        self.leave()
    }

    #[inline]
    fn leave(&mut self) -> Option<Waker> {
        if self.handle.is_some() { self.give_up_slot() } else { None }
    }

    #[inline(never)]
    fn give_up_slot(&mut self) -> Option<Waker> {
        self.handle.take()?.leave().map_err(Slot::release).ok()
    }
}

impl<S: Signal> Drop for Waiter<S> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}
