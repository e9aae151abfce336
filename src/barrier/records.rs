//! The results of the rounds that did not end in the ordinary way.
//!
//! A round gets a *record* if it failed, if it lost a party, or if the barrier's mutex was taken
//! while its action ran. The record lasts until each party has collected its result, however many
//! rounds later that is. Reading a record takes no lock.
//!
//! If a party finds that its round is over and has no record, the round has passed, and the party's
//! index follows from its arrival number.

use super::state::Round;
use crate::cell::Published;
use crate::error::Broken;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU8, AtomicUsize};
use crate::sync::const_fn;
use crate::sync::unmodelled::Arc;
use alloc::boxed::Box;
use alloc::vec::Vec;
use std::sync::OnceLock;

/// Tables with so few cells in all are not worth shrinking between two records.
const FEW_CELLS: usize = 128;

/// Whether so many cells are too many for the records that are `needed`.
fn is_excessive(cells: usize, needed: usize) -> bool {
    cells > 8 * needed
}

/// How a round has ended, or that it is about to.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Verdict {
    /// The round has tripped, and its action is running.
    Acting,
    Passed,
    Failed,
}

struct Record {
    round: Round,
    /// A [`Verdict`].
    verdict: AtomicU8,
    /// How many parties have yet to collect their result. The record is needed until this is zero.
    uncollected: AtomicUsize,
    /// The arrival numbers of the round's parties, sorted. This is empty if nobody withdrew.
    numbers: Box<[u64]>,
}

impl Record {
    fn is(&self, verdict: Verdict) -> bool {
        // Pairs with `Records::set`.
        self.verdict.load(Acquire) == verdict as u8
    }
}

/// Records in the order of their rounds, followed by empty cells for more.
struct Table(Box<[OnceLock<Arc<Record>>]>);

impl Table {
    fn find(&self, round: Round) -> Option<&Arc<Record>> {
        // Round numbers wrap, so they are compared by their distance from the oldest in the table.
        let oldest = self.0.first()?.get()?.round;
        let is_earlier = |record: &Arc<Record>| record.round.since(oldest) < round.since(oldest);
        let index = self.0.partition_point(|cell| cell.get().is_some_and(is_earlier));
        let record = self.0.get(index)?.get()?;
        (record.round == round).then_some(record)
    }

    /// The first empty cell, or `None` if the table is full.
    fn next_free(&self) -> Option<&OnceLock<Arc<Record>>> {
        let filled = self.0.partition_point(|cell| cell.get().is_some());
        self.0.get(filled)
    }

    /// Makes a table of the records in `old` that are still needed, followed by any `new` one,
    /// with room for as many again.
    fn rebuilt(old: Option<&Self>, new: Option<Arc<Record>>) -> Self {
        let records = old.iter().flat_map(|table| &table.0).filter_map(OnceLock::get);
        let needed = records.filter(|record| record.uncollected.load(Relaxed) > 0).cloned();
        let mut cells: Vec<_> = needed.chain(new).map(OnceLock::from).collect();
        cells.resize_with(2 * cells.len(), OnceLock::new);
        Self(cells.into())
    }
}

pub(super) struct Records {
    table: Published<Table>,
    /// How many records are still needed. While none is, nobody looks at the table.
    needed: AtomicUsize,
    /// How many cells the table and the retired tables have together. Only the holder of the
    /// barrier's mutex writes this.
    cells: AtomicUsize,
}

