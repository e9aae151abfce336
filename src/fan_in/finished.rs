//! Turning what a ticket left in its slot into what the owner's calls return.

use super::failure::{Failure, Reason};
use super::outcome::Outcome;
use super::summary::Success;
use super::worker::Worker;

/// A result that has just been taken out.
pub(super) struct Finished<T, E> {
    pub(super) worker: Worker,
    pub(super) outcome: Outcome<T, E>,
}

impl<T, E> Finished<T, E> {
    #[inline(always)]
    pub(super) fn into_result(self) -> Result<T, Failure<E>> {
        match self.into_result_with_index() {
            Ok(success) => Ok(success.value),
            Err(failure) => Err(failure),
        }
    }

    #[inline(always)]
    pub(super) fn into_result_with_index(self) -> Result<Success<T>, Failure<E>> {
        let Self { worker, outcome } = self;
        let is_cancelled = matches!(outcome, Outcome::Cancelled);
        let mut panic = None;
        let reason = match outcome {
            Outcome::Value(value) => return Ok(Success { worker, value }),
            Outcome::Error(error) => Reason::Error(error),
            Outcome::Panicked(caught) => {
                panic = caught;
                Reason::Panicked
            }
            Outcome::Abandoned | Outcome::Cancelled => Reason::Abandoned,
        };
        Err(Failure { worker, reason, panic, is_cancelled })
    }
}
