//! One shard's timeouts: wakers, found by key and in order of deadline.
//!
//! Cancelling takes the waker and leaves a dead entry. Once more than half are dead they are all
//! swept out together, so cancelling never searches the heap, and memory follows the live entries.

use crate::shrink::smaller_capacity;
use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::ControlFlow::{self, Break, Continue};
use core::task::Waker;
use core::time::Duration;

/// So few dead entries are not worth a sweep.
const FEW_DEAD: usize = 32;

/// Milliseconds since the driver was made. The timer thread wakes at most once for each.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tick(u64);

impl Tick {
    const NEVER: Self = Self(u64::MAX);

    #[inline]
    pub(super) fn at_or_before(offset: Duration) -> Self {
        offset.as_millis().try_into().map_or(Self::NEVER, Self)
    }

    #[inline]
    pub(super) fn at_or_after(offset: Duration) -> Self {
        Self::at_or_before(offset.saturating_add(Duration::from_nanos(999_999)))
    }

    pub(super) fn offset(self) -> Option<Duration> {
        (self != Self::NEVER).then(|| Duration::from_millis(self.0))
    }
}

impl Default for Tick {
    fn default() -> Self {
        Self::NEVER
    }
}

#[derive(Clone, Copy)]
pub(super) struct Key {
    id: u64,
    /// Where the entry was put. A sweep may since have moved it towards the front.
    index: usize,
}

struct TimerEntry {
    id: u64,
    due: Tick,
    /// `None` once the entry is dead: cancelled or woken.
    waker: Option<Waker>,
}

#[derive(Default)]
pub(super) struct TimerTable {
    /// In order of `id`.
    entries: Vec<TimerEntry>,
    /// The tick and index of every live entry and of some dead ones, earliest on top.
    deadlines: BinaryHeap<Reverse<(Tick, usize)>>,
    dead: usize,
    next_id: u64,
    /// The timer thread looks at this table again by this tick, which no live entry comes before.
    /// It stands when its entry is cancelled, so the timeouts that follow need not wake the thread.
    next_scan: Tick,
}

impl TimerTable {
    /// With the key comes `true` if the timer thread meant to sleep past `due`, and the caller must
    /// wake it.
    #[inline]
    pub(super) fn insert(&mut self, due: Tick, waker: Waker) -> (Key, bool) {
        let key = Key { id: self.next_id, index: self.entries.len() };
        self.next_id += 1;
        self.entries.push(TimerEntry { id: key.id, due, waker: Some(waker) });
        self.deadlines.push(Reverse((due, key.index)));
        let sooner = due < self.next_scan;
        self.next_scan = self.next_scan.min(due);
        (key, sooner)
    }

    /// `None` if the entry has been woken.
    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> Option<Waker> {
        let index = match self.entries.get(key.index) {
            Some(entry) if entry.id == key.id => key.index,
            _ => self.entries.binary_search_by_key(&key.id, |entry| entry.id).ok()?,
        };
        self.take_waker(index)
    }

    /// Handles one entry, so that the lock is held briefly however many are due. Gives its waker,
    /// unless it was dead. Once nothing is due, breaks with the tick of the next scan.
    pub(super) fn expire_one(&mut self, now: Tick) -> ControlFlow<Tick, Option<Waker>> {
        if now < self.next_scan {
            return Break(self.next_scan);
        }
        match self.deadlines.peek() {
            Some(&Reverse((due, index))) if due <= now || self.entries[index].waker.is_none() => {
                self.deadlines.pop();
                Continue(self.take_waker(index))
            }
            earliest => {
                self.next_scan = earliest.map_or(Tick::NEVER, |Reverse((due, _))| *due);
                Break(self.next_scan)
            }
        }
    }

    #[inline]
    fn take_waker(&mut self, index: usize) -> Option<Waker> {
        let waker = self.entries[index].waker.take()?;
        self.dead += 1;
        if self.dead > FEW_DEAD.max(self.entries.len() / 2) {
            self.sweep();
        }
        Some(waker)
    }

    #[cold]
    fn sweep(&mut self) {
        self.entries.retain(|entry| entry.waker.is_some());
        self.dead = 0;
        self.deadlines.clear();
        let live = self.entries.iter().enumerate();
        self.deadlines.extend(live.map(|(index, entry)| Reverse((entry.due, index))));
        // A steady load fills twice its live entries between sweeps, and must not reallocate.
        if let Some(enough) = smaller_capacity(self.entries.len(), self.entries.capacity()) {
            self.entries.shrink_to(enough);
            self.deadlines.shrink_to(enough);
        }
    }
}
