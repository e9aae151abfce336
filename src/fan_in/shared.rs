//! What the owner shares with all its tickets.
//!
//! The tickets that have reported form a lock-free list, newest first, which the owner takes whole.
//! Its links are ticket indices, and each is stored beside that ticket's result, so reporting
//! allocates nothing. Indices are never reused, so a link cannot come to mean another ticket.

use super::wakeup::Wakeup;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};

/// The end of the list.
const END: usize = usize::MAX - 1;
/// The head of the list once the owner has gone.
const CLOSED: usize = usize::MAX;
/// Every index is below this.
pub(super) const MAX_TICKETS: usize = END;

fn index_of(link: usize) -> Option<usize> {
    (link < MAX_TICKETS).then_some(link)
}

/// A ticket's neighbour in the list. The ticket writes it until it is in the list, and then only
/// the owner uses it.
pub(super) struct Link(AtomicUsize);

impl Link {
    #[inline]
    pub(super) fn new() -> Self {
        Self(AtomicUsize::new(END))
    }

    #[inline]
    pub(super) fn get(&self) -> Option<usize> {
        index_of(self.0.load(Relaxed))
    }

    #[inline]
    pub(super) fn set(&self, index: Option<usize>) {
        self.0.store(index.unwrap_or(END), Relaxed);
    }
}

pub(super) struct Shared {
    /// The ticket that reported last, [`END`] or [`CLOSED`].
    head: AtomicUsize,
    pub(super) wakeup: Wakeup,
    cancelled: AtomicBool,
}

impl Shared {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            head: AtomicUsize::new(END),
            wakeup: Wakeup::new(),
            cancelled: AtomicBool::new(false),
        }
    }

    /// Adds a ticket to the list. Returns `false` if the owner has gone.
    #[inline]
    pub(super) fn push(&self, index: usize, link: &Link) -> bool {
        let in_front = |head| {
            link.set(index_of(head));
            (head != CLOSED).then_some(index)
        };
        // Releases the link, the result and the worker's work to `replace_head`.
        self.head.fetch_update(Release, Relaxed, in_front).is_ok()
    }

    /// Empties the list, and gives its newest ticket. Only the owner calls it.
    #[inline]
    pub(super) fn take_list(&self) -> Option<usize> {
        index_of(self.head.load(Relaxed)).and_then(|_| self.replace_head(END))
    }

    /// As [`take_list`](Self::take_list), and refuses every later ticket.
    pub(super) fn close_list(&self) -> Option<usize> {
        self.replace_head(CLOSED)
    }

    #[inline]
    fn replace_head(&self, head: usize) -> Option<usize> {
        // Pairs with every `push` in the list: they are read-modify-writes.
        index_of(self.head.swap(head, Acquire))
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
