//! The owner's side: issuing tickets, collecting those that have finished, and taking results out.

use super::arrivals::Arrivals;
use super::batches::Batches;
use super::failure::{Failure, Outcome};
use super::shared::{Goal, MAX_TICKETS, Shared};
use super::slots::{Receiver, Sender};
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
pub(super) enum Workers {
    Cancel,
    Detach,
}

pub(super) struct Owner<T, E> {
    pub(super) shared: Arc<Shared>,
    pub(super) batches: Batches<Outcome<T, E>>,
    pub(super) arrivals: Arrivals,
    pub(super) names: Names,
    issued: usize,
    /// How many tickets' results have not been taken out.
    pub(super) len: usize,
}

impl<T, E> Owner<T, E> {
    pub(super) fn new() -> Self {
        Self {
            shared: Arc::new(Shared::new()),
            batches: Batches::new(),
            names: Names::new(),
            issued: 0,
            len: 0,
            arrivals: Arrivals::default(),
        }
    }

    /// As of the last [`collect`](Self::collect).
    #[inline]
    pub(super) fn unfinished(&self) -> usize {
        self.len - self.arrivals.len()
    }

    #[inline]
    #[track_caller]
    pub(super) fn issue(&mut self) -> Sender<Outcome<T, E>> {
        assert!(self.issued < MAX_TICKETS, "a FanIn has run out of ticket indices");
        let sender = self.batches.issue(self.issued, self.len, &self.shared);
        self.issued += 1;
        self.len += 1;
        sender
    }

    /// Takes note of the tickets that have finished, and says whether there were any.
    #[inline]
    pub(super) fn collect(&mut self) -> bool {
        self.shared.peek_list().is_some() && self.collect_list()
    }

    /// Asks for `waker` to be woken at `goal`. Returns `false` if the goal is out of date, because
    /// more tickets have finished.
    #[inline(never)]
    pub(super) fn wake_at(&mut self, goal: Goal, waker: &Waker) -> bool {
        self.shared.wake_at(goal, waker);
        !self.collect_list()
    }

    #[inline]
    fn collect_list(&mut self) -> bool {
        let list = self.shared.take_list();
        list.map(|newest| self.arrivals.append(&mut self.batches, newest)).is_some()
    }

    /// The indices of the tickets that have not finished by now, in order.
    pub(super) fn pending(&self) -> Vec<usize> {
        let older = |index: &usize| self.batches.link(*index).older();
        let mut finished: Vec<_> = iter::successors(self.shared.peek_list(), older).collect();
        finished.sort_unstable();
        let mut finished = finished.into_iter().peekable();
        let uncollected = self
            .batches
            .iter()
            .flat_map(|batch| batch.uncollected().map(|offset| batch.header().start + offset));
        uncollected.filter(|index| finished.next_if_eq(index).is_none()).collect()
    }

    /// Takes out the result of a collected ticket.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> Result<T, Failure<E>> {
        self.len -= 1;
        let name = if self.names.is_empty() { None } else { self.take_name(index) };
        self.arrivals.take(&mut self.batches, index).into_result(index, name)
    }

    #[inline(never)]
    fn take_name(&mut self, index: usize) -> Option<Cow<'static, str>> {
        self.names.remove(&index)
    }

    /// Takes out the oldest success.
    pub(super) fn take_success(&mut self) -> Option<T> {
        let index = self.arrivals.oldest_of_kind(&mut self.batches, true)?;
        self.take(index).ok()
    }

    /// Takes out the oldest failure.
    #[inline]
    pub(super) fn take_failure(&mut self) -> Option<Failure<E>> {
        let index = self.arrivals.oldest_of_kind(&mut self.batches, false)?;
        self.take(index).err()
    }

    /// Takes out every collected result, in ticket order.
    pub(super) fn take_collected(&mut self, mut take: impl FnMut(Result<T, Failure<E>>)) {
        if self.unfinished() > 0 {
            let mut indices: Vec<_> = self.arrivals.indices(&self.batches).collect();
            indices.sort_unstable();
            return indices.into_iter().for_each(|index| take(self.take(index)));
        }
        // Nothing is left behind, so no links need mending.
        (self.len, self.arrivals) = (0, Arrivals::default());
        let mut names = mem::take(&mut self.names).into_iter().peekable();
        for mut batch in self.batches.drain() {
            for offset in batch.open() {
                let index = batch.header().start + offset;
                let name = names.next_if(|(named, _)| *named == index).map(|(_, name)| name);
                take(batch.take(offset).expect("it has finished").into_result(index, name));
            }
        }
    }

    pub(super) fn cancel(&self, panics: &mut Panics) {
        self.shared.mark_cancelled();
        for batch in self.batches.iter() {
            batch.revoke().for_each(|waker| panics.wake(waker));
            panics.catch(|| batch.header().cancel.count_down());
        }
    }

    /// Drops every result. From here on, each ticket drops its own.
    pub(super) fn close(&mut self, workers: Workers) {
        let mut panics = Panics::default();
        // A wait that was forgotten, or `poll_next_finished`, may have left a waker.
        panics.catch(|| self.shared.drop_waker());
        if mem::take(&mut self.len) > mem::take(&mut self.arrivals).len() {
            self.batches.iter_mut().for_each(Receiver::close);
            match workers {
                Workers::Cancel => self.cancel(&mut panics),
                // A waker may own its task, which owns the slot.
                Workers::Detach => panics.drop_each(self.batches.iter().flat_map(Receiver::revoke)),
            }
        }
        for batch in self.batches.iter_mut() {
            panics.drop_each(batch.open().map(|offset| batch.take(offset)));
        }
        panics.resume();
    }
}

impl<T, E> Drop for Owner<T, E> {
    fn drop(&mut self) {
        self.close(Workers::Cancel);
    }
}
