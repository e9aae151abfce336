//! Why work gave no value.

use super::panic::Panic;
use core::convert::Infallible;
use core::error::Error;
use core::fmt;

/// Why a worker gave no value. [`Failure::reason`](crate::Failure::reason) returns one.
///
/// ```
/// use latchwork::{FanIn, Reason};
///
/// let mut work = FanIn::<()>::new();
/// drop(work.ticket());
/// assert_eq!(work.all().block().unwrap_err().into_reason(), Reason::Abandoned);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason<E> {
    /// The work returned this error. It is printed with `{:#}`, with which `anyhow` and `eyre`
    /// print their causes too.
    Error(E),
    /// The work panicked, or its ticket or promise was dropped by a thread that was unwinding.
    ///
    /// Without `std` a panic cannot be told from a drop, and is `Abandoned`.
    Panicked,
    /// The worker was lost: its ticket or promise was dropped without a result, as when its task is
    /// aborted or never runs.
    Abandoned,
    /// The worker was stopped by a [cancel](crate::FanIn::cancel) of its `FanIn`.
    Cancelled,
    /// The worker failed, and [`pending_below`](crate::FanIn#a-failure-leaves-a-marker) has
    /// returned that failure already.
    Reported,
}

impl<E: fmt::Display> fmt::Display for Reason<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => write!(f, "{error:#}"),
            Self::Panicked => f.pad("the worker panicked"),
            Self::Abandoned => f.pad("the work was abandoned"),
            Self::Cancelled => f.pad("the work was cancelled"),
            Self::Reported => f.pad("`pending_below` has returned the failure"),
        }
    }
}

/// A reason, with what is known of the panic if that is the reason.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Cause<E> {
    pub(crate) reason: Reason<E>,
    pub(crate) panic: Panic,
}

impl<E> Cause<E> {
    pub(crate) fn error(&self) -> Option<&E> {
        match &self.reason {
            Reason::Error(error) => Some(error),
            _ => None,
        }
    }

    /// The work's error, as `Error::source` gives it.
    pub(crate) fn source(&self) -> Option<&(dyn Error + 'static)>
    where
        E: Error + 'static,
    {
        Some(self.error()?)
    }

    pub(crate) fn is_panic(&self) -> bool {
        matches!(self.reason, Reason::Panicked)
    }

    /// Returns the work's error, or else this same cause, under a type that has no error.
    pub(crate) fn into_error(self) -> Result<E, Cause<Infallible>> {
        let reason = match self.reason {
            Reason::Error(error) => return Ok(error),
            Reason::Panicked => Reason::Panicked,
            Reason::Abandoned => Reason::Abandoned,
            Reason::Cancelled => Reason::Cancelled,
            Reason::Reported => Reason::Reported,
        };
        Err(Cause { reason, panic: self.panic })
    }

    /// Adds the cause to a failure's `Debug` output, and finishes that.
    pub(crate) fn finish_debug(&self, fields: &mut fmt::DebugStruct<'_, '_>) -> fmt::Result
    where
        E: fmt::Debug,
    {
        fields.field("reason", &self.reason);
        fields.field("panic_message", &self.panic.message());
        fields.finish()
    }
}

impl<E: fmt::Display> fmt::Display for Cause<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.reason)?;
        if let Some(message) = self.panic.message() {
            write!(f, ": {message}")?;
        }
        Ok(())
    }
}
