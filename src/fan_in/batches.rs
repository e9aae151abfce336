//! The owner's batches, which find a ticket's slot from its index.

use super::shared::{Link, Shared};
use super::slots::{Offsets, Receiver, Sender};
use crate::shrink::smaller_capacity;
use crate::sync::Arc;
use alloc::vec::Vec;

/// The owner's record of a batch.
pub(super) struct Batch<V> {
    pub(super) slots: Receiver<V>,
    /// The tickets that have been issued and not collected.
    pub(super) unfinished: Offsets,
}

pub(super) struct Batches<V> {
    /// Each batch's first index, in order. Its entry is `None` once all its results have been taken
    /// out. Such gaps are removed when they are more than half.
    entries: Vec<(usize, Option<Batch<V>>)>,
    gaps: usize,
    /// The position of the first entry that is not a gap.
    first: usize,
    /// The position at which a ticket was last found. The next is usually its neighbour.
    hint: usize,
}

impl<V> Batches<V> {
    pub(super) fn new() -> Self {
        Self { entries: Vec::new(), gaps: 0, first: 0, hint: 0 }
    }

    /// The sender for `index`, which is one above the last. A new batch has about `wanted` slots.
    #[inline]
    pub(super) fn issue(&mut self, index: usize, wanted: usize, shared: &Arc<Shared>) -> Sender<V> {
        loop {
            if let Some((start, Some(entry))) = self.entries.last_mut() {
                if let Some(sender) = entry.slots.issue() {
                    entry.unfinished.insert(index - *start);
                    return sender;
                }
            }
            self.add(index, wanted, shared);
        }
    }

    #[inline(never)]
    fn add(&mut self, start: usize, wanted: usize, shared: &Arc<Shared>) {
        let slots = Receiver::new(start, wanted, Arc::clone(shared));
        let entry = Batch { slots, unfinished: Offsets::default() };
        self.entries.push((start, Some(entry)));
    }

    /// The position of the batch of a ticket whose result has not been taken out.
    #[inline]
    fn position(&self, index: usize) -> usize {
        match self.entries.get(self.hint) {
            Some((start, Some(entry))) if index.wrapping_sub(*start) < entry.slots.issued() => {
                self.hint
            }
            _ => self.search(index),
        }
    }

    #[inline(never)]
    fn search(&self, index: usize) -> usize {
        self.entries.partition_point(|(start, _)| *start <= index) - 1
    }

    /// The link of such a ticket.
    #[inline]
    pub(super) fn link(&self, index: usize) -> &Link {
        let (start, entry) = &self.entries[self.position(index)];
        entry.as_ref().expect("the ticket's batch is in use").slots.link(index - start)
    }

    /// The batch and offset of such a ticket.
    #[inline]
    pub(super) fn get_mut(&mut self, index: usize) -> (&mut Batch<V>, usize) {
        self.hint = self.position(index);
        let (start, entry) = &mut self.entries[self.hint];
        (entry.as_mut().expect("the ticket's batch is in use"), index - *start)
    }

    /// The lowest index whose result has not been taken out, and whether it has been collected.
    #[inline]
    pub(super) fn lowest(&self) -> Option<(usize, bool)> {
        let (start, Some(entry)) = self.entries.get(self.first)? else { return None };
        let offset = entry.slots.open().next()?;
        Some((start + offset, !entry.unfinished.contains(offset)))
    }

    /// Takes out the result of a ticket that has been collected. Gives its links too.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> (V, Option<usize>, usize) {
        let (Batch { slots, .. }, offset) = self.get_mut(index);
        let link = slots.link(offset);
        let (older, newer) = (link.older(), link.newer());
        let value = slots.take(offset).expect("the ticket has finished");
        if slots.is_spent() {
            self.remove(self.hint);
        }
        (value, older, newer)
    }

    #[inline(never)]
    fn remove(&mut self, position: usize) {
        self.entries[position].1 = None;
        self.gaps += 1;
        if self.gaps > self.entries.len() / 2 {
            self.entries.retain(|(_, entry)| entry.is_some());
            if let Some(capacity) = smaller_capacity(self.entries.len(), self.entries.capacity()) {
                self.entries.shrink_to(capacity);
            }
            (self.gaps, self.first) = (0, 0);
        }
        while let Some((_, None)) = self.entries.get(self.first) {
            self.first += 1;
        }
    }

    /// Takes out every result, in ticket order. Every ticket has been collected.
    pub(super) fn drain(&mut self, mut take: impl FnMut(usize, V)) {
        for (start, entry) in core::mem::replace(self, Self::new()).entries {
            let Some(Batch { mut slots, .. }) = entry else { continue };
            for offset in slots.open() {
                take(start + offset, slots.take(offset).expect("the ticket has finished"));
            }
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Batch<V>> {
        self.entries.iter().filter_map(|(_, entry)| entry.as_ref())
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Batch<V>> {
        self.entries.iter_mut().filter_map(|(_, entry)| entry.as_mut())
    }
}
