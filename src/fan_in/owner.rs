//! The owner's side: issuing tickets, collecting their reports, and taking results out.

use super::failure::{Failure, Reason};
use super::results::{Report, Results, put_in_ticket_order};
use super::shared::Shared;
use super::ticket::Ticket;
use super::unfinished::Unfinished;
use super::wakeup::{Registration, Totals};
use crate::sync::Arc;
use crate::unwind::Panics;
use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::iter;
use core::task::Waker;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The names of the tickets whose result has not been taken out, by index.
pub(super) type Names = BTreeMap<usize, Cow<'static, str>>;

/// Every ticket whose result has not been taken out is in exactly one of these.
pub(super) struct State<T, E> {
    pub(super) unfinished: Unfinished<T, E>,
    pub(super) results: Results<T, E>,
}

impl<T, E> State<T, E> {
    /// Moves the tickets of a list taken from [`Shared`] from the one to the other.
    fn collect(&mut self, list: Option<usize>) {
        self.unfinished.remove_list(list, |report| self.results.add(report));
    }
}

pub(super) struct Owner<T, E> {
    shared: Arc<Shared>,
    /// The lock lets `&self` methods collect reports. No ticket takes it, `&mut self` methods go
    /// past it, and none of the user's code runs under it.
    state: Mutex<State<T, E>>,
    names: Names,
    registration: Registration,
}

impl<T, E> Owner<T, E> {
    pub(super) fn new() -> Self {
        let shared = Arc::new(Shared::new());
        let unfinished = Unfinished::new(Arc::clone(&shared));
        Self {
            shared,
            state: Mutex::new(State { unfinished, results: Results::new() }),
            names: Names::new(),
            registration: Registration::default(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State<T, E>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn state(&mut self) -> &mut State<T, E> {
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    #[track_caller]
    pub(super) fn issue(&mut self, name: Option<Cow<'static, str>>) -> Ticket<T, E> {
        let (index, batch) = self.state().unfinished.add();
        if let Some(name) = name {
            self.names.insert(index, name);
        }
        Ticket::new(index, batch)
    }

    pub(super) fn len(&self) -> usize {
        let state = self.lock();
        state.unfinished.len() + state.results.len()
    }

    /// The indices of the tickets that have not finished, and the names to go with them.
    pub(super) fn pending(&self) -> (Vec<usize>, &Names) {
        let mut state = self.lock();
        state.collect(self.shared.take_list());
        (state.unfinished.indices().collect(), &self.names)
    }

    pub(super) fn is_cancelled(&self) -> bool {
        self.shared.is_cancelled()
    }

    pub(super) fn cancel(&self) {
        self.shared.mark_cancelled();
        // Copied, so that the wakers run without the lock.
        let latches: Vec<_> = self.lock().unfinished.latches().cloned().collect();
        let mut panics = Panics::default();
        for latch in latches {
            panics.catch(|| latch.count_down());
        }
        panics.resume();
    }

    /// Brings the state up to date with the tickets.
    pub(super) fn collect(&mut self) -> &State<T, E> {
        let list = self.shared.take_list();
        let state = self.state();
        state.collect(list);
        state
    }

    /// See [`Registration::set`].
    pub(super) fn wake_at(&mut self, goals: Totals, waker: &Waker) {
        self.registration.set(&self.shared.wakeup, goals, waker);
    }

    pub(super) fn release_waker(&mut self) {
        self.registration.clear(&self.shared.wakeup);
    }

    /// Takes the oldest failure.
    pub(super) fn take_failure(&mut self) -> Option<Failure<E>> {
        let (index, reason) = self.state().results.take_failure()?;
        Some(self.failure(index, reason))
    }

    /// Takes the `count` oldest successes, or gives `None` if there are fewer.
    pub(super) fn take_successes(&mut self, count: usize) -> Option<Vec<T>> {
        let results = &mut self.state().results;
        let successes = (count <= results.successes()).then(|| results.take_successes(count))?;
        Some(self.values(successes))
    }

    pub(super) fn take_successes_in_ticket_order(&mut self) -> Vec<T> {
        let results = &mut self.state().results;
        let mut successes = results.take_successes(results.successes());
        put_in_ticket_order(&mut successes, |(index, _)| *index);
        self.values(successes)
    }

    /// Takes the oldest result.
    pub(super) fn take_next(&mut self) -> Option<Result<T, Failure<E>>> {
        let report = self.state().results.take_next()?;
        Some(self.result(report))
    }

    pub(super) fn take_results_in_ticket_order(&mut self) -> Vec<Result<T, Failure<E>>> {
        let results = &mut self.state().results;
        let mut reports = Vec::with_capacity(results.len());
        reports.extend(iter::from_fn(|| results.take_next()));
        put_in_ticket_order(&mut reports, |report| report.index);
        reports.into_iter().map(|report| self.result(report)).collect()
    }

    fn failure(&mut self, index: usize, reason: Reason<E>) -> Failure<E> {
        Failure { index, name: self.names.remove(&index), reason }
    }

    fn result(&mut self, Report { index, result }: Report<T, E>) -> Result<T, Failure<E>> {
        let name = self.names.remove(&index);
        result.map_err(|reason| Failure { index, name, reason })
    }

    fn values(&mut self, successes: Vec<(usize, T)>) -> Vec<T> {
        if !self.names.is_empty() {
            successes.iter().for_each(|(index, _)| drop(self.names.remove(index)));
        }
        successes.into_iter().map(|(_, value)| value).collect()
    }
}

impl<T, E> Drop for Owner<T, E> {
    fn drop(&mut self) {
        let mut panics = Panics::default();
        // A wait that was forgotten has left its waker behind.
        panics.catch(|| self.release_waker());
        if self.state().unfinished.len() > 0 {
            // From here on, each ticket drops its own result.
            let list = self.shared.close_list();
            self.state().collect(list);
            panics.catch(|| self.cancel());
        }
        while let Some(report) = self.state().results.take_next() {
            panics.catch(|| drop(report));
        }
        panics.resume();
    }
}
