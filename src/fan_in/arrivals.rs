//! The order in which tickets finished: a doubly linked list through their slots.

use super::batches::Batches;
use super::failure::Outcome;

/// The results of one kind: successes or failures.
#[derive(Default)]
pub(super) struct Kind {
    pub(super) len: usize,
    /// None of this kind is older than this ticket. It only moves forwards, so finding the oldest
    /// of a kind is constant time, amortised.
    cursor: Option<usize>,
}

/// The collected tickets whose results have not been taken out. The oldest one's `older` link and
/// the newest one's `newer` link mean nothing.
#[derive(Default)]
pub(super) struct Arrivals {
    /// The oldest and the newest.
    ends: Option<(usize, usize)>,
    pub(super) successes: Kind,
    pub(super) failures: Kind,
}

impl Arrivals {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.successes.len + self.failures.len
    }

    /// Collects a list of finished tickets, of which `newest` is the first.
    pub(super) fn append<T, E>(&mut self, batches: &mut Batches<Outcome<T, E>>, newest: usize) {
        let (mut next, mut oldest, mut len, mut failures) = (Some(newest), newest, 0, 0);
        while let Some(index) = next {
            let (batch, offset) = batches.get_mut(index);
            next = batch.link(offset).older();
            batch.link(offset).set_newer(core::mem::replace(&mut oldest, index));
            failures += usize::from(!batch.peek(offset).is_some_and(Outcome::is_value));
            len += 1;
        }
        self.successes.len += len - failures;
        self.failures.len += failures;
        self.successes.cursor.get_or_insert(oldest);
        self.failures.cursor.get_or_insert(oldest);
        if let Some((first, last)) = self.ends {
            join(batches, last, oldest);
            oldest = first;
        }
        self.ends = Some((oldest, newest));
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<usize> {
        self.ends.map(|(oldest, _)| oldest)
    }

    /// The oldest success, or the oldest failure.
    #[inline]
    pub(super) fn oldest_of_kind<T, E>(
        &mut self,
        batches: &mut Batches<Outcome<T, E>>,
        succeeded: bool,
    ) -> Option<usize> {
        let kind = if succeeded { &mut self.successes } else { &mut self.failures };
        while kind.len > 0 {
            let (batch, offset) = batches.get_mut(kind.cursor?);
            if batch.peek(offset).is_some_and(Outcome::is_value) == succeeded {
                return kind.cursor;
            }
            kind.cursor = Some(batch.link(offset).newer());
        }
        None
    }

    /// Oldest first.
    pub(super) fn indices<V>(&self, batches: &Batches<V>) -> impl Iterator<Item = usize> {
        let newer = |index: &usize| Some(batches.link(*index).newer());
        core::iter::successors(self.oldest(), newer).take(self.len())
    }

    /// Takes out the result of a ticket in this list.
    #[inline(never)]
    pub(super) fn take<T, E>(
        &mut self,
        batches: &mut Batches<Outcome<T, E>>,
        index: usize,
    ) -> Outcome<T, E> {
        let (outcome, older, newer) = batches.take(index);
        let (oldest, newest) = self.ends.expect("the ticket is in the list");
        let (older, newer) =
            (older.filter(|_| index != oldest), (index != newest).then_some(newer));
        match (older, newer) {
            (None, None) => self.ends = None,
            (None, Some(newer)) => self.ends = Some((newer, newest)),
            (Some(older), None) => self.ends = Some((oldest, older)),
            (Some(older), Some(newer)) => join(batches, older, newer),
        }
        for kind in [&mut self.successes, &mut self.failures] {
            if kind.cursor == Some(index) {
                kind.cursor = newer;
            }
        }
        self.successes.len -= usize::from(outcome.is_value());
        self.failures.len -= usize::from(!outcome.is_value());
        outcome
    }
}

fn join<V>(batches: &Batches<V>, older: usize, newer: usize) {
    batches.link(older).set_newer(newer);
    batches.link(newer).set_older(Some(older));
}
