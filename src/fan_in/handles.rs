//! The handles that [`FanIn::spawn`](super::FanIn::spawn) got back from the spawner, and every rule
//! about when they are dropped.
//!
//! A handle is kept for two reasons. Some executors cancel a task whose handle is dropped. On the
//! others, whoever drops the last reference to a task frees it. That had best be the owner, which
//! allocated the task, since a worker would contend with the owner for the allocator's lock.
//!
//! A handle can keep its whole task allocated. So once its ticket has reported, it is dropped at
//! the first of these:
//!
//! | When | By |
//! |---|---|
//! | Its result leaves its slot. | [`Owner::drop_handle`], and [`Owner::drop_collected_handles`] for several |
//! | `pending_below` finds as many handles as its limit. | [`Owner::make_room_for_handle`] |
//! | `spawn` finds that the handles have doubled since the last *sweep*. | [`Owner::keep_handle`] |
//! | The ticket finds that its owner has detached it. | [`drop_detached_handle`] |
//!
//! The handles that are left go with the owner's batches, after the workers have been told to stop.
//!
//! Without `std`, a handle's destructor can unwind into this code. So each function brings the
//! counts up to date before it drops a handle, and drops one at a time.

use super::batches::Batch;
use super::common::SlotRef;
use super::owner::Owner;
use crate::cell::{Erased, TakeOnce};
use alloc::boxed::Box;
use core::{iter, mem};

/// This many handles may be added between two sweeps, at the least.
const HANDLES_BETWEEN_SWEEPS: usize = 1_024;
/// A sweep looks at every batch, so it waits for one more handle for each this many batches.
const BATCHES_PER_HANDLE: usize = 16;

/// The handles of one batch's tickets. It allocates nothing until it has a handle to keep.
#[derive(Default)]
pub(super) struct Handles {
    /// Empty, or one place for each of the batch's slots.
    by_offset: Box<[Option<Erased>]>,
    /// How many of the places have a handle.
    len: usize,
}

/// The handles of one batch after `detach`. Each handle goes to whoever gets its ticket's result:
/// the owner if the ticket had reported when the slot was closed, and otherwise the ticket.
pub(super) struct DetachedHandles(Box<[TakeOnce<Erased>]>);

impl DetachedHandles {
    fn take(&self, offset: usize) -> Option<Erased> {
        self.0.get(offset)?.take()
    }
}

/// How many handles all of an owner's batches have together.
#[derive(Default)]
pub(super) struct HandleCount {
    now: usize,
    /// The fewest that have been counted since the last sweep.
    fewest: usize,
}

impl<V> Batch<V> {
    #[inline]
    fn insert_handle(&mut self, offset: usize, handle: Erased, count: &mut HandleCount) {
        let Handles { by_offset, len } = &mut self.handles;
        if by_offset.is_empty() {
            *by_offset = iter::repeat_with(|| None).take(self.slots.capacity()).collect();
        }
        by_offset[offset] = Some(handle);
        *len += 1;
        count.now += 1;
    }

    /// Drops the handle of the ticket at `offset`, if it has one.
    #[inline]
    fn drop_handle(&mut self, offset: usize, count: &mut HandleCount) {
        let Some(handle) = self.handles.by_offset.get_mut(offset).and_then(Option::take) else {
            return;
        };
        self.handles.len -= 1;
        count.now -= 1;
        let no_more_can_come = self.slots.issued() == self.slots.capacity();
        if self.handles.len == 0 && no_more_can_come {
            // The batch may be kept for long, for its values.
            self.handles = Handles::default();
        }
        drop(handle);
    }

    /// Closes the slots, and leaves each ticket that has not reported its own handle.
    fn detach(&mut self, count: &mut HandleCount) {
        let Handles { by_offset, len } = mem::take(&mut self.handles);
        if len == 0 {
            return self.slots.close();
        }
        count.now -= len;
        // The handles are stored before the slots are closed, so a ticket whose value is refused
        // finds its own.
        let handles = DetachedHandles(by_offset.into_iter().map(TakeOnce::new).collect());
        self.slots.common().detached_handles.get_or_create(|| handles);
        self.slots.close();

        // The slots that are still open are those of the tickets that reported first.
        for offset in self.slots.open() {
            let detached = self.slots.common().detached_handles.get();
            if let Some(handle) = detached.and_then(|handles| handles.take(offset)) {
                self.insert_handle(offset, handle, count);
            }
        }
    }
}

