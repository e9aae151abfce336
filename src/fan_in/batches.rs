//! The owner's batches, which find a ticket's slot from its index.

use super::common::{Common, Receiver, Sender};
use super::handles::Handles;
use super::shared::Shared;
use super::slots::Link;
use crate::shrink::smaller_capacity;
use crate::sync::Arc;
use alloc::vec::Vec;
use core::mem;

/// The batches are *sparse* when they have more than this many slots for each that is in use,
/// beyond [`SPARE_SLOTS`].
const SLOTS_PER_RESULT: usize = 3;
/// Room for the partly used batches at both ends of a steady flow of tickets.
const SPARE_SLOTS: usize = 256;

/// One batch, as the owner sees it.
pub(super) struct Batch<V> {
    pub(super) slots: Receiver<V>,
    pub(super) handles: Handles,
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

/// A ticket whose slot is in use.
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

/// Each index that is passed to a method is that of a ticket whose slot is in use.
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
}

impl<V> Batches<V> {
    pub(super) fn new() -> Self {
        Self { entries: Vec::new(), gaps: 0, first: 0, hint: 0, slots: 0 }
    }

    /// How many batches there are, or up to twice as many.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn newest(&mut self) -> Option<&mut Batch<V>> {
        self.entries.last_mut()?.batch.as_mut()
    }

    /// Makes the sender for `next`, the first unused index. `len` is how many slots are in use.
    #[inline]
    pub(super) fn issue(&mut self, next: usize, len: usize, shared: &Arc<Shared>) -> Sender<V> {
        if let Some(sender) = self.newest().and_then(|batch| batch.slots.issue()) {
            return sender;
        }
        let mut slots = Receiver::new(self.slots_wanted(len), Common::new(next, shared));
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
    pub(super) fn find(&mut self, index: usize) -> (&mut Batch<V>, usize) {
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

    /// Takes out the result of a ticket that has been collected.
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

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Batch<V>> {
        self.entries.iter_mut().filter_map(|entry| entry.batch.as_mut())
    }

    /// Removes every batch, in order.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Receiver<V>> + use<V> {
        let entries = mem::replace(self, Self::new()).entries;
        entries.into_iter().filter_map(|entry| Some(entry.batch?.slots))
    }
}
