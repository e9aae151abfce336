//! The results that the owner has collected and not yet handed to the user.
//!
//! Successes and failures queue apart, so that either kind is counted and taken without passing
//! over the other.

use super::failure::Reason;
use super::wakeup::Totals;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

/// A queue with room for no more than this is not worth shrinking.
const SMALL: usize = 64;

/// How one ticket ended.
pub(super) struct Report<T, E> {
    pub(super) index: usize,
    pub(super) result: Result<T, Reason<E>>,
}

struct Failed<E> {
    index: usize,
    reason: Reason<E>,
    /// How many tickets had ever succeeded when this one failed.
    after: usize,
}

pub(super) struct Results<T, E> {
    /// Each with its ticket's index. Both queues are in the order of arrival.
    successes: VecDeque<(usize, T)>,
    failures: VecDeque<Failed<E>>,
    totals: Totals,
}

impl<T, E> Results<T, E> {
    pub(super) fn new() -> Self {
        Self { successes: VecDeque::new(), failures: VecDeque::new(), totals: Totals::default() }
    }

    /// Everything that was ever added.
    pub(super) fn totals(&self) -> Totals {
        self.totals
    }

    pub(super) fn successes(&self) -> usize {
        self.successes.len()
    }

    pub(super) fn failures(&self) -> usize {
        self.failures.len()
    }

    pub(super) fn len(&self) -> usize {
        self.successes() + self.failures()
    }

    #[inline]
    pub(super) fn add(&mut self, Report { index, result }: Report<T, E>) {
        self.totals.finished += 1;
        match result {
            Ok(value) => {
                self.totals.succeeded += 1;
                self.successes.push_back((index, value));
            }
            Err(reason) => {
                self.totals.failed += 1;
                self.failures.push_back(Failed { index, reason, after: self.totals.succeeded });
            }
        }
    }

    /// Takes the `count` oldest successes.
    pub(super) fn take_successes(&mut self, count: usize) -> Vec<(usize, T)> {
        if count == self.successes.len() {
            return mem::take(&mut self.successes).into();
        }
        let taken = self.successes.drain(..count).collect();
        shrink(&mut self.successes);
        taken
    }

    /// Takes the oldest failure.
    pub(super) fn take_failure(&mut self) -> Option<(usize, Reason<E>)> {
        let Failed { index, reason, .. } = self.failures.pop_front()?;
        shrink(&mut self.failures);
        Some((index, reason))
    }

    /// Takes the oldest result of either kind.
    pub(super) fn take_next(&mut self) -> Option<Report<T, E>> {
        let successes_taken = self.totals.succeeded - self.successes.len();
        if self.failures.front().is_some_and(|failed| failed.after <= successes_taken) {
            let (index, reason) = self.take_failure()?;
            return Some(Report { index, result: Err(reason) });
        }
        let (index, value) = self.successes.pop_front()?;
        shrink(&mut self.successes);
        Some(Report { index, result: Ok(value) })
    }
}

/// Halves a queue's room once it is three quarters empty, which is constant time, amortised.
fn shrink<V>(queue: &mut VecDeque<V>) {
    if queue.capacity() > SMALL && queue.len() < queue.capacity() / 4 {
        queue.shrink_to(queue.len() * 2);
    }
}

/// Sorts `items` by their indices, which all differ. Linear if the indices leave no gap.
pub(super) fn put_in_ticket_order<V>(items: &mut [V], index: impl Fn(&V) -> usize) {
    let first = items.iter().map(&index).min().unwrap_or(0);
    if items.iter().any(|item| index(item) - first >= items.len()) {
        return items.sort_unstable_by_key(index);
    }
    for position in 0..items.len() {
        // Each swap puts one item in its final position.
        while index(&items[position]) - first != position {
            items.swap(position, index(&items[position]) - first);
        }
    }
}