impl<T, E> Owner<T, E> {
    /// Keeps the handle of the ticket that was issued last.
    #[inline]
    pub(super) fn keep_handle<H: Send + 'static>(&mut self, handle: H) {
        if !mem::needs_drop::<H>() {
            return;
        }
        let batch = self.batches.newest().expect("a ticket has just been issued");
        let is_first_of_batch = batch.handles.len == 0;
        let offset = batch.slots.issued() - 1;
        batch.insert_handle(offset, Erased::new(handle), &mut self.handle_count);
        if is_first_of_batch {
            self.sweep_if_due();
        }
    }

    /// Frees finished tasks for an owner that goes on spawning, and takes nothing out. The handles
    /// must double between two sweeps, so sweeping takes constant time for each handle, amortised.
    #[inline]
    fn sweep_if_due(&mut self) {
        let count = &mut self.handle_count;
        count.fewest = count.fewest.min(count.now);
        let allowance = HANDLES_BETWEEN_SWEEPS + self.batches.len() / BATCHES_PER_HANDLE;
        if count.now > 2 * count.fewest + allowance {
            self.sweep();
        }
    }

    /// Drops the handles of the tickets that have reported. This reads the slots' own states and
    /// collects no ticket, so it leaves the owner's goal as it is.
    #[inline(never)]
    fn sweep(&mut self) {
        for batch in self.batches.iter_mut().filter(|batch| batch.handles.len > 0) {
            for offset in batch.slots.open() {
                if batch.slots.is_ready(offset) {
                    batch.drop_handle(offset, &mut self.handle_count);
                }
            }
        }
        self.handle_count.fewest = self.handle_count.now;
    }

    /// Drops the handle of a ticket whose result is about to leave its slot, if it has one.
    #[inline]
    pub(super) fn drop_handle(&mut self, index: usize) {
        if self.handle_count.now > 0 {
            let (batch, offset) = self.batches.find(index);
            batch.drop_handle(offset, &mut self.handle_count);
        }
    }

    /// Drops the handles of all the collected tickets. A call that takes out several results does
    /// this before it takes the first, so that it has none to lose if a destructor unwinds.
    pub(super) fn drop_collected_handles(&mut self) {
        self.drop_handles_beyond(0);
    }

    /// A quicker [`drop_collected_handles`](Self::drop_collected_handles), for when every ticket
    /// has been collected, and every result is about to leave.
    pub(super) fn drop_every_handle(&mut self) {
        self.sweep();
    }

    /// Keeps the handles below `limit` for a loop on `pending_below`, which leaves its values in.
    ///
    /// In a steady loop this frees one task just before the next is allocated, which suits the
    /// allocator better than freeing all that were collected together.
    #[inline]
    pub(super) fn make_room_for_handle(&mut self, limit: usize) {
        self.drop_handles_beyond(limit - 1);
    }

    /// Drops the handles of collected tickets, oldest first, until no more than `most` handles are
    /// kept, or no collected ticket has one.
    #[inline]
    fn drop_handles_beyond(&mut self, most: usize) {
        while self.handle_count.now > most {
            let Some(index) = self.arrivals.next_unvisited(&mut self.batches) else { return };
            self.drop_handle(index);
        }
    }

    /// Closes every slot, and leaves the tickets that have not reported their own handles.
    pub(super) fn close_and_leave_handles(&mut self) {
        for batch in self.batches.iter_mut() {
            batch.detach(&mut self.handle_count);
        }
    }
}

/// Drops the handle that `detach` has left for a ticket whose value was refused, if there is one.
pub(super) fn drop_detached_handle<V>(slot: &SlotRef<V>) {
    if let Some(handles) = slot.common().detached_handles.get() {
        drop(handles.take(slot.offset()));
    }
}
