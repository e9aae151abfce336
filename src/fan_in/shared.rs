//! What the owner shares with all its tickets: who has finished, and when to wake the owner.
//!
//! A ticket has *finished* once it has joined a lock-free list, newest first. The owner takes that
//! list whole, and marks each ticket in it as *collected*. The links are ticket indices, stored in
//! the tickets' slots, so finishing allocates nothing. Indices are never reused.
//!
//! A wait that cannot end stores its waker, sets a [`Goal`], and takes the list again. Only if that
//! is empty is it pending. So each ticket that is not collected joins the list later, sees the
//! goal, and counts towards it. The one that reaches the goal wakes the owner.
//!
//! A goal counts from the moment that it is set, and collected tickets do not count. So a thread
//! that is suspended between joining and counting holds up no later goal. If it had already looked
//! for its mark, it may count towards one, and the owner is woken early. That is why the waker is
//! stored first: whoever counts towards a goal can find it.

use super::kind::Kind;
use super::slots::{Link, NONE, index_of};
use crate::cell::WakerCell;
use crate::sync::UpdateIf;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};
use crate::unwind::Panics;
use core::task::Waker;

/// When to wake the owner: as soon as any one of these has happened. A number is of further
/// tickets, and zero means never.
#[derive(Clone, Copy, Default)]
pub(super) struct Goal {
    pub(super) finished: usize,
    pub(super) succeeded: usize,
    pub(super) failed: usize,
    /// This ticket has finished.
    pub(super) ticket: Option<usize>,
}

/// What is left of one of a goal's numbers.
#[derive(Default)]
struct Countdown(AtomicUsize);

impl Countdown {
    #[inline]
    fn set(&self, count: usize) {
        #[cfg(not(latchwork_loom))]
        let store = AtomicUsize::store;
        // loom lets a plain store fall between the read and the write of a racing update.
        #[cfg(latchwork_loom)]
        let store = AtomicUsize::swap;
        // Releases the waker, and the marks of the collected tickets, to `count`.
        store(&self.0, count, Release);
    }

    /// Counts one ticket, and says whether that reached the goal.
    #[inline]
    fn count(&self, link: &Link) -> bool {
        let lower = |left: usize| {
            let counts = left > 0 && !link.is_collected();
            counts.then(|| left - 1)
        };
        // Both pair with `set`: the goal may be set again between the load and the update.
        self.0.update_if(Acquire, Acquire, lower) == Ok(1)
    }
}

/// The order of the fields keeps the two flags, which are read all the time and written once, off
/// the cache line of `head`, which every worker writes.
#[repr(C)]
pub(super) struct Shared {
    cancelled: AtomicBool,
    /// Set before the first failure joins the list, and never cleared.
    had_failure: AtomicBool,
    owner: WakerCell,
    /// The goal's ticket, or `NONE`.
    ticket: AtomicUsize,
    failed: Countdown,
    succeeded: Countdown,
    /// The ticket that finished last, or `NONE`.
    head: AtomicUsize,
    finished: Countdown,
}

impl Shared {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            head: AtomicUsize::new(NONE),
            finished: Countdown::default(),
            succeeded: Countdown::default(),
            failed: Countdown::default(),
            ticket: AtomicUsize::new(NONE),
            owner: WakerCell::new(),
            cancelled: AtomicBool::new(false),
            had_failure: AtomicBool::new(false),
        }
    }

    /// Adds a ticket to the list, and wakes the owner if that reaches its goal.
    #[inline]
    pub(super) fn finish(&self, index: usize, link: &Link, kind: Kind, panics: &mut Panics) {
        if kind == Kind::Failure && !self.has_had_failure() {
            self.had_failure.store(true, Relaxed);
        }
        let in_front = |head| {
            link.set_older(index_of(head));
            Some(index)
        };
        // Releases the link and the worker's work to `take_list` and `peek_list`. Acquires the goal
        // and the waker from `take_list`.
        let _ = self.head.update_if(AcqRel, Relaxed, in_front);

        // The ticket counts towards every part of the goal, even when it has reached another.
        let enough_have_finished = self.finished.count(link);
        let enough_of_its_kind = match kind {
            Kind::Success => self.succeeded.count(link),
            Kind::Failure => self.failed.count(link),
        };
        let is_awaited = self.ticket.load(Relaxed) == index;
        if enough_have_finished || enough_of_its_kind || is_awaited {
            self.wake_owner(panics);
        }
    }

    pub(super) fn wake_owner(&self, panics: &mut Panics) {
        if let Some(waker) = self.owner.take() {
            // In two steps, so that a waker that panics in both does not abort the process.
            panics.catch(|| waker.wake_by_ref());
            panics.catch(|| drop(waker));
        }
    }

    /// Releases the owner's waker. If that panics on a thread that is unwinding, it does not abort.
    #[inline]
    pub(super) fn drop_waker(&self) {
        Panics::around(|panics| panics.drop_each(self.owner.take()));
    }

    /// Asks for `waker` to be woken at `goal`. That holds if the next `take_list` finds nothing.
    #[inline]
    pub(super) fn wake_at(&self, goal: Goal, waker: &Waker) {
        let reusable = self.owner.take().filter(|old| old.will_wake(waker));
        let waker = reusable.unwrap_or_else(|| waker.clone());
        self.owner.put(waker);
        self.finished.set(goal.finished);
        self.succeeded.set(goal.succeeded);
        self.failed.set(goal.failed);
        self.ticket.store(goal.ticket.unwrap_or(NONE), Relaxed);
    }

    /// The newest ticket in the list.
    #[inline]
    pub(super) fn peek_list(&self) -> Option<usize> {
        // Pairs with every `finish` in the list: they are read-modify-writes.
        index_of(self.head.load(Acquire))
    }

    /// Empties the list, and gives its newest ticket.
    #[inline]
    pub(super) fn take_list(&self) -> Option<usize> {
        // Pairs with `finish`, both ways.
        index_of(self.head.swap(NONE, AcqRel))
    }

    /// Whether any ticket has ever failed. A caller that knows of a ticket's finishing, by whatever
    /// means, also sees the flag that the ticket set or saw before, so no ordering is needed.
    #[inline]
    pub(super) fn has_had_failure(&self) -> bool {
        self.had_failure.load(Relaxed)
    }

    pub(super) fn mark_cancelled(&self) {
        // Releases what the caller did before to `is_cancelled`.
        self.cancelled.store(true, Release);
    }

    #[inline]
    pub(super) fn is_cancelled(&self) -> bool {
        // Pairs with `mark_cancelled`.
        self.cancelled.load(Acquire)
    }
}
