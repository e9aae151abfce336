//! The changes to a barrier that are more than one step, and so are made under its mutex.
//!
//! The thread that holds the mutex sets the `LOCKED` flag in the state word, which makes every
//! arriving party take the mutex too. None of the user's code runs under the mutex.

use super::Barrier;
use super::records::Verdict;
use super::state::{Round, State};
use crate::sync::MutexGuard;
use alloc::boxed::Box;
use alloc::collections::BTreeSet;
use std::sync::PoisonError;

/// The parties of a round from which somebody has withdrawn. The state word stays locked for as
/// long as this exists, so that each party that arrives is added here.
pub(super) struct Members {
    /// The arrival numbers of the parties that are waiting.
    numbers: BTreeSet<u64>,
    /// The arrival number for the next party. No number is used twice in a round.
    next_number: u64,
}

/// What becomes of a barrier once its round has failed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AfterFailure {
    /// Every arrival fails until the barrier is reset.
    Broken,
    /// The next round begins as usual.
    Usable,
}

/// The barrier's mutex, held, with the state word locked.
pub(crate) struct Locked<'a> {
    barrier: &'a Barrier,
    members: MutexGuard<'a, Option<Members>>,
    /// A copy of the state, which is stored in the barrier's word when this guard is dropped.
    pub(super) state: State,
}

impl Barrier {
    pub(crate) fn lock(&self) -> Locked<'_> {
        let members = self.members.lock().unwrap_or_else(PoisonError::into_inner);
        let state = self.state.lock();
        // The `ACTING` flag can describe only the previous round, and only if that round lost no
        // party. The holder of the mutex may start another round, so a record replaces the flag.
        if let Some(round) = state.acting() {
            self.records.add(round, Verdict::Acting, self.parties - 1, Box::default());
        }
        Locked { barrier: self, members, state: state.with_acting(false) }
    }

    /// Gives back the memory of the records that have been collected, if there are many. This never
    /// waits: if another thread has the mutex or is reading a record, a later call does the work.
    pub(super) fn shrink_records(&self) {
        // Other parties may collect while this one has the mutex, so it looks again afterwards.
        while self.records.should_shrink() {
            let Ok(_members) = self.members.try_lock() else { return };
            let has_shrunk = self.records.shrink();
            if !has_shrunk {
                return;
            }
        }
    }
}

impl Locked<'_> {
    /// Adds a party to a barrier that is not broken, and returns its arrival number.
    pub(super) fn arrive(&mut self) -> u64 {
        let barrier = self.barrier;
        let before = self.state;
        self.state = barrier.after_arrival(before);
        let Some(members) = &mut *self.members else {
            return before.arrived() as u64;
        };
        let number = members.next_number;
        members.next_number += 1;
        members.numbers.insert(number);
        if barrier.is_last(before) {
            let verdict = if barrier.action.is_some() { Verdict::Acting } else { Verdict::Passed };
            let numbers = members.numbers.iter().copied().collect();
            barrier.records.add(before.round(), verdict, before.arrived(), numbers);
            self.state = before.next_round();
            *self.members = None;
        }
        number
    }

    /// Takes a party out of the current round.
    pub(super) fn withdraw(&mut self, number: u64) {
        let arrived = self.state.arrived() as u64;
        self.state = self.state.with_one_fewer();
        if arrived == 1 {
            *self.members = None;
            return;
        }
        // Until a round's first withdrawal, its parties have the numbers from 0 with no gap.
        let everyone_so_far = || Members { numbers: (0..arrived).collect(), next_number: arrived };
        let members = self.members.get_or_insert_with(everyone_so_far);
        members.numbers.remove(&number);
    }

    /// Fails the current round. If the round has parties, returns it, and the caller must wake
    /// them.
    #[must_use]
    pub(super) fn fail_round(&mut self, after: AfterFailure) -> Option<Round> {
        let round = self.state.round();
        let parties = self.state.arrived();
        if parties > 0 {
            self.barrier.records.add(round, Verdict::Failed, parties, Box::default());
            self.state = self.state.next_round();
        }
        self.state = self.state.with_broken(after == AfterFailure::Broken);
        *self.members = None;
        (parties > 0).then_some(round)
    }
}

impl Drop for Locked<'_> {
    fn drop(&mut self) {
        let stay_locked = self.members.is_some();
        self.barrier.state.unlock(self.state.with_locked(stay_locked));
    }
}
