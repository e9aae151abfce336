//! Turning what a ticket left in its slot into what the owner's calls return.

use super::failure::Failure;
use super::summary::Success;
use super::worker::Worker;
use crate::work::Outcome;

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
        match outcome.into_result() {
            Ok(value) => Ok(Success { worker, value }),
            Err(cause) => Err(Failure { worker, cause }),
        }
    }
}
