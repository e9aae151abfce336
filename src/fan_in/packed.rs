//! Successes whose value has no size, kept without their slots.
//!
//! A loop on `pending_below` leaves its values in. If they are `()`, all that there is to keep of
//! each is its index, and neighbouring indices make one range. So such a loop's memory follows its
//! failures and its running workers, and not the number of its jobs.

use crate::cell::Unshared;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

/// Successes are packed once this many are in slots. That spreads the cost of finding their ranges.
const WORTH_PACKING: usize = if cfg!(latchwork_loom) { 2 } else { 256 };

/// The packed successes. They all finished before any result that is in a slot, and they leave in
/// the order of starting.
pub(super) struct Packed<T> {
    /// The start of each range of indices, by its end. No two ranges touch.
    starts_by_end: BTreeMap<usize, usize>,
    /// One value for each index. They have no size, so this allocates nothing, and any of them will
    /// do for any index.
    values: Unshared<Vec<T>>,
    /// The length of `values`, which cannot be read through a shared reference.
    len: usize,
}

impl<T> Packed<T> {
    /// If this is false, nothing is ever packed, and the checks for it compile to nothing.
    const IS_POSSIBLE: bool = size_of::<T>() == 0;

    pub(super) fn new() -> Self {
        Self { starts_by_end: BTreeMap::new(), values: Unshared::default(), len: 0 }
    }

    /// Whether that many successes in slots should be packed.
    #[inline]
    pub(super) fn is_due(successes: usize) -> bool {
        Self::IS_POSSIBLE && successes >= WORTH_PACKING
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        if Self::IS_POSSIBLE { self.len } else { 0 }
    }

    #[inline]
    pub(super) fn lowest(&self) -> Option<usize> {
        if self.len() == 0 {
            return None;
        }
        self.starts_by_end.first_key_value().map(|(_, start)| *start)
    }

    /// Adds the successes with these `indices`, which are sorted. `take` gives the value of each.
    pub(super) fn add(&mut self, indices: &[usize], mut take: impl FnMut(usize) -> T) {
        self.values.get_mut().extend(indices.iter().map(|index| take(*index)));
        self.len += indices.len();
        for neighbours in indices.chunk_by(|left, right| left + 1 == *right) {
            let start = neighbours[0];
            self.add_range(start..start + neighbours.len());
        }
    }

    /// Adds a range, and merges it with the ranges that it touches.
    fn add_range(&mut self, Range { start, end }: Range<usize>) {
        let start = self.starts_by_end.remove(&start).unwrap_or(start);
        match self.starts_by_end.range_mut(end..).next() {
            Some((_, next_start)) if *next_start == end => *next_start = start,
            _ => _ = self.starts_by_end.insert(end, start),
        }
    }

    /// Takes out the success with the lowest index, and returns that index and the value.
    #[inline]
    pub(super) fn take_lowest(&mut self) -> Option<(usize, T)> {
        if self.len() == 0 {
            return None;
        }
        let mut range = self.starts_by_end.first_entry()?;
        let index = *range.get();
        if index + 1 == *range.key() {
            range.remove();
        } else {
            *range.get_mut() += 1;
        }
        self.len -= 1;
        Some((index, self.values.get_mut().pop()?))
    }

    /// Takes out every value, and forgets the indices.
    pub(super) fn take_values(&mut self) -> Vec<T> {
        self.starts_by_end.clear();
        self.len = 0;
        mem::take(self.values.get_mut())
    }
}
