//! The order in which tickets finished: a doubly linked list through their slots.

use super::batches::{Batches, Taken};
use super::kind::Kind;
use crate::work::Outcome;
use alloc::vec::Vec;
use core::iter;

#[derive(Clone, Copy)]
struct Ends {
    oldest: usize,
    newest: usize,
}

/// The results of one [`Kind`].
#[derive(Default)]
struct OfKind {
    len: usize,
    /// No result of this kind is older than this ticket. The cursor only moves forwards, so finding
    /// the oldest of a kind takes constant time, amortised.
    cursor: Option<usize>,
}

/// The collected tickets whose results are in their slots.
///
/// The oldest ticket's `older` link and the newest ticket's `newer` link mean nothing.
#[derive(Default)]
pub(super) struct Arrivals {
    /// `None` while the list is empty.
    ends: Option<Ends>,
    successes: OfKind,
    failures: OfKind,
    /// The ticket whose slot holds [`Outcome::Reported`]. It counts as neither kind.
    reported: Option<usize>,
    /// The oldest ticket that [`next_unvisited`](Self::next_unvisited) has not returned.
    unvisited: Option<usize>,
}

impl Arrivals {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.successes.len + self.failures.len + usize::from(self.reported.is_some())
    }

    #[inline]
    pub(super) fn successes(&self) -> usize {
        self.successes.len
    }

    #[inline]
    pub(super) fn failures(&self) -> usize {
        self.failures.len
    }

    #[inline]
    pub(super) fn reported(&self) -> Option<usize> {
        self.reported
    }

    #[inline]
    fn of_kind(&mut self, kind: Kind) -> &mut OfKind {
        match kind {
            Kind::Success => &mut self.successes,
            Kind::Failure => &mut self.failures,
        }
    }

    #[inline]
    fn cursors(&mut self) -> [&mut Option<usize>; 3] {
        [&mut self.successes.cursor, &mut self.failures.cursor, &mut self.unvisited]
    }

    /// Collects a list of finished tickets, which leads from `newest` through their `older` links.
    pub(super) fn append<T, E>(&mut self, batches: &mut Batches<Outcome<T, E>>, newest: usize) {
        let mut oldest = newest;
        let mut next = Some(newest);
        while let Some(index) = next {
            let (slots, offset) = batches.slots_of(index);
            next = slots.link(offset).older();
            // This also marks the ticket as collected.
            slots.link(offset).set_newer(oldest);
            oldest = index;
            let outcome = slots.peek(offset).expect("the ticket has finished");
            self.of_kind(Kind::of_new(outcome)).len += 1;
        }
        for cursor in self.cursors() {
            cursor.get_or_insert(oldest);
        }
        if let Some(earlier) = self.ends {
            join(batches, earlier.newest, oldest);
            oldest = earlier.oldest;
        }
        self.ends = Some(Ends { oldest, newest });
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<usize> {
        self.ends.map(|ends| ends.oldest)
    }

    /// The oldest success, or the oldest failure.
    #[inline]
    pub(super) fn oldest_of_kind<T, E>(
        &mut self,
        batches: &mut Batches<Outcome<T, E>>,
        kind: Kind,
    ) -> Option<usize> {
        let results = self.of_kind(kind);
        if results.len == 0 {
            return None;
        }
        loop {
            let (slots, offset) = batches.slots_of(results.cursor?);
            if Kind::of(slots.peek(offset)?) == Some(kind) {
                return results.cursor;
            }
            results.cursor = Some(slots.link(offset).newer());
        }
    }

    /// Returns each ticket of the list once, oldest first.
    #[inline]
    pub(super) fn next_unvisited<V>(&mut self, batches: &mut Batches<V>) -> Option<usize> {
        let index = self.unvisited.take()?;
        if index != self.ends?.newest {
            let (slots, offset) = batches.slots_of(index);
            self.unvisited = Some(slots.link(offset).newer());
        }
        Some(index)
    }

    /// Every ticket in the list, in the order of starting.
    pub(super) fn sorted<V>(&self, batches: &Batches<V>) -> Vec<usize> {
        let newer = |index: &usize| Some(batches.link(*index).newer());
        let mut indices = Vec::with_capacity(self.len());
        indices.extend(iter::successors(self.oldest(), newer).take(self.len()));
        indices.sort_unstable();
        indices
    }

    /// Takes a failure out of its slot, and leaves [`Outcome::Reported`] in its place. No other
    /// slot holds that.
    pub(super) fn mark_reported<T, E>(
        &mut self,
        batches: &mut Batches<Outcome<T, E>>,
        index: usize,
    ) -> Outcome<T, E> {
        debug_assert!(self.reported.is_none());
        self.failures.len -= 1;
        self.reported = Some(index);
        let (slots, offset) = batches.slots_of(index);
        slots.replace(offset, Outcome::Reported).expect("the ticket has finished")
    }

    /// Takes a ticket out of the list, and its result out of its slot.
    #[inline(never)]
    pub(super) fn take<T, E>(
        &mut self,
        batches: &mut Batches<Outcome<T, E>>,
        index: usize,
    ) -> Outcome<T, E> {
        let ends = self.ends.expect("the ticket is in the list");
        let Taken { value: outcome, older, newer } = batches.take(index);
        let older = if index == ends.oldest { None } else { older };
        let newer = if index == ends.newest { None } else { Some(newer) };
        match (older, newer) {
            (None, None) => self.ends = None,
            (None, Some(newer)) => self.ends = Some(Ends { oldest: newer, ..ends }),
            (Some(older), None) => self.ends = Some(Ends { newest: older, ..ends }),
            (Some(older), Some(newer)) => join(batches, older, newer),
        }
        for cursor in self.cursors() {
            if *cursor == Some(index) {
                *cursor = newer;
            }
        }
        match Kind::of(&outcome) {
            Some(kind) => self.of_kind(kind).len -= 1,
            None => self.reported = None,
        }
        outcome
    }
}

/// Makes two tickets neighbours in the list.
fn join<V>(batches: &Batches<V>, older: usize, newer: usize) {
    batches.link(older).set_newer(newer);
    batches.link(newer).set_older(Some(older));
}
