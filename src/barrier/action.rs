//! The action that a barrier runs between its rounds.

use super::state::Round;
use crate::sync::{Mutex, MutexGuard};
use crate::unwind::Panics;
use alloc::boxed::Box;
use core::panic::AssertUnwindSafe;
use std::sync::PoisonError;

/// A quarter of the way round the circle of round numbers. No leader is that late.
const LONG_AGO: u64 = 1 << 62;

pub(super) struct Action {
    /// A panic in the action breaks the barrier, so no party goes on as if the action had run.
    function: AssertUnwindSafe<Box<dyn Fn() + Send + Sync>>,
    /// Guards a [`Turn`]. This is not the barrier's own mutex, because the function may reset the
    /// barrier, and because parties go on arriving meanwhile.
    turn: Mutex<Option<Round>>,
}

/// The sole right to run the action.
pub(super) struct Turn<'a> {
    action: &'a Action,
    /// The round that was current when the action last panicked. The rounds before it had tripped,
    /// and any whose action has not run yet must fail too.
    broken_in: MutexGuard<'a, Option<Round>>,
}

/// How the action of a round ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ActionEnd {
    Returned,
    Panicked,
    /// It did not run, because another round's action panicked after this round had tripped.
    Skipped,
}

impl Action {
    pub(super) fn new(function: impl Fn() + Send + Sync + 'static) -> Self {
        Self { function: AssertUnwindSafe(Box::new(function)), turn: Mutex::new(None) }
    }

    /// Blocks until no other round has the turn.
    pub(super) fn take_turn(&self) -> Turn<'_> {
        let broken_in = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        Turn { action: self, broken_in }
    }
}

impl Turn<'_> {
    /// Runs the action for `round`, unless that round must fail.
    pub(super) fn run(&mut self, round: Round, panics: &mut Panics) -> ActionEnd {
        if let Some(broken_in) = *self.broken_in {
            if (1..LONG_AGO).contains(&broken_in.since(round)) {
                return ActionEnd::Skipped;
            }
            // Round numbers wrap, so an old panic must be forgotten before it seems to lie ahead.
            if round.since(broken_in) >= LONG_AGO {
                *self.broken_in = None;
            }
        }
        match panics.catch(&*self.action.function.0) {
            Some(()) => ActionEnd::Returned,
            None => ActionEnd::Panicked,
        }
    }

    /// Notes that the action has panicked, and that the barrier is breaking in the round `current`.
    pub(super) fn note_panic(&mut self, current: Round) {
        *self.broken_in = Some(current);
    }
}
