//! The owner's batches, which find a ticket's slot and its handle from its index.

use super::handles::{DetachedHandles, Handles};
use super::shared::{Link, Shared};
use super::slots::{Receiver, Sender};
use crate::cell::Erased;
use crate::shrink::smaller_capacity;
use crate::sync::Arc;
use alloc::vec::Vec;
use core::mem;

/// The batches are *sparse* when they have more than this many slots for each result that has not
/// been taken out, beyond [`SPARE_SLOTS`].
const SLOTS_PER_RESULT: usize = 3;
/// Room for the partly used batches at both ends of a steady flow of tickets.
const SPARE_SLOTS: usize = 256;

/// A *sweep* drops the handles of the tickets that have reported. This many handles may be added
/// between two sweeps, at the least.
const HANDLES_BETWEEN_SWEEPS: usize = 1_024;
/// A sweep looks at every entry, so it waits for one more handle for each this many entries.
const ENTRIES_PER_HANDLE: usize = 16;

/// One batch, as the owner sees it.
struct Batch<V> {
    slots: Receiver<V>,
    handles: Handles,
}

impl<V> Batch<V> {
    #[inline]
    fn remove_handle(&mut self, offset: usize) -> Option<Erased> {
        let handle = self.handles.remove(offset)?;
        let no_more_can_come = self.slots.issued() == self.slots.capacity();
        if self.handles.len() == 0 && no_more_can_come {
            // The batch may be kept for long, for its values.
            self.handles = Handles::default();
        }
        Some(handle)
    }

    /// Refuses the values that have not been sent, and leaves each such ticket its own handle.
    fn detach(&mut self) {
        if self.handles.len() == 0 {
            return self.slots.close();
        }
        let handles = DetachedHandles::new(mem::take(&mut self.handles));
        self.slots.header().detached_handles.get_or_create(|| handles);
        self.slots.close();

        // The slots that are still open are those of the tickets that reported first.
        let detached = self.slots.header().detached_handles.get().expect("it has just been set");
        for offset in self.slots.open() {
            if let Some(handle) = detached.take(offset) {
                self.handles.insert(offset, self.slots.capacity(), handle);
            }
        }
    }
}

struct Entry<V> {
    /// The index of the batch's first ticket.
    start: usize,
    /// `None` once all the batch's results have been taken out. Such an entry is a *gap*.
    batch: Option<Batch<V>>,
}

impl<V> Entry<V> {
    #[inline]
    fn contains(&self, index: usize) -> bool {
        let offset = index.wrapping_sub(self.start);
        self.batch.as_ref().is_some_and(|batch| offset < batch.slots.issued())
    }
}

/// A ticket whose result has not been taken out.
pub(super) struct Lowest {
    pub(super) index: usize,
    pub(super) is_collected: bool,
}

/// A ticket's result, and the links that its slot had.
pub(super) struct Taken<V> {
    pub(super) value: V,
    pub(super) older: Option<usize>,
    pub(super) newer: usize,
}

/// Each index that is passed to a method is that of a ticket whose result has not been taken out.
pub(super) struct Batches<V> {
    /// In the order of their indices. The gaps are removed when they are more than half.
    entries: Vec<Entry<V>>,
    gaps: usize,
    /// The position of the first entry that is not a gap.
    first: usize,
    /// The position at which a ticket was last found. The next is usually its neighbour.
    hint: usize,
    /// How many slots all the batches have together.
    slots: usize,
    /// How many handles all the batches have together.
    handles: usize,
    /// The fewest handles that have been counted since the last sweep.
    fewest_handles: usize,
}

impl<V> Batches<V> {
    pub(super) fn new() -> Self {
        Self {
            entries: Vec::new(),
            gaps: 0,
            first: 0,
            hint: 0,
            slots: 0,
            handles: 0,
            fewest_handles: 0,
        }
    }

    #[inline]
    fn newest(&mut self) -> Option<&mut Batch<V>> {
        self.entries.last_mut()?.batch.as_mut()
    }

    /// Makes the sender for `next`, the first unused index. `len` is how many results have not been
    /// taken out.
    #[inline]
    pub(super) fn issue(&mut self, next: usize, len: usize, shared: &Arc<Shared>) -> Sender<V> {
        if let Some(sender) = self.newest().and_then(|batch| batch.slots.issue()) {
            return sender;
        }
        let mut slots = Receiver::new(next, self.slots_wanted(len), shared);
        self.slots += slots.capacity();
        let sender = slots.issue().expect("a new batch has a slot");
        let batch = Batch { slots, handles: Handles::default() };
        self.entries.push(Entry { start: next, batch: Some(batch) });
        sender
    }

    /// About how many slots a new batch should have. Large batches save allocations, but one worker
    /// that stays keeps its whole batch. Sparse batches show that this is happening.
    #[inline]
    fn slots_wanted(&self, len: usize) -> usize {
        let are_sparse = self.slots.saturating_sub(SPARE_SLOTS) / SLOTS_PER_RESULT > len;
        if are_sparse { 0 } else { len }
    }

    /// The position of the ticket's batch in `entries`.
    #[inline]
    fn position(&self, index: usize) -> usize {
        match self.entries.get(self.hint) {
            Some(entry) if entry.contains(index) => self.hint,
            _ => self.search(index),
        }
    }

    #[inline(never)]
    fn search(&self, index: usize) -> usize {
        self.entries.partition_point(|entry| entry.start <= index) - 1
    }

    /// The ticket's batch, and its offset there. This leaves `hint` at that batch.
    #[inline]
    fn find(&mut self, index: usize) -> (&mut Batch<V>, usize) {
        self.hint = self.position(index);
        let entry = &mut self.entries[self.hint];
        let batch = entry.batch.as_mut().expect("the ticket's batch is in use");
        (batch, index - entry.start)
    }

