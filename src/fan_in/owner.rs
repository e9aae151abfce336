//! The owner's side: issuing tickets, collecting those that have finished, and stopping the rest.

use super::arrivals::Arrivals;
use super::batches::{Batch, Batches};
use super::common::{Receiver, Sender};
use super::handles::HandleCount;
use super::packed::Packed;
use super::shared::{Goal, Shared};
use super::slots::MAX_TICKETS;
use super::summary::Unfinished;
use super::worker::{Name, Worker};
use crate::sync::Arc;
use crate::unwind::Panics;
use crate::work::Outcome;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::task::Waker;
use core::{iter, mem};

/// The names of the tickets whose result has not been taken out, by index.
pub(super) type Names = BTreeMap<usize, Name>;

/// What becomes of the workers when the owner leaves.
pub(super) enum Workers {
    Cancel,
    Detach,
}

pub(super) struct Owner<T, E> {
    pub(super) shared: Arc<Shared>,
    pub(super) batches: Batches<Outcome<T, E>>,
    pub(super) arrivals: Arrivals,
    pub(super) packed: Packed<T>,
    pub(super) names: Names,
    pub(super) handle_count: HandleCount,
    /// The index of the next ticket.
    pub(super) issued: usize,
    /// How many tickets' results have not been taken out.
    pub(super) len: usize,
    /// Whether `shared` may have a waker. With this, a wait that ends at once need not look there.
    has_left_waker: bool,
}

impl<T, E> Owner<T, E> {
    pub(super) fn new() -> Self {
        Self {
            shared: Arc::new(Shared::new()),
            batches: Batches::new(),
            arrivals: Arrivals::default(),
            packed: Packed::new(),
            names: Names::new(),
            handle_count: HandleCount::default(),
            issued: 0,
            len: 0,
            has_left_waker: false,
        }
    }

    /// How many tickets had not finished at the last [`collect`](Self::collect).
    #[inline]
    pub(super) fn unfinished(&self) -> usize {
        self.len - self.finished()
    }

    /// How many results have been collected, and have not been taken out.
    #[inline]
    pub(super) fn finished(&self) -> usize {
        self.arrivals.len() + self.packed.len()
    }

    /// How many of the [`finished`](Self::finished) results are successes.
    #[inline]
    pub(super) fn successes(&self) -> usize {
        self.arrivals.successes() + self.packed.len()
    }

    #[inline]
    #[track_caller]
    pub(super) fn issue(&mut self) -> Sender<Outcome<T, E>> {
        assert!(self.issued < MAX_TICKETS, "a FanIn has run out of ticket indices");
        self.forget_reported();
        let slots_in_use = self.len - self.packed.len();
        let sender = self.batches.issue(self.issued, slots_in_use, &self.shared);
        self.issued += 1;
        self.len += 1;
        sender
    }

    /// Takes note of the tickets that have finished, and says whether there were any.
    #[inline]
    pub(super) fn collect(&mut self) -> bool {
        // Looking first saves a locked instruction when the list is empty.
        if self.shared.peek_list().is_none() {
            return false;
        }
        self.collect_list()
    }

    /// Collects tickets for a call that does not wait.
    pub(super) fn collect_between_waits(&mut self) {
        let found_more = self.collect();
        if found_more {
            // A ticket that has been collected no longer wakes `poll_next_finished`'s waker.
            Panics::around(|panics| self.shared.wake_owner(panics));
        }
    }

    #[inline]
    fn collect_list(&mut self) -> bool {
        let Some(newest) = self.shared.take_list() else { return false };
        self.arrivals.append(&mut self.batches, newest);
        true
    }

    /// Asks for `waker` to be woken at `goal`. Returns `false` if the goal is out of date, because
    /// more tickets have finished.
    #[inline(never)]
    pub(super) fn wake_at(&mut self, goal: Goal, waker: &Waker) -> bool {
        self.has_left_waker = true;
        self.shared.wake_at(goal, waker);
        let more_have_finished = self.collect_list();
        !more_have_finished
    }

    /// Releases the waker that [`wake_at`](Self::wake_at) stored, unless it has been woken.
    #[inline]
    pub(super) fn drop_waker(&mut self) {
        if self.has_left_waker {
            self.has_left_waker = false;
            self.shared.drop_waker();
        }
    }

    /// The indices of the tickets that have not finished by now, in order.
    pub(super) fn pending(&self) -> Vec<usize> {
        // These tickets have finished, but have not been collected.
        let older = |index: &usize| self.batches.link(*index).older();
        let mut finished: Vec<_> = iter::successors(self.shared.peek_list(), older).collect();
        finished.sort_unstable();
        let mut finished = finished.into_iter().peekable();

        let mut pending = Vec::new();
        for index in self.uncollected() {
            let has_finished = finished.next_if_eq(&index).is_some();
            if !has_finished {
                pending.push(index);
            }
        }
        pending
    }

    /// The tickets that had not finished at the last [`collect`](Self::collect), in order. Only the
    /// owner collects, so no worker can change this list.
    pub(super) fn list_unfinished(&self) -> Vec<Unfinished> {
        let mut unfinished = Vec::with_capacity(self.unfinished());
        for index in self.uncollected() {
            let name = self.names.get(&index).cloned();
            unfinished.push(Unfinished(Worker { index, name }));
        }
        unfinished
    }

    /// The indices of the tickets that have not been collected, in order.
    fn uncollected(&self) -> impl Iterator<Item = usize> {
        self.batches.iter().flat_map(|slots| {
            let start = slots.common().start;
            slots.uncollected().map(move |offset| start + offset)
        })
    }

    pub(super) fn cancel(&self, panics: &mut Panics) {
        self.shared.mark_cancelled();
        for slots in self.batches.iter() {
            for waker in slots.revoke() {
                panics.wake(waker);
            }
            panics.catch(|| slots.common().cancel.count_down());
        }
    }

    fn detach(&mut self, panics: &mut Panics) {
        self.close_and_leave_handles();
        // A stored waker may own its task, which owns the slot that stores the waker.
        panics.drop_each(self.batches.iter().flat_map(Receiver::revoke));
    }

    /// Drops every result. From here on, each ticket drops its own.
    ///
    /// The handles that are not detached go with `batches`, when the workers have been told.
    pub(super) fn close(&mut self, workers: Workers) {
        let mut panics = Panics::default();
        // A wait that was forgotten, or `poll_next_finished`, may have left a waker.
        panics.catch(|| self.drop_waker());

        let has_workers = self.unfinished() > 0;
        self.len = 0;
        self.arrivals = Arrivals::default();
        if has_workers {
            match workers {
                Workers::Cancel => {
                    self.batches.iter_mut().for_each(|batch| batch.slots.close());
                    self.cancel(&mut panics);
                }
                Workers::Detach => self.detach(&mut panics),
            }
        }
        for Batch { slots, .. } in self.batches.iter_mut() {
            panics.drop_each(slots.open().map(|offset| slots.take(offset)));
        }
        let packed = self.packed.take_values();
        if mem::needs_drop::<T>() {
            panics.drop_each(packed);
        }
        panics.resume();
    }
}

impl<T, E> Drop for Owner<T, E> {
    fn drop(&mut self) {
        self.close(Workers::Cancel);
    }
}
