//! The owner's batches, which find a ticket's slot from its index.

use super::shared::Shared;
use super::slots::{Header, Offsets, Receiver, Sender};
use crate::latch::Latch;
use crate::shrink::smaller_capacity;
use crate::sync::Arc;
use alloc::collections::VecDeque;
use core::ops::Range;

/// The owner's record of a batch.
pub(super) struct Entry<V> {
    pub(super) slots: Receiver<V>,
    /// The tickets that have been issued and not collected.
    pub(super) unfinished: Offsets,
}

pub(super) struct Batches<V> {
    /// Each batch's indices, in order. Its entry is `None` once all its results have been taken
    /// out. Such gaps are never at the front, and are removed when they are more than half.
    entries: VecDeque<(Range<usize>, Option<Entry<V>>)>,
    gaps: usize,
    /// The position at which a ticket was last found. The next is usually its neighbour.
    hint: usize,
}

impl<V> Batches<V> {
    pub(super) fn new() -> Self {
        Self { entries: VecDeque::new(), gaps: 0, hint: 0 }
    }

    /// The sender for `index`, which is one above the last. A new batch has about `wanted` slots.
    #[inline]
    pub(super) fn issue(&mut self, index: usize, wanted: usize, shared: &Arc<Shared>) -> Sender<V> {
        loop {
            if let Some((indices, Some(entry))) = self.entries.back_mut() {
                if let Some(sender) = entry.slots.issue() {
                    entry.unfinished.insert(index - indices.start);
                    return sender;
                }
            }
            let header = Header { start: index, shared: Arc::clone(shared), cancel: Latch::new(1) };
            let slots = Receiver::new(header, wanted);
            let indices = index..index.saturating_add(slots.unissued());
            self.entries
                .push_back((indices, Some(Entry { slots, unfinished: Offsets::default() })));
        }
    }

    /// The position of the batch that has `index`.
    #[inline]
    fn position(&self, index: usize) -> usize {
        match self.entries.get(self.hint) {
            Some((indices, _)) if indices.contains(&index) => self.hint,
            _ => self.entries.partition_point(|(indices, _)| indices.end <= index),
        }
    }

    /// The batch and offset of a ticket whose result has not been taken out.
    pub(super) fn get(&self, index: usize) -> (&Entry<V>, usize) {
        let (indices, entry) = &self.entries[self.position(index)];
        (entry.as_ref().expect("the ticket's batch is in use"), index - indices.start)
    }

    /// As [`get`](Self::get).
    #[inline]
    pub(super) fn get_mut(&mut self, index: usize) -> (&mut Entry<V>, usize) {
        self.hint = self.position(index);
        let (indices, entry) = &mut self.entries[self.hint];
        (entry.as_mut().expect("the ticket's batch is in use"), index - indices.start)
    }

    /// The lowest index whose result has not been taken out, and whether it has been collected.
    #[inline]
    pub(super) fn lowest(&self) -> Option<(usize, bool)> {
        let (indices, Some(entry)) = self.entries.front()? else { return None };
        let offset = entry.slots.open().next()?;
        Some((indices.start + offset, !entry.unfinished.contains(offset)))
    }

    /// Takes out the result of a ticket that has been collected.
    #[inline]
    pub(super) fn take(&mut self, index: usize) -> V {
        let (Entry { slots, .. }, offset) = self.get_mut(index);
        let value = slots.take(offset).expect("the ticket has finished");
        if slots.open().next().is_none() && slots.unissued() == 0 {
            self.remove(self.hint);
        }
        value
    }

    fn remove(&mut self, position: usize) {
        self.entries[position].1 = None;
        self.gaps += 1;
        while let Some((_, None)) = self.entries.front() {
            self.entries.pop_front();
            self.gaps -= 1;
        }
        if self.gaps > self.entries.len() / 2 {
            self.entries.retain(|(_, entry)| entry.is_some());
            self.gaps = 0;
        }
        if let Some(capacity) = smaller_capacity(self.entries.len(), self.entries.capacity()) {
            self.entries.shrink_to(capacity);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<V>> {
        self.entries.iter().filter_map(|(_, entry)| entry.as_ref())
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Entry<V>> {
        self.entries.iter_mut().filter_map(|(_, entry)| entry.as_mut())
    }
}
