//! What a ticket leaves in its slot.

use super::panic::Panic;
use crate::unwind::is_unwinding;

/// How a ticket's work ended. The type is flat, so that a small result travels in registers.
pub(super) enum Outcome<T, E> {
    Value(T),
    Error(E),
    /// `None` if the panic was not caught, and only dropped the ticket as it unwound.
    Panicked(Option<Panic>),
    /// The ticket gave no result, and its `FanIn` had not been cancelled.
    Abandoned,
    /// The ticket gave no result, and its `FanIn` had been cancelled.
    Cancelled,
}

/// All that the owner's waits need to know of an outcome.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Success,
    Failure,
}

impl<T, E> Outcome<T, E> {
    #[inline]
    pub(super) fn of_work(result: Result<T, E>) -> Self {
        match result {
            Ok(value) => Self::Value(value),
            Err(error) => Self::Error(error),
        }
    }

    /// What a ticket that is being dropped reports.
    pub(super) fn of_drop() -> Self {
        if is_unwinding() { Self::Panicked(None) } else { Self::Abandoned }
    }

    #[inline]
    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Value(_) => Kind::Success,
            _ => Kind::Failure,
        }
    }
}
