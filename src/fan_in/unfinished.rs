//! The tickets whose report the owner has not collected.

use super::batch::Batch;
use super::results::Report;
use super::shared::{MAX_TICKETS, Shared};
use crate::latch::Latch;
use crate::sync::Arc;
use alloc::collections::BTreeMap;
use core::{iter, mem};

/// The owner's handle on a batch.
struct Entry<T, E> {
    batch: Arc<Batch<T, E>>,
    /// A bit for each unfinished ticket, counted from the batch's start.
    members: u64,
}

impl<T, E> Entry<T, E> {
    fn new(start: usize, wanted: usize, shared: Arc<Shared>) -> Self {
        Self { batch: Arc::new(Batch::new(start, wanted, shared)), members: 0 }
    }
}

pub(super) struct Unfinished<T, E> {
    /// By the start of their batch. Each has members.
    older: BTreeMap<usize, Entry<T, E>>,
    /// Kept out of the map, so that a small fan-out does not allocate one.
    newest: Entry<T, E>,
    issued: usize,
    len: usize,
}

impl<T, E> Unfinished<T, E> {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { older: BTreeMap::new(), newest: Entry::new(0, 0, shared), issued: 0, len: 0 }
    }

    /// How many tickets there have ever been.
    pub(super) fn issued(&self) -> usize {
        self.issued
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Adds a ticket, and returns its index and its batch.
    #[track_caller]
    pub(super) fn add(&mut self) -> (usize, Arc<Batch<T, E>>) {
        let index = self.issued;
        assert!(index < MAX_TICKETS, "a FanIn has run out of ticket indices");
        if !self.newest.batch.has_slot(index) {
            let fresh = Entry::new(index, self.len, Arc::clone(&self.newest.batch.shared));
            let full = mem::replace(&mut self.newest, fresh);
            if full.members != 0 {
                self.older.insert(full.batch.start, full);
            }
        }
        self.newest.members |= 1 << (index - self.newest.batch.start);
        self.issued += 1;
        self.len += 1;
        (index, Arc::clone(&self.newest.batch))
    }

    fn entry(&mut self, index: usize) -> &mut Entry<T, E> {
        if index >= self.newest.batch.start {
            return &mut self.newest;
        }
        self.older.range_mut(..=index).next_back().expect("the ticket is unfinished").1
    }

    /// Removes the tickets of a list taken from [`Shared`], and gives their reports to `collect`,
    /// oldest first. Neighbours in the list that share a batch cost one look-up.
    pub(super) fn remove_list(
        &mut self,
        newest: Option<usize>,
        mut collect: impl FnMut(Report<T, E>),
    ) {
        let mut next = self.reverse(newest);
        while let Some(first) = next {
            let Entry { batch, members } = self.entry(first);
            let (start, mut removed) = (batch.start, 0);
            while let Some(index) = next.filter(|index| batch.has_slot(*index)) {
                let slot = batch.slot(index);
                collect(Report { index, result: slot.take() });
                *members &= !(1 << (index - start));
                removed += 1;
                next = slot.link.get();
            }
            if *members == 0 {
                self.older.remove(&start);
            }
            self.len -= removed;
        }
    }

    /// Turns a list round, and returns its new first ticket.
    fn reverse(&mut self, mut next: Option<usize>) -> Option<usize> {
        let mut reversed = None;
        while let Some(first) = next {
            let batch = &self.entry(first).batch;
            while let Some(index) = next.filter(|index| batch.has_slot(*index)) {
                let link = &batch.slot(index).link;
                next = link.get();
                link.set(reversed.replace(index));
            }
        }
        reversed
    }

    /// Those that have members, oldest first.
    fn entries(&self) -> impl Iterator<Item = &Entry<T, E>> {
        self.older.values().chain((self.newest.members != 0).then_some(&self.newest))
    }

    /// In ticket order.
    pub(super) fn indices(&self) -> impl Iterator<Item = usize> {
        self.entries().flat_map(|Entry { batch, members }| {
            let without_lowest = |bits: &u64| Some(bits & (bits - 1)).filter(|rest| *rest != 0);
            iter::successors(Some(*members), without_lowest)
                .map(|bits| batch.start + bits.trailing_zeros() as usize)
        })
    }

    pub(super) fn latches(&self) -> impl Iterator<Item = &alloc::sync::Arc<Latch>> {
        self.entries().map(|entry| &entry.batch.cancel)
    }
}
