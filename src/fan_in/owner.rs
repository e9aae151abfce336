//! The owner's side: issuing tickets, collecting those that have finished, and taking results out.

use super::arrivals::{Arrival, Arrivals};
use super::batches::{Batches, Entry};
use super::failure::{Failure, Outcome};
use super::shared::{Goal, MAX_TICKETS, Shared};
use super::slots::Sender;
use crate::sync::Arc;
use crate::unwind::Panics;
use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::task::Waker;
use core::{iter, mem};

/// The names of the tickets whose result has not been taken out, by index.
pub(super) type Names = BTreeMap<usize, Cow<'static, str>>;

/// Whether the workers are to go on without the owner.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Workers {
    Cancel,
    Detach,
}

/// A ticket whose result has not been taken out is unfinished, a success or a failure. The numbers
/// are as of the last [`collect`](Self::collect).
pub(super) struct Owner<T, E> {
    pub(super) shared: Arc<Shared>,
    pub(super) batches: Batches<Outcome<T, E>>,
    pub(super) names: Names,
    issued: usize,
    pub(super) unfinished: usize,
    pub(super) successes: Arrivals,
    pub(super) failures: Arrivals,
}

impl<T, E> Owner<T, E> {
    pub(super) fn new() -> Self {
        Self {
            shared: Arc::new(Shared::new()),
            batches: Batches::new(),
            names: Names::new(),
            issued: 0,
            unfinished: 0,
            successes: Arrivals::default(),
            failures: Arrivals::default(),
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.unfinished + self.successes.len() + self.failures.len()
    }

    #[inline]
    #[track_caller]
    pub(super) fn issue(&mut self) -> Sender<Outcome<T, E>> {
        assert!(self.issued < MAX_TICKETS, "a FanIn has run out of ticket indices");
        let sender = self.batches.issue(self.issued, self.len(), &self.shared);
        self.issued += 1;
        self.unfinished += 1;
        sender
    }

    /// Takes note of the tickets that have finished, and says whether there were any.
    #[inline]
    pub(super) fn collect(&mut self) -> bool {
        self.shared.peek_list().is_some() && self.collect_list()
    }

    /// Asks for `waker` to be woken at `goal`. Returns `false` if the goal is out of date, because
    /// more tickets have finished.
    #[inline]
    pub(super) fn wake_at(&mut self, goal: Goal, waker: &Waker) -> bool {
        self.shared.wake_at(goal, waker);
        !self.collect_list()
    }

    fn collect_list(&mut self) -> bool {
        // The list runs newest first, so it is turned round.
        let (mut older, mut next) = (self.shared.take_list(), None);
        while let Some(index) = older {
            let (entry, offset) = self.batches.get_mut(index);
            let link = entry.slots.link(offset);
            older = link.get();
            link.set(next.replace(index));
        }
        let found_any = next.is_some();
        while let Some(index) = next {
            let (Entry { slots, unfinished }, offset) = self.batches.get_mut(index);
            next = slots.link(offset).get();
            slots.link(offset).mark_collected();
            unfinished.remove(offset);
            let succeeded = slots.peek(offset).is_some_and(Outcome::is_ok);
            let of_its_kind = if succeeded { &mut self.successes } else { &mut self.failures };
            of_its_kind.push(Arrival { rank: self.issued - self.unfinished, index });
            self.unfinished -= 1;
        }
        found_any
    }

    /// The indices of the tickets that have not finished by now, in order.
    pub(super) fn pending(&self) -> Vec<usize> {
        let older = |index: &usize| {
            let (entry, offset) = self.batches.get(*index);
            entry.slots.link(offset).get()
        };
        let mut finished: Vec<_> = iter::successors(self.shared.peek_list(), older).collect();
        finished.sort_unstable();
        let mut finished = finished.into_iter().peekable();
        let uncollected = self.batches.iter().flat_map(|Entry { slots, unfinished }| {
            unfinished.map(|offset| slots.header().start + offset)
        });
        uncollected.filter(|index| finished.next_if_eq(index).is_none()).collect()
    }

    /// Takes out a result that has been removed from its [`Arrivals`].
    #[inline]
    fn take(&mut self, index: usize) -> Result<T, Failure<E>> {
        let name = if self.names.is_empty() { None } else { self.names.remove(&index) };
        self.batches.take(index).map_err(|cause| Failure::new(index, name, cause))
    }

    /// Takes out the oldest success.
    #[inline]
    pub(super) fn take_success(&mut self) -> Option<T> {
        let index = self.successes.pop()?;
        self.take(index).ok()
    }

    /// Takes out the oldest failure.
    #[inline]
    pub(super) fn take_failure(&mut self) -> Option<Failure<E>> {
        let index = self.failures.pop()?;
        self.take(index).err()
    }

    #[inline]
    fn pop_oldest(&mut self) -> Option<usize> {
        match (self.successes.oldest(), self.failures.oldest()) {
            (Some(success), Some(failure)) if failure.rank < success.rank => self.failures.pop(),
            _ => self.successes.pop().or_else(|| self.failures.pop()),
        }
    }

    /// Takes out the oldest result of either kind.
    #[inline]
    pub(super) fn take_oldest(&mut self) -> Option<Result<T, Failure<E>>> {
        self.pop_oldest().map(|index| self.take(index))
    }

    /// Takes out the result of the lowest index, if that ticket has been collected.
    #[inline]
    pub(super) fn take_lowest(&mut self) -> Option<Result<T, Failure<E>>> {
        let (index, _) = self.batches.lowest().filter(|(_, collected)| *collected)?;
        let result = self.take(index);
        if result.is_ok() { &mut self.successes } else { &mut self.failures }.remove_lowest(index);
        Some(result)
    }

    /// Takes out every collected result, in ticket order.
    pub(super) fn take_collected(&mut self) -> Vec<Result<T, Failure<E>>> {
        let mut results = Vec::with_capacity(self.len() - self.unfinished);
        results.extend(iter::from_fn(|| self.take_lowest()));
        // Those behind an unfinished ticket.
        let mut rest: Vec<_> = iter::from_fn(|| self.pop_oldest()).collect();
        rest.sort_unstable();
        results.extend(rest.into_iter().map(|index| self.take(index)));
        results
    }

    pub(super) fn cancel(&self, panics: &mut Panics) {
        self.shared.mark_cancelled();
        for Entry { slots, unfinished } in self.batches.iter() {
            unfinished
                .filter_map(|offset| slots.cancel(offset))
                .for_each(|waker| panics.wake(waker));
            panics.catch(|| slots.header().cancel.count_down());
        }
    }

    /// Drops every result. From here on, each ticket drops its own.
    pub(super) fn close(&mut self, workers: Workers) {
        let mut panics = Panics::default();
        // A wait that was forgotten, or `poll_next_finished`, may have left a waker.
        panics.catch(|| drop(self.shared.owner.take()));
        if mem::take(&mut self.unfinished) > 0 {
            for Entry { slots, unfinished } in self.batches.iter_mut() {
                (*unfinished).for_each(|offset| slots.close(offset));
            }
            if workers == Workers::Cancel {
                self.cancel(&mut panics);
            }
        }
        for Entry { slots, .. } in self.batches.iter_mut() {
            slots.open().for_each(|offset| _ = panics.catch(|| drop(slots.take(offset))));
        }
        panics.resume();
    }
}

impl<T, E> Drop for Owner<T, E> {
    fn drop(&mut self) {
        self.close(Workers::Cancel);
    }
}
