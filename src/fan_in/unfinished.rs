//! The tickets whose report the owner has not collected, in batches of 64 neighbouring indices.
//!
//! Each batch has its own latch, on which its tickets wait to be cancelled. A latch keeps the memory
//! of its busiest moment, so a single one for all tickets would never shrink after a peak.

use crate::latch::Latch;
use alloc::collections::BTreeMap;
use alloc::collections::btree_map::Entry;
use alloc::sync::Arc;
use core::{iter, mem};

const BATCH: usize = u64::BITS as usize;

struct Batch {
    /// A bit for each unfinished ticket.
    members: u64,
    cancel: Arc<Latch>,
}

impl Batch {
    #[inline]
    fn new() -> Self {
        Self { members: 0, cancel: Arc::new(Latch::new(1)) }
    }
}

pub(super) struct Unfinished {
    /// By the index of their first ticket. None is empty.
    older: BTreeMap<usize, Batch>,
    /// Kept out of the map, so that a small fan-out does not allocate one.
    newest: Batch,
    newest_start: usize,
    issued: usize,
}

impl Unfinished {
    #[inline]
    pub(super) fn new() -> Self {
        Self { older: BTreeMap::new(), newest: Batch::new(), newest_start: 0, issued: 0 }
    }

    /// How many tickets there have ever been.
    #[inline]
    pub(super) fn issued(&self) -> usize {
        self.issued
    }

    /// Adds a ticket, and returns its index and its batch's latch.
    #[inline]
    #[track_caller]
    pub(super) fn add(&mut self) -> (usize, Arc<Latch>) {
        let index = self.issued;
        self.issued = index.checked_add(1).expect("a FanIn has run out of ticket indices");
        if index - self.newest_start == BATCH {
            self.start_batch(index);
        }
        self.newest.members |= 1 << (index % BATCH);
        (index, Arc::clone(&self.newest.cancel))
    }

    fn start_batch(&mut self, start: usize) {
        let previous = mem::replace(&mut self.newest_start, start);
        if self.newest.members != 0 {
            self.older.insert(previous, mem::replace(&mut self.newest, Batch::new()));
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, index: usize) {
        let others = !(1 << (index % BATCH));
        if index >= self.newest_start {
            self.newest.members &= others;
        } else if let Entry::Occupied(mut batch) = self.older.entry(index - index % BATCH) {
            batch.get_mut().members &= others;
            if batch.get().members == 0 {
                batch.remove();
            }
        }
    }

    /// The batches that have members, oldest first, each with the index of its first ticket.
    fn batches(&self) -> impl Iterator<Item = (&usize, &Batch)> {
        let newest = (self.newest.members != 0).then_some((&self.newest_start, &self.newest));
        self.older.iter().chain(newest)
    }

    /// In ticket order.
    pub(super) fn indices(&self) -> impl Iterator<Item = usize> {
        self.batches().flat_map(|(start, batch)| {
            let without_lowest = |bits: &u64| Some(bits & (bits - 1)).filter(|rest| *rest != 0);
            iter::successors(Some(batch.members), without_lowest)
                .map(move |bits| start + bits.trailing_zeros() as usize)
        })
    }

    pub(super) fn latches(&self) -> impl Iterator<Item = &Arc<Latch>> {
        self.batches().map(|(_, batch)| &batch.cancel)
    }
}
