//! The owner's batches, which find a ticket's slot from its index.

use super::shared::{Link, Shared};
use super::slots::{Receiver, Sender};
use crate::shrink::smaller_capacity;
use crate::sync::Arc;
use alloc::vec::Vec;

/// An index that is passed in is that of a ticket whose result has not been taken out.
pub(super) struct Batches<V> {
    /// Each batch's first index, in order. The batch is `None` once all its results have been taken
    /// out. Such gaps are removed when they are more than half.
    entries: Vec<(usize, Option<Receiver<V>>)>,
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

    /// The sender for `next`, the first unused index. A new batch has about `wanted` slots.
    #[inline]
    pub(super) fn issue(&mut self, next: usize, wanted: usize, shared: &Arc<Shared>) -> Sender<V> {
        loop {
            if let Some(sender) = self.entries.last_mut().and_then(|last| last.1.as_mut()?.issue())
            {
                return sender;
            }
            self.entries.push((next, Some(Receiver::new(next, wanted, shared))));
        }
    }

    #[inline]
    fn position(&self, index: usize) -> usize {
        match self.entries.get(self.hint) {
            Some((start, Some(batch))) if index.wrapping_sub(*start) < batch.issued() => self.hint,
            _ => self.search(index),
        }
    }

    #[inline(never)]
    fn search(&self, index: usize) -> usize {
        self.entries.partition_point(|(start, _)| *start <= index) - 1
    }

    #[inline]
    pub(super) fn link(&self, index: usize) -> &Link {
        let (start, batch) = &self.entries[self.position(index)];
        batch.as_ref().expect("the ticket's batch is in use").link(index - start)
    }

    /// The ticket's batch, and its offset there.
    #[inline]
    pub(super) fn get_mut(&mut self, index: usize) -> (&mut Receiver<V>, usize) {
        self.hint = self.position(index);
        let (start, batch) = &mut self.entries[self.hint];
        (batch.as_mut().expect("the ticket's batch is in use"), index - *start)
    }

    /// The lowest index whose result has not been taken out, and whether it has been collected.
    #[inline]
    pub(super) fn lowest(&self) -> Option<(usize, bool)> {
        let (start, Some(batch)) = self.entries.get(self.first)? else { return None };
        let offset = batch.open().next()?;
        Some((start + offset, batch.link(offset).is_collected()))
    }

    /// Takes out the result of a ticket that has been collected. Gives its links too.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> (V, Option<usize>, usize) {
        let (batch, offset) = self.get_mut(index);
        let (older, newer) = (batch.link(offset).older(), batch.link(offset).newer());
        let value = batch.take(offset).expect("the ticket has finished");
        if batch.is_spent() {
            self.remove(self.hint);
        }
        (value, older, newer)
    }

    #[inline(never)]
    fn remove(&mut self, position: usize) {
        self.entries[position].1 = None;
        self.gaps += 1;
        if self.gaps > self.entries.len() / 2 {
            self.entries.retain(|(_, batch)| batch.is_some());
            if let Some(capacity) = smaller_capacity(self.entries.len(), self.entries.capacity()) {
                self.entries.shrink_to(capacity);
            }
            (self.gaps, self.first) = (0, 0);
        }
        while let Some((_, None)) = self.entries.get(self.first) {
            self.first += 1;
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Receiver<V>> {
        self.entries.iter().filter_map(|(_, batch)| batch.as_ref())
    }

    /// Removes every batch, in order.
    pub(super) fn drain(&mut self) -> impl Iterator<Item = Receiver<V>> + use<V> {
        core::mem::replace(self, Self::new()).entries.into_iter().filter_map(|(_, batch)| batch)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Receiver<V>> {
        self.entries.iter_mut().filter_map(|(_, batch)| batch.as_mut())
    }
}
