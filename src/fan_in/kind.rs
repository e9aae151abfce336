//! All that the owner's waits need to know of an outcome.

use crate::work::Outcome;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Success,
    Failure,
}

impl Kind {
    /// The kind of `outcome`. `Reported` has none, since no wait ends because of it.
    #[inline]
    pub(super) fn of<T, E>(outcome: &Outcome<T, E>) -> Option<Self> {
        match outcome {
            Outcome::Value(_) => Some(Self::Success),
            Outcome::Reported => None,
            _ => Some(Self::Failure),
        }
    }

    /// The kind of an outcome that comes from a ticket, and so is never `Reported`.
    #[inline]
    pub(super) fn of_new<T, E>(outcome: &Outcome<T, E>) -> Self {
        if matches!(outcome, Outcome::Value(_)) { Self::Success } else { Self::Failure }
    }
}
