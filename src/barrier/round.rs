//! How a round gains parties, loses them, and ends.
//!
//! Arriving is one update of the state word, which gives the party its *arrival number*. The last
//! party *trips* the barrier: its update starts the next round, and it then runs the action and
//! wakes the other parties. Each of those works out its index from its arrival number.

use super::action::{ActionEnd, Turn};
use super::locked::AfterFailure;
use super::records::Verdict;
use super::state::{Round, State};
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{Signal, Usage, WaitList};
use crate::unwind::Panics;

/// A party's round, and its arrival number, which counts the arrivals before it in that round.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) round: Round,
    number: u64,
}

/// A party's arrival, once it has been counted.
struct Counted {
    /// The barrier's state just before the arrival.
    before: State,
    /// The party's arrival number.
    number: u64,
}

/// The result of arriving.
pub(super) enum Arrived {
    Waiting(Position),
    Finished(Result<Arrival, Broken>),
}

/// The result of giving up.
pub(super) enum GaveUp {
    /// The party has left its round. If that failed a round with other parties, `failed` is that
    /// round, and the caller must wake them.
    Left { failed: Option<Round> },
    /// The party's round has already tripped or failed, and the party has yet to collect its
    /// result.
    TooLate,
}

impl Signal for Barrier {
    const USAGE: Usage = Usage::Steady;
    type Round = Round;

    #[inline]
    fn wait_list(&self, round: Round) -> &WaitList {
        self.waiters.of_round(self.state.parity(round))
    }

    /// Whether the round has failed, or has tripped and its action has ended.
    #[inline(always)]
    fn is_over(&self, round: Round) -> bool {
        let state = self.state.load();
        state.round() != round
            && state.acting() != Some(round)
            && !(self.records.any() && self.records.is_acting(round))
    }

    /// Skips the usual first look at the round. The party has only just arrived, so the round would
    /// rarely be over.
    #[inline]
    fn begin(&self, round: Round) -> Option<Round> {
        Some(round)
    }
}

impl Barrier {
    /// Whether a party that arrives in the state `before` is the last of its round.
    #[inline]
    pub(super) fn is_last(&self, before: State) -> bool {
        before.arrived() == self.parties - 1
    }

    /// The state after one more party has arrived.
    #[inline]
    pub(super) fn after_arrival(&self, before: State) -> State {
        if self.is_last(before) {
            before.next_round().with_acting(self.action.is_some())
        } else {
            before.with_one_more()
        }
    }

    /// Adds a party to the current round, and trips the barrier if that party is the last.
    #[inline]
    pub(super) fn arrive(&self) -> Arrived {
        let step = |state: State| {
            if state.is_broken() {
                return None;
            }
            // The `ACTING` flag describes one round. A round that trips while the previous action
            // is still running must take the mutex, which gives the previous round a record.
            if state.acting().is_some() && self.is_last(state) {
                return None;
            }
            Some(self.after_arrival(state))
        };
        let counted = match self.state.update(step) {
            Ok(before) => Some(Counted { before, number: before.arrived() as u64 }),
            Err(state) if state.is_broken() => None,
            Err(_) => self.arrive_locked(),
        };
        let Some(Counted { before, number }) = counted else {
            return Arrived::Finished(Err(Broken));
        };
        if self.is_last(before) {
            return Arrived::Finished(self.trip(before.round()));
        }
        Arrived::Waiting(Position { round: before.round(), number })
    }

    /// Counts an arrival under the mutex. Returns `None` if the barrier is broken.
    #[cold]
    fn arrive_locked(&self) -> Option<Counted> {
        let mut locked = self.lock();
        let before = locked.state;
        if before.is_broken() {
            return None;
        }
        let number = locked.arrive();
        Some(Counted { before, number })
    }

    /// Runs the action of a round that its last party has just completed, and wakes the other
    /// parties. Returns the last party's result.
    fn trip(&self, round: Round) -> Result<Arrival, Broken> {
        let mut panics = Panics::default();
        let mut end = ActionEnd::Returned;
        let mut failed = None;
        if let Some(action) = &self.action {
            let mut turn = action.take_turn();
            end = turn.run(round, &mut panics);
            failed = self.end_action(round, end, turn);
        }
        self.wait_list(round).wake_all(&mut panics);
        self.wake(failed, &mut panics);
        match end {
            ActionEnd::Returned | ActionEnd::Skipped => panics.resume(),
            // The round has failed, so the caller must not go on to report that it passed.
            ActionEnd::Panicked => panics.resume_always(),
        }
        if end == ActionEnd::Returned { Ok(Arrival { index: 0 }) } else { Err(Broken) }
    }

    /// Lets the parties of `round` see that its action has ended.
    ///
    /// An action that panics also breaks the barrier, which fails the current round. If that later
    /// round has parties, this returns it, and the caller must wake them.
    fn end_action(&self, round: Round, end: ActionEnd, mut turn: Turn<'_>) -> Option<Round> {
        if end == ActionEnd::Returned {
            let clear_flag =
                |state: State| (state.acting() == Some(round)).then(|| state.with_acting(false));
            if self.state.update(clear_flag).is_ok() {
                return None;
            }
        }
        // Locking gives the round a record, if it has none yet.
        let mut locked = self.lock();
        let failed = match end {
            ActionEnd::Returned | ActionEnd::Skipped => None,
            ActionEnd::Panicked => {
                turn.note_panic(locked.state.round());
                locked.fail_round(AfterFailure::Broken)
            }
        };
        drop(locked);
        let verdict = match end {
            ActionEnd::Returned => Verdict::Passed,
            ActionEnd::Panicked | ActionEnd::Skipped => Verdict::Failed,
        };
        self.records.set(round, verdict);
        failed
    }

    /// Wakes the parties of the round that has `failed`, if there is one.
    pub(super) fn wake(&self, failed: Option<Round>, panics: &mut Panics) {
        if let Some(round) = failed {
            self.wait_list(round).wake_all(panics);
        }
    }

    /// Fails the current round, and wakes its parties.
    pub(super) fn fail(&self, after: AfterFailure) {
        let failed = self.lock().fail_round(after);
        Panics::around(|panics| self.wake(failed, panics));
    }

    /// Collects a party's result, once its round is over. A party that was too late to give up
    /// calls this even if the action is still running.
    #[inline]
    pub(super) fn collect(&self, position: Position) -> Result<Arrival, Broken> {
        // The rank is how many of the round's parties arrived before this one.
        let rank = if self.records.any() {
            self.collect_record(position)?
        } else {
            position.number as usize
        };
        Ok(Arrival { index: self.parties - 1 - rank })
    }

    #[cold]
    fn collect_record(&self, Position { round, number }: Position) -> Result<usize, Broken> {
        let rank = self.records.collect(round, number);
        self.shrink_records();
        rank
    }

    /// Takes a party out of its round, as the barrier's policy says, unless the round has ended.
    pub(super) fn give_up(&self, Position { round, number }: Position) -> GaveUp {
        if self.is_over(round) {
            return GaveUp::TooLate;
        }
        let mut locked = self.lock();
        if locked.state.round() != round {
            return GaveUp::TooLate;
        }
        let failed = match self.policy {
            OnCancel::Withdraw => {
                locked.withdraw(number);
                None
            }
            OnCancel::Break => {
                locked.state = locked.state.with_one_fewer();
                locked.fail_round(AfterFailure::Broken)
            }
        };
        GaveUp::Left { failed }
    }
}
