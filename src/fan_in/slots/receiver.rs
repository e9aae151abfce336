//! The owner's side of a batch. The parent module states the rules that are cited here.

use super::offsets::Offsets;
use super::sender::Sender;
use super::{CLOSED, FULL, Link, REVOKED, SlotRef, TicketSlot, WAKER};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::marker::PhantomData;
use core::slice;
use core::task::Waker;

const MIN_SLOTS: usize = 4;
const MAX_SLOTS: usize = Offsets::LIMIT;
/// Large values get fewer slots, since one late ticket keeps its whole batch.
const MAX_BYTES: usize = 4_096;

/// Issues a batch's senders, and takes their values. Dropping a receiver leaks the values of the
/// slots that are still open.
pub(in crate::fan_in) struct Receiver<V, C> {
    first: SlotRef<V, C>,
    /// How many slots the batch has.
    len: usize,
    /// How many slots have had their sender made. The receiver still has the others' references.
    issued: usize,
    /// The slots that have been issued, and whose value has been neither taken nor refused.
    open: Offsets,
}

impl<V, C> Receiver<V, C> {
    /// Makes a batch of about `wanted` slots.
    #[inline(never)]
    pub(in crate::fan_in) fn new(wanted: usize, common: C) -> Self {
        let most = (MAX_BYTES / size_of::<TicketSlot<V>>()).clamp(1, MAX_SLOTS);
        let len = wanted.max(MIN_SLOTS).min(most);
        let first = SlotRef::allocate_batch(len as u8, common);
        Self { first, len, issued: 0, open: Offsets::default() }
    }

    /// # Panics
    ///
    /// If the slot has not been issued.
    #[inline]
    fn slot(&self, offset: usize) -> &TicketSlot<V> {
        // SAFETY: by *Counted* the batch is alive, and it has at least `issued` slots.
        let issued = unsafe { slice::from_raw_parts(self.first.0.as_ptr(), self.issued) };
        &issued[offset]
    }

    #[inline]
    pub(in crate::fan_in) fn common(&self) -> &C {
        self.first.common()
    }

    #[inline]
    pub(in crate::fan_in) fn link(&self, offset: usize) -> &Link {
        &self.slot(offset).link
    }

    /// How many slots the batch has.
    #[inline]
    pub(in crate::fan_in) fn capacity(&self) -> usize {
        self.len
    }

    /// How many slots have been issued.
    #[inline]
    pub(in crate::fan_in) fn issued(&self) -> usize {
        self.issued
    }

    #[inline]
    pub(in crate::fan_in) fn open(&self) -> Offsets {
        self.open
    }

    /// The issued slots whose tickets have not been collected.
    pub(in crate::fan_in) fn uncollected(&self) -> impl Iterator<Item = usize> {
        (0..self.issued).filter(|offset| !self.link(*offset).is_collected())
    }

    /// Whether every slot has been issued, and none is open.
    #[inline]
    pub(in crate::fan_in) fn is_spent(&self) -> bool {
        self.open.is_empty() && self.issued == self.len
    }

    /// Makes the sender of the next slot, if there is a next slot.
    #[inline]
    pub(in crate::fan_in) fn issue(&mut self) -> Option<Sender<V, C>> {
        if self.issued == self.len {
            return None;
        }
        let offset = self.issued;
        self.issued += 1;
        self.open.insert(offset);
        // SAFETY: the slot is in the batch. Its reference has not been given out before.
        let slot = SlotRef(unsafe { self.first.0.add(offset) }, PhantomData);
        // SAFETY: `issued` only grows, so each slot gets one sender.
        Some(unsafe { Sender::new(slot) })
    }

    /// Whether the slot has a value that is the receiver's.
    #[inline]
    pub(in crate::fan_in) fn is_ready(&self, offset: usize) -> bool {
        // Pairs with `send`.
        self.open.contains(offset) && self.slot(offset).state.load(Acquire) & FULL != 0
    }

    #[inline]
    pub(in crate::fan_in) fn peek(&mut self, offset: usize) -> Option<&V> {
        if !self.is_ready(offset) {
            return None;
        }
        // SAFETY: by *Value* the value is ours, and only a `&mut self` method can take it.
        Some(unsafe { self.slot(offset).value.get() })
    }

    /// Exchanges the slot's value for `new`. Returns `None` if the slot has none.
    pub(in crate::fan_in) fn replace(&mut self, offset: usize, new: V) -> Option<V> {
        let old = self.take(offset)?;
        // SAFETY: by *Value* the cell has passed to us, and its sender never touches it again.
        unsafe { self.slot(offset).value.write(new) };
        self.open.insert(offset);
        Some(old)
    }

    #[inline]
    pub(in crate::fan_in) fn take(&mut self, offset: usize) -> Option<V> {
        if !self.is_ready(offset) {
            return None;
        }
        self.open.remove(offset);
        // SAFETY: by *Value* the value is ours, and the slot opens again only for a new one.
        Some(unsafe { self.slot(offset).value.read() })
    }

    /// Refuses the values that have not been sent. The others can still be taken.
    pub(in crate::fan_in) fn close(&mut self) {
        for offset in self.open {
            if self.is_ready(offset) {
                continue;
            }
            // Releases the caller's changes of the common part to `send`.
            let closed_in_time = self.slot(offset).state.fetch_or(CLOSED, Release) & FULL == 0;
            if closed_in_time {
                self.open.remove(offset);
            }
        }
    }

    /// Takes the stored wakers, one slot at a time, and keeps the senders from storing others.
    pub(in crate::fan_in) fn revoke(&self) -> impl Iterator<Item = Waker> {
        self.uncollected().filter_map(|offset| {
            let slot = self.slot(offset);
            // Acquires the waker from `store_waker`. Releases the caller's work to `set_waker`.
            let before = slot.state.fetch_or(REVOKED, AcqRel);
            let waker_has_passed = before & (WAKER | FULL | REVOKED) == WAKER;
            // SAFETY: by *Waker* the waker is ours.
            waker_has_passed.then(|| unsafe { slot.waker.read() })
        })
    }
}

impl<V, C> Drop for Receiver<V, C> {
    #[inline]
    fn drop(&mut self) {
        let unissued = self.len - self.issued;
        if unissued > 0 {
            // These are never the last references: the receiver's own goes after this.
            self.first.header().references.fetch_sub(unissued, Relaxed);
        }
    }
}
