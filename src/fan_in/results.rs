//! How the owner takes collected results out, from their slots or from the packed successes.

use super::arrivals::Arrivals;
use super::failure::Failure;
use super::finished::Finished;
use super::kind::Kind;
use super::owner::Owner;
use super::packed::Packed;
use super::worker::{Name, Worker};
use crate::work::Outcome;
use alloc::vec::Vec;
use core::mem;

impl<T, E> Owner<T, E> {
    /// Takes out the result of a collected ticket that is in its slot.
    #[inline(always)]
    pub(super) fn take(&mut self, index: usize) -> Finished<T, E> {
        self.drop_handle(index);
        let worker = self.take_worker(index);
        let outcome = self.arrivals.take(&mut self.batches, index);
        Finished { worker, outcome }
    }

    /// Takes out the packed success with the lowest index.
    #[inline]
    pub(super) fn take_packed(&mut self) -> Option<Finished<T, E>> {
        let (index, value) = self.packed.take_lowest()?;
        Some(Finished { worker: self.take_worker(index), outcome: Outcome::Value(value) })
    }

    /// Takes out the result that came first.
    #[inline(always)]
    pub(super) fn take_oldest(&mut self) -> Option<Finished<T, E>> {
        if self.packed.len() > 0 {
            return self.take_packed();
        }
        let oldest = self.arrivals.oldest()?;
        Some(self.take(oldest))
    }

    /// Stops counting a worker whose result is leaving, and returns its index and its name.
    #[inline(always)]
    fn take_worker(&mut self, index: usize) -> Worker {
        self.len -= 1;
        let name = if self.names.is_empty() { None } else { self.take_name(index) };
        Worker { index, name }
    }

    #[inline(never)]
    fn take_name(&mut self, index: usize) -> Option<Name> {
        self.names.remove(&index)
    }

    /// Takes out the oldest success.
    pub(super) fn take_success(&mut self) -> Option<T> {
        if let Some(packed) = self.take_packed() {
            return packed.into_result().ok();
        }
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
        self.drop_handle(index);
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

    /// Frees the slots of the successes, if their values have no size and there are enough of them.
    /// The caller has seen that every collected result is a success.
    #[inline]
    pub(super) fn pack_if_due(&mut self) {
        if Packed::<T>::is_due(self.arrivals.successes()) {
            self.pack();
        }
    }

    #[inline(never)]
    fn pack(&mut self) {
        self.drop_collected_handles();
        // The whole list goes, so no links need mending.
        let indices = mem::take(&mut self.arrivals).sorted(&self.batches);
        self.packed.add(&indices, |index| match self.batches.take(index).value {
            Outcome::Value(value) => value,
            _ => unreachable!("every collected result is a success"),
        });
    }

    /// Takes out every collected result, and passes each to `receive`, in ticket order.
    pub(super) fn take_collected(&mut self, mut receive: impl FnMut(Finished<T, E>)) {
        if self.unfinished() == 0 && self.packed.len() == 0 {
            self.drop_every_handle();
            return self.empty_every_slot(receive);
        }
        self.drop_collected_handles();
        for index in self.arrivals.sorted(&self.batches) {
            self.take_packed_below(index, &mut receive);
            receive(self.take(index));
        }
        self.take_packed_below(self.issued, &mut receive);
    }

    /// Passes each packed success whose index is below `limit` to `receive`, in ticket order.
    fn take_packed_below(&mut self, limit: usize, receive: &mut impl FnMut(Finished<T, E>)) {
        while self.packed.lowest().is_some_and(|lowest| lowest < limit) {
            receive(self.take_packed().expect("a success is packed"));
        }
    }

    /// Takes out every value, in ticket order. Every ticket has been collected, and has succeeded.
    pub(super) fn take_every_value(&mut self) -> Vec<T> {
        self.drop_every_handle();
        // Values that can be packed have no size, so their order cannot be told.
        let mut values = self.packed.take_values();
        values.reserve_exact(self.arrivals.len());
        self.empty_every_slot(|finished| values.extend(finished.into_result()));
        values
    }

    /// Passes the result in each slot to `receive`, in ticket order. Every ticket has been
    /// collected, and no handle or packed success is left. The whole list goes, so no links need
    /// mending.
    fn empty_every_slot(&mut self, mut receive: impl FnMut(Finished<T, E>)) {
        self.len = 0;
        self.arrivals = Arrivals::default();
        let mut names = mem::take(&mut self.names).into_iter().peekable();
        for mut slots in self.batches.drain() {
            for offset in slots.open() {
                let index = slots.common().start + offset;
                let named = names.next_if(|(named, _)| *named == index);
                let name = named.map(|(_, name)| name);
                let outcome = slots.take(offset).expect("the ticket has finished");
                receive(Finished { worker: Worker { index, name }, outcome });
            }
        }
    }
}
