//! Waking the owner once, when its wait can end.
//!
//! The owner says at which [`Totals`] it wants to be woken. Each total has a countdown, which holds
//! the owner's goal less the tickets counted so far. A ticket first pushes its result and then
//! counts down, and the one that takes a countdown to zero wakes the owner.
//!
//! The owner moves the goals, registers its waker, and then looks at the results again. Both sides
//! use only read-modify-writes, so a ticket either meets the new goal and the waker, or has made
//! its result visible to that second look.

use crate::sync::AtomicWaker;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire};
use crate::unwind::Panics;
use alloc::sync::Arc;
use alloc::task::Wake;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

/// Numbers of tickets since the `FanIn` was made. As a goal, zero is never reached.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) finished: usize,
    pub(super) succeeded: usize,
    pub(super) failed: usize,
}

/// A goal less a count. It wraps below zero.
struct Countdown(AtomicUsize);

impl Countdown {
    /// Counts one ticket, and says whether that reached the goal.
    #[inline]
    fn count(&self) -> bool {
        // Releases this ticket's push to `move_goal` and to later tickets. Acquires the pushes of
        // earlier tickets, for the owner that this one may wake.
        self.0.fetch_sub(1, AcqRel) == 1
    }

    #[inline]
    fn move_goal(&self, from: usize, to: usize) {
        if from != to {
            // Pairs with every earlier `count`.
            self.0.fetch_add(to.wrapping_sub(from), Acquire);
        }
    }
}

/// The part that the tickets share.
pub(super) struct Wakeup {
    finished: Countdown,
    succeeded: Countdown,
    failed: Countdown,
    owner: AtomicWaker,
}

// None of the user's code runs while the `AtomicWaker` is between two states.
impl UnwindSafe for Wakeup {}
impl RefUnwindSafe for Wakeup {}

impl Wakeup {
    #[inline]
    pub(super) fn new() -> Self {
        let [finished, succeeded, failed] = [0; 3].map(|goal| Countdown(AtomicUsize::new(goal)));
        Self { finished, succeeded, failed, owner: AtomicWaker::new() }
    }

    /// Counts a ticket whose result has been pushed, and wakes the owner if that reaches a goal.
    #[inline]
    pub(super) fn count(&self, succeeded: bool, panics: &mut Panics) {
        let of_its_kind = if succeeded { &self.succeeded } else { &self.failed };
        if self.finished.count() | of_its_kind.count() {
            self.wake(panics);
        }
    }

    fn wake(&self, panics: &mut Panics) {
        if let Some(waker) = self.owner.take() {
            // In two steps, so that a waker that panics in both does not abort the process.
            panics.catch(|| waker.wake_by_ref());
            panics.catch(|| drop(waker));
        }
    }
}

/// The owner's waker behind a reference count of our own.
///
/// `AtomicWaker::register` clones the new waker and drops the old one in its critical section, and
/// never works again if either panics. With this wrapper both only change the count.
struct Wrapped(Waker);

impl Wake for Wrapped {
    fn wake(self: Arc<Self>) {
        self.0.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.wake_by_ref();
    }
}

/// The owner's record of what it has put in the [`Wakeup`].
#[derive(Default)]
pub(super) struct Registration {
    goals: Totals,
    waker: Option<Arc<Wrapped>>,
}

impl Registration {
    /// Asks for `waker` to be woken when any of `goals` is reached. The caller must then look at
    /// the results again.
    pub(super) fn set(&mut self, wakeup: &Wakeup, goals: Totals, waker: &Waker) {
        if !self.waker.as_ref().is_some_and(|held| held.0.will_wake(waker)) {
            self.clear(wakeup);
        }
        let held = self.waker.get_or_insert_with(|| Arc::new(Wrapped(waker.clone())));
        let old = core::mem::replace(&mut self.goals, goals);
        wakeup.finished.move_goal(old.finished, goals.finished);
        wakeup.succeeded.move_goal(old.succeeded, goals.succeeded);
        wakeup.failed.move_goal(old.failed, goals.failed);
        wakeup.owner.register(&Waker::from(Arc::clone(held)));
    }

    /// Releases the waker. The goals stay, and wake nobody.
    #[inline]
    pub(super) fn clear(&mut self, wakeup: &Wakeup) {
        if let Some(held) = self.waker.take() {
            drop(wakeup.owner.take());
            let mut panics = Panics::default();
            panics.catch(|| drop(held));
            panics.resume();
        }
    }
}
