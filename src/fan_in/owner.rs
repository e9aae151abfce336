//! The owner's side: issuing tickets, collecting those that have finished, and taking results out.

use super::arrivals::Arrivals;
use super::batches::Batches;
use super::failure::Failure;
use super::finished::Finished;
use super::kind::Kind;
use super::shared::{Goal, MAX_TICKETS, Shared};
use super::slots::{Receiver, Sender};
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
    pub(super) names: Names,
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
            names: Names::new(),
            issued: 0,
            len: 0,
            has_left_waker: false,
        }
    }

    /// How many tickets had not finished at the last [`collect`](Self::collect).
    #[inline]
    pub(super) fn unfinished(&self) -> usize {
        self.len - self.arrivals.len()
    }

    #[inline]
    #[track_caller]
    pub(super) fn issue(&mut self) -> Sender<Outcome<T, E>> {
        assert!(self.issued < MAX_TICKETS, "a FanIn has run out of ticket indices");
        self.forget_reported();
        let sender = self.batches.issue(self.issued, self.len, &self.shared);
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
            let start = slots.header().start;
            slots.uncollected().map(move |offset| start + offset)
        })
    }

    /// Drops the handles of collected tickets, oldest first, until no more than `most` handles are
    /// kept, or no collected ticket has one.
    ///
    /// Without `std`, a handle's destructor can unwind into the caller. So a wait that takes out
    /// several results calls this before it takes the first, and then has none to lose.
    #[inline]
    pub(super) fn drop_handles_beyond(&mut self, most: usize) {
        while self.batches.handles() > most {
            let Some(index) = self.arrivals.next_to_lose_handle(&mut self.batches) else { return };
            self.batches.drop_handle(index);
        }
    }

    /// Takes out the result of a collected ticket.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> Finished<T, E> {
        if self.batches.handles() > 0 {
            self.batches.drop_handle(index);
        }
        self.len -= 1;
        let name = if self.names.is_empty() { None } else { self.take_name(index) };
        let outcome = self.arrivals.take(&mut self.batches, index);
        Finished { worker: Worker { index, name }, outcome }
    }

    #[inline(never)]
    fn take_name(&mut self, index: usize) -> Option<Name> {
        self.names.remove(&index)
    }

    /// Takes out the oldest success.
    pub(super) fn take_success(&mut self) -> Option<T> {
        let index = self.arrivals.oldest_of_kind(&mut self.batches, Kind::Success)?;
        self.take(index).into_result().ok()
    }

    /// Takes out the oldest failure.
    #[inline]
    pub(super) fn take_failure(&mut self) -> Option<Failure<E>> {
        let index = self.arrivals.oldest_of_kind(&mut self.batches, Kind::Failure)?;
        self.take(index).into_result().err()
    }

    /// Returns the oldest failure, and leaves `Reported` in its place.
    #[inline]
    pub(super) fn report_failure(&mut self) -> Option<Failure<E>> {
        let index = self.arrivals.oldest_of_kind(&mut self.batches, Kind::Failure)?;
        self.mark_reported(index).into_result().err()
    }

    #[cold]
    fn mark_reported(&mut self, index: usize) -> Finished<T, E> {
        // The marker then has no handle, so taking it out runs none of the user's code.
        self.batches.drop_handle(index);
        let name = self.names.get(&index).cloned();
        let outcome = self.arrivals.mark_reported(&mut self.batches, index);
        Finished { worker: Worker { index, name }, outcome }
    }

    /// Takes `Reported` out, if it is in.
    #[cold]
    pub(super) fn take_reported(&mut self) -> Option<Failure<E>> {
        let index = self.arrivals.reported()?;
        self.take(index).into_result().err()
    }

    /// Discards `Reported`, because the owner has gone on after that failure.
    #[inline]
    pub(super) fn forget_reported(&mut self) {
        if self.arrivals.reported().is_some() {
            self.take_reported();
        }
    }

    /// Takes out every collected result, and passes each to `receive`, in ticket order.
    pub(super) fn take_collected(&mut self, mut receive: impl FnMut(Finished<T, E>)) {
        if self.unfinished() == 0 {
            return self.take_everything(receive);
        }
        self.drop_handles_beyond(0);
        let mut indices: Vec<_> = self.arrivals.indices(&self.batches).collect();
        indices.sort_unstable();
        for index in indices {
            receive(self.take(index));
        }
    }

    /// A quicker [`take_collected`](Self::take_collected), for when every ticket has been
    /// collected. Nothing is left behind, so no links need mending.
    fn take_everything(&mut self, mut receive: impl FnMut(Finished<T, E>)) {
        self.batches.drop_all_handles();
        self.len = 0;
        self.arrivals = Arrivals::default();
        let mut names = mem::take(&mut self.names).into_iter().peekable();
        for mut slots in self.batches.drain() {
            for offset in slots.open() {
                let index = slots.header().start + offset;
                let named = names.next_if(|(named, _)| *named == index);
                let name = named.map(|(_, name)| name);
                let outcome = slots.take(offset).expect("the ticket has finished");
                receive(Finished { worker: Worker { index, name }, outcome });
            }
        }
    }

    pub(super) fn cancel(&self, panics: &mut Panics) {
        self.shared.mark_cancelled();
        for slots in self.batches.iter() {
            for waker in slots.revoke() {
                panics.wake(waker);
            }
            panics.catch(|| slots.header().cancel.count_down());
        }
    }

    fn detach(&mut self, panics: &mut Panics) {
        self.batches.detach();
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
                    self.batches.iter_mut().for_each(Receiver::close);
                    self.cancel(&mut panics);
                }
                Workers::Detach => self.detach(&mut panics),
            }
        }
        for slots in self.batches.iter_mut() {
            panics.drop_each(slots.open().map(|offset| slots.take(offset)));
        }
        panics.resume();
    }
}

impl<T, E> Drop for Owner<T, E> {
    fn drop(&mut self) {
        self.close(Workers::Cancel);
    }
}