impl Records {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                table: Published::new(),
                needed: AtomicUsize::new(0),
                cells: AtomicUsize::new(0),
            }
        }
    }

    /// Adds a record for `round`, which `parties` parties will collect.
    ///
    /// The caller holds the barrier's mutex, and has not yet let other threads see that the round
    /// is over. Rounds are added in order.
    pub(super) fn add(&self, round: Round, verdict: Verdict, parties: usize, numbers: Box<[u64]>) {
        if parties == 0 {
            return;
        }
        let verdict = AtomicU8::new(verdict as u8);
        let uncollected = AtomicUsize::new(parties);
        let record = Arc::new(Record { round, verdict, uncollected, numbers });
        let needed = self.needed.fetch_add(1, Relaxed) + 1;
        let rebuilt = self.table.read(|table| {
            // A table is replaced if it is full, or if few of its cells have a record that is
            // needed.
            let worth_keeping = table.filter(|table| !is_excessive(table.0.len(), needed));
            let Some(cell) = worth_keeping.and_then(Table::next_free) else {
                return Some(Table::rebuilt(table, Some(record)));
            };
            // This cannot fail, since only the holder of the mutex fills cells.
            let _ = cell.set(record);
            None
        });
        if let Some(table) = rebuilt {
            self.replace(table);
            self.free_retired();
        }
    }

    fn replace(&self, table: Table) {
        let cells = self.cells.load(Relaxed);
        self.cells.store(cells + table.0.len(), Relaxed);
        self.table.replace(table);
    }

    /// Frees the retired tables unless one may be being read, and returns whether it did.
    fn free_retired(&self) -> bool {
        let has_freed = self.table.free_retired();
        if has_freed {
            let cells = self.table.read(|table| table.map_or(0, |table| table.0.len()));
            self.cells.store(cells, Relaxed);
        }
        has_freed
    }

    /// Whether most of the memory is for records that are no longer needed.
    pub(super) fn should_shrink(&self) -> bool {
        let cells = self.cells.load(Relaxed);
        cells > FEW_CELLS && is_excessive(cells, self.needed.load(Relaxed))
    }

    /// Frees the records that are no longer needed. Returns `false` if a reader has prevented that.
    /// The caller holds the barrier's mutex.
    pub(super) fn shrink(&self) -> bool {
        let needed = self.needed.load(Relaxed);
        let rebuilt = self.table.read(|table| {
            let wasteful = table.filter(|table| is_excessive(table.0.len(), needed))?;
            Some(Table::rebuilt(Some(wasteful), None))
        });
        if let Some(table) = rebuilt {
            self.replace(table);
        }
        self.free_retired()
    }

    /// Whether any record is needed. If the caller has seen that its round is over, `false` proves
    /// that the round has no record.
    #[inline]
    pub(super) fn any(&self) -> bool {
        self.needed.load(Relaxed) > 0
    }

    /// Calls `read` with the record of `round`. Returns `None` if there is no such record.
    fn with<R>(&self, round: Round, read: impl FnOnce(&Record) -> R) -> Option<R> {
        self.table.read(|table| {
            let record = table?.find(round)?;
            Some(read(record))
        })
    }

    #[cold]
    pub(super) fn is_acting(&self, round: Round) -> bool {
        self.with(round, |record| record.is(Verdict::Acting)) == Some(true)
    }

    /// Sets the verdict of a round whose action has ended, if its record is still there.
    pub(super) fn set(&self, round: Round, verdict: Verdict) {
        // Releases the action's work to `Record::is`.
        self.with(round, |record| record.verdict.store(verdict as u8, Release));
    }

    /// Collects the result of the party with the arrival number `number`. Each party calls this
    /// once.
    ///
    /// Returns the party's *rank*, which is how many of the round's parties arrived before it.
    /// Returns `Broken` if the round has not passed.
    #[cold]
    pub(super) fn collect(&self, round: Round, number: u64) -> Result<usize, Broken> {
        let collect = |record: &Record| {
            let uncollected_before = record.uncollected.fetch_sub(1, Relaxed);
            if uncollected_before == 1 {
                self.needed.fetch_sub(1, Relaxed);
            }
            // If nobody withdrew, there are no numbers to search, and the number is the rank.
            let rank = record.numbers.binary_search(&number).unwrap_or(number as usize);
            if record.is(Verdict::Passed) { Ok(rank) } else { Err(Broken) }
        };
        self.with(round, collect).unwrap_or(Ok(number as usize))
    }
}
