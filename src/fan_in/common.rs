//! What the tickets of one batch have in common, and the types of the slots that carry it.

use super::handles::DetachedHandles;
use super::shared::Shared;
use super::slots;
use crate::cell::LazyBox;
use crate::latch::Latch;
use crate::sync::Arc;

pub(super) type Receiver<V> = slots::Receiver<V, Common>;
pub(super) type Sender<V> = slots::Sender<V, Common>;
pub(super) type SlotRef<V> = slots::SlotRef<V, Common>;

/// The latch comes first. It then lies between the batch's reference count, which every ticket
/// writes, and the fields that tickets only read. That keeps the two on different cache lines.
#[repr(C)]
pub(super) struct Common {
    /// Opens at a cancel, for any number of [`Ticket::cancelled`](crate::Ticket::cancelled) waits.
    /// Each batch has a latch of its own, because a latch keeps a few bytes for each waiter of its
    /// peak.
    pub(super) cancel: Latch,
    /// The index of the batch's first ticket.
    pub(super) start: usize,
    pub(super) shared: Arc<Shared>,
    pub(super) detached_handles: LazyBox<DetachedHandles>,
}

impl Common {
    #[inline]
    pub(super) fn new(start: usize, shared: &Arc<Shared>) -> Self {
        Self {
            cancel: Latch::new(1),
            start,
            shared: Arc::clone(shared),
            detached_handles: LazyBox::new(),
        }
    }
}

impl<V> SlotRef<V> {
    /// The index of the slot's ticket.
    #[inline]
    pub(super) fn index(&self) -> usize {
        self.common().start + self.offset()
    }

    #[inline]
    pub(super) fn shared(&self) -> &Shared {
        &self.common().shared
    }
}
