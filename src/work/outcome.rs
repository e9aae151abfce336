//! What a reporter reports.

use super::cause::{Cause, Reason};
use super::panic::Panic;
use crate::unwind::is_unwinding;

/// How work ended: with a value, or for one of the [`Reason`]s. The type is flat, so that a small
/// result travels in registers.
pub(crate) enum Outcome<T, E> {
    Value(T),
    Error(E),
    Panicked(Panic),
    Abandoned,
    Cancelled,
    Reported,
}

impl<T, E> Outcome<T, E> {
    #[inline]
    pub(crate) fn of_work(result: Result<T, E>) -> Self {
        match result {
            Ok(value) => Self::Value(value),
            Err(error) => Self::Error(error),
        }
    }

    /// What a reporter that is being dropped reports.
    pub(crate) fn of_drop() -> Self {
        if is_unwinding() { Self::Panicked(Panic::UNKNOWN) } else { Self::Abandoned }
    }

    #[inline(always)]
    pub(crate) fn into_result(self) -> Result<T, Cause<E>> {
        let (reason, panic) = match self {
            Self::Value(value) => return Ok(value),
            Self::Error(error) => (Reason::Error(error), Panic::UNKNOWN),
            Self::Panicked(panic) => (Reason::Panicked, panic),
            Self::Abandoned => (Reason::Abandoned, Panic::UNKNOWN),
            Self::Cancelled => (Reason::Cancelled, Panic::UNKNOWN),
            Self::Reported => (Reason::Reported, Panic::UNKNOWN),
        };
        Err(Cause { reason, panic })
    }
}
