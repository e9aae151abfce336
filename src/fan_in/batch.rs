//! What the owner shares with a few neighbouring tickets: room for their results, and the latch on
//! which they wait to be cancelled.
//!
//! A latch keeps a few bytes for each waiter of its busiest moment, so one latch for all tickets
//! would not shrink all the way. A batch is freed once the owner has collected all of its results.

use super::failure::Reason;
use super::shared::{Link, Shared};
use crate::latch::Latch;
use crate::sync::Arc;
use crate::unwind::Panics;
use alloc::boxed::Box;
use core::iter;
use std::sync::Mutex;

const MIN_SLOTS: usize = 4;
const MAX_SLOTS: usize = u64::BITS as usize;
/// Large results get fewer slots, since one late ticket keeps its whole batch.
const MAX_BYTES: usize = 4_096;

pub(super) struct Slot<T, E> {
    /// The mutex makes the slot `Sync`, and nobody ever waits for it: the ticket has the slot to
    /// itself until it is in the list, and the owner from then on.
    result: Mutex<Option<Result<T, Reason<E>>>>,
    pub(super) link: Link,
}

impl<T, E> Slot<T, E> {
    #[inline]
    fn replace(&self, result: Option<Result<T, Reason<E>>>) -> Option<Result<T, Reason<E>>> {
        let mut slot = self.result.try_lock().expect("a slot has one user at a time");
        core::mem::replace(&mut slot, result)
    }

    #[inline]
    pub(super) fn take(&self) -> Result<T, Reason<E>> {
        self.replace(None).expect("the ticket has reported")
    }
}

pub(super) struct Batch<T, E> {
    /// The index of the first ticket.
    pub(super) start: usize,
    slots: Box<[Slot<T, E>]>,
    pub(super) shared: Arc<Shared>,
    /// Opens after the `FanIn` is marked as cancelled, if a ticket of this batch is unfinished
    /// then.
    pub(super) cancel: alloc::sync::Arc<Latch>,
}

impl<T, E> Batch<T, E> {
    /// A batch for about `wanted` tickets, and never more than a `u64` has bits.
    pub(super) fn new(start: usize, wanted: usize, shared: Arc<Shared>) -> Self {
        let most = (MAX_BYTES / size_of::<Slot<T, E>>()).clamp(1, MAX_SLOTS);
        let slots = iter::repeat_with(|| Slot { result: Mutex::new(None), link: Link::new() });
        let slots = slots.take(wanted.max(MIN_SLOTS).min(most)).collect();
        Self { start, slots, shared, cancel: Latch::new(1).into() }
    }

    pub(super) fn has_slot(&self, index: usize) -> bool {
        index.wrapping_sub(self.start) < self.slots.len()
    }

    pub(super) fn slot(&self, index: usize) -> &Slot<T, E> {
        &self.slots[index - self.start]
    }

    /// Passes a ticket's result to the owner, or drops it if the owner has gone.
    pub(super) fn deliver(&self, index: usize, result: Result<T, Reason<E>>, panics: &mut Panics) {
        let (slot, succeeded) = (self.slot(index), result.is_ok());
        slot.replace(Some(result));
        if self.shared.push(index, &slot.link) {
            self.shared.wakeup.count(succeeded, panics);
        } else {
            panics.catch(|| drop(slot.take()));
        }
    }
}
