//! The order in which tickets finished.

use crate::shrink::smaller_capacity;
use alloc::collections::VecDeque;

#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// How many tickets had finished before this one.
    pub(super) rank: usize,
    pub(super) index: usize,
}

/// The collected tickets of one kind, successes or failures, whose results have not been taken out.
#[derive(Default)]
pub(super) struct Arrivals {
    /// Oldest first. An entry below `floor` is stale. Those are never at the front, and are removed
    /// when they are more than half.
    queue: VecDeque<Arrival>,
    floor: usize,
    len: usize,
}

impl Arrivals {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn push(&mut self, arrival: Arrival) {
        self.queue.push_back(arrival);
        self.len += 1;
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<Arrival> {
        self.queue.front().copied()
    }

    /// Removes the oldest, and gives its index.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<usize> {
        let Arrival { index, .. } = self.queue.pop_front()?;
        self.note_removal();
        Some(index)
    }

    /// Removes `index`, below which no ticket is left or will come.
    #[inline]
    pub(super) fn remove_lowest(&mut self, index: usize) {
        self.floor = index + 1;
        self.note_removal();
    }

    #[inline]
    fn note_removal(&mut self) {
        self.len -= 1;
        while self.oldest().is_some_and(|oldest| oldest.index < self.floor) {
            self.queue.pop_front();
        }
        if self.queue.len() > 2 * self.len {
            self.queue.retain(|arrival| arrival.index >= self.floor);
        }
        if let Some(capacity) = smaller_capacity(self.queue.len(), self.queue.capacity()) {
            self.queue.shrink_to(capacity);
        }
    }
}
