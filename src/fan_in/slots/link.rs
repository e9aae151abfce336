//! The links with which a slot lies in a list. They are ticket indices, and no `unsafe` block
//! relies on them.

use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::Relaxed;

/// Every index is below this.
pub(in crate::fan_in) const MAX_TICKETS: usize = usize::MAX - 1;
/// Stands for no ticket, where an index is stored.
pub(in crate::fan_in) const NONE: usize = MAX_TICKETS;

#[inline]
pub(in crate::fan_in) fn index_of(link: usize) -> Option<usize> {
    (link != NONE).then_some(link)
}

/// The tickets that finished just before and just after this one. The ticket writes `older` until
/// it is in the list. From then on only the owner writes. Setting `newer` marks it as collected.
pub(in crate::fan_in) struct Link {
    older: AtomicUsize,
    newer: AtomicUsize,
}

impl Link {
    #[inline]
    pub(in crate::fan_in) fn new() -> Self {
        Self { older: AtomicUsize::new(NONE), newer: AtomicUsize::new(NONE) }
    }

    #[inline]
    pub(in crate::fan_in) fn older(&self) -> Option<usize> {
        index_of(self.older.load(Relaxed))
    }

    #[inline]
    pub(in crate::fan_in) fn set_older(&self, index: Option<usize>) {
        self.older.store(index.unwrap_or(NONE), Relaxed);
    }

    #[inline]
    pub(in crate::fan_in) fn newer(&self) -> usize {
        self.newer.load(Relaxed)
    }

    #[inline]
    pub(in crate::fan_in) fn is_collected(&self) -> bool {
        self.newer() != NONE
    }

    #[inline]
    pub(in crate::fan_in) fn set_newer(&self, index: usize) {
        self.newer.store(index, Relaxed);
    }
}