    /// The slots of the ticket's batch, and its offset among them.
    #[inline]
    pub(super) fn slots_of(&mut self, index: usize) -> (&mut Receiver<V>, usize) {
        let (batch, offset) = self.find(index);
        (&mut batch.slots, offset)
    }

    #[inline]
    pub(super) fn link(&self, index: usize) -> &Link {
        let entry = &self.entries[self.position(index)];
        let batch = entry.batch.as_ref().expect("the ticket's batch is in use");
        batch.slots.link(index - entry.start)
    }

    /// The ticket with the lowest index.
    #[inline]
    pub(super) fn lowest(&self) -> Option<Lowest> {
        let entry = self.entries.get(self.first)?;
        let slots = &entry.batch.as_ref()?.slots;
        let offset = slots.open().next()?;
        let is_collected = slots.link(offset).is_collected();
        Some(Lowest { index: entry.start + offset, is_collected })
    }

    /// Takes out the result of a ticket that has been collected, and whose handle has been dropped.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> Taken<V> {
        let (slots, offset) = self.slots_of(index);
        let older = slots.link(offset).older();
        let newer = slots.link(offset).newer();
        let value = slots.take(offset).expect("the ticket has finished");
        if slots.is_spent() {
            self.remove(self.hint);
        }
        Taken { value, older, newer }
    }

    #[inline(never)]
    fn remove(&mut self, position: usize) {
        let batch = self.entries[position].batch.take().expect("the batch is in use");
        self.slots -= batch.slots.capacity();
        drop(batch);
        self.gaps += 1;
        if self.gaps > self.entries.len() / 2 {
            self.remove_gaps();
        }
        while self.entries.get(self.first).is_some_and(|entry| entry.batch.is_none()) {
            self.first += 1;
        }
    }

    fn remove_gaps(&mut self) {
        self.entries.retain(|entry| entry.batch.is_some());
        self.gaps = 0;
        self.first = 0;
        if let Some(capacity) = smaller_capacity(self.entries.len(), self.entries.capacity()) {
            self.entries.shrink_to(capacity);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Receiver<V>> {
        self.entries.iter().filter_map(|entry| Some(&entry.batch.as_ref()?.slots))
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Receiver<V>> {
        self.entries.iter_mut().filter_map(|entry| Some(&mut entry.batch.as_mut()?.slots))
    }

    /// Removes every batch, in order.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Receiver<V>> + use<V> {
        let entries = mem::replace(self, Self::new()).entries;
        entries.into_iter().filter_map(|entry| Some(entry.batch?.slots))
    }
}

/// Without `std`, a handle's destructor can unwind into these methods. So each brings the counts
/// up to date before it drops a handle.
impl<V> Batches<V> {
    /// How many handles are kept.
    #[inline]
    pub(super) fn handles(&self) -> usize {
        self.handles
    }

    /// Keeps the handle of the ticket that was issued last.
    #[inline]
    pub(super) fn keep_handle(&mut self, handle: Erased) {
        let Batch { slots, handles } = self.newest().expect("a ticket has just been issued");
        let is_first_of_batch = handles.len() == 0;
        handles.insert(slots.issued() - 1, slots.capacity(), handle);
        self.handles += 1;
        if is_first_of_batch {
            self.sweep_if_due();
        }
    }

    /// Frees finished tasks for an owner that goes on spawning, and takes nothing out. The handles
    /// must double between two sweeps, so sweeping takes constant time for each handle, amortised.
    #[inline]
    fn sweep_if_due(&mut self) {
        self.fewest_handles = self.fewest_handles.min(self.handles);
        let allowance = HANDLES_BETWEEN_SWEEPS + self.entries.len() / ENTRIES_PER_HANDLE;
        if self.handles > 2 * self.fewest_handles + allowance {
            self.sweep();
        }
    }

    /// This reads the slots' own states and collects no ticket, so it leaves the owner's goal as it
    /// is.
    #[inline(never)]
    fn sweep(&mut self) {
        for batch in with_handles(&mut self.entries) {
            for offset in batch.slots.open() {
                if !batch.slots.is_ready(offset) {
                    continue;
                }
                let Some(handle) = batch.remove_handle(offset) else { continue };
                self.handles -= 1;
                drop(handle);
            }
        }
        self.fewest_handles = self.handles;
    }

    /// Drops the ticket's handle, if it has one.
    #[inline]
    pub(super) fn drop_handle(&mut self, index: usize) {
        let (batch, offset) = self.find(index);
        let Some(handle) = batch.remove_handle(offset) else { return };
        self.handles -= 1;
        drop(handle);
    }

    /// Drops the handles one at a time. If a whole batch's were dropped together, a second panic
    /// would come while the first was unwinding, and abort the process.
    pub(super) fn drop_all_handles(&mut self) {
        for Batch { slots, handles } in with_handles(&mut self.entries) {
            for offset in slots.open() {
                let Some(handle) = handles.remove(offset) else { continue };
                self.handles -= 1;
                drop(handle);
            }
        }
    }

    /// Closes every slot, and leaves the tickets that have not reported their own handles.
    pub(super) fn detach(&mut self) {
        self.handles = 0;
        for batch in self.entries.iter_mut().filter_map(|entry| entry.batch.as_mut()) {
            batch.detach();
            self.handles += batch.handles.len();
        }
    }
}

/// The batches that have any handle.
fn with_handles<V>(entries: &mut [Entry<V>]) -> impl Iterator<Item = &mut Batch<V>> {
    let batches = entries.iter_mut().filter_map(|entry| entry.batch.as_mut());
    batches.filter(|batch| batch.handles.len() > 0)
}
