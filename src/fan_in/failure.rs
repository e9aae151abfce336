//! What the owner is told when tickets fail.

use crate::unwind::is_unwinding;
use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::convert::Infallible;
use core::error::Error;
use core::fmt;

/// The text of a panic, behind a thin pointer to keep slots small.
type Message = Box<Box<str>>;

/// What a ticket leaves in its slot. It is flat, so that a small result travels in registers.
pub(super) enum Outcome<T, E> {
    Value(T),
    Error(E),
    Panicked(Option<Message>),
    Abandoned,
}

impl<T, E> Outcome<T, E> {
    #[inline]
    pub(super) fn of_work(result: Result<T, E>) -> Self {
        result.map_or_else(Self::Error, Self::Value)
    }

    /// What a ticket that is being dropped reports.
    pub(super) fn of_drop() -> Self {
        if is_unwinding() { Self::Panicked(None) } else { Self::Abandoned }
    }

    #[inline]
    pub(super) fn is_value(&self) -> bool {
        matches!(self, Self::Value(_))
    }

    #[inline(always)]
    pub(super) fn into_result(
        self,
        index: usize,
        name: Option<Cow<'static, str>>,
    ) -> Result<T, Failure<E>> {
        let (reason, panic_message) = match self {
            Self::Value(value) => return Ok(value),
            Self::Error(error) => (Reason::Error(error), None),
            Self::Panicked(message) => (Reason::Panicked, message),
            Self::Abandoned => (Reason::Abandoned, None),
        };
        Err(Failure { index, name, reason, panic_message })
    }
}

/// Why a ticket gave no value.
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
    /// The work returned this error.
    Error(E),
    /// The work panicked, or the ticket was dropped by a thread that was unwinding.
    ///
    /// This needs unwinding: with `panic = "abort"`, the default on WebAssembly, a panic ends the
    /// program. Without `std` a panic cannot be told from a drop, and is `Abandoned`.
    Panicked,
    /// The ticket was dropped without a result. Its task was aborted or never ran, or the work was
    /// cancelled.
    Abandoned,
}

impl<E: fmt::Display> fmt::Display for Reason<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => error.fmt(f),
            Self::Panicked => f.pad("the worker panicked"),
            Self::Abandoned => f.pad("the work was abandoned"),
        }
    }
}

/// A ticket that gave no value: which one, and why.
///
/// It is an [`Error`] even where `E` is not, as `String` and `Box<dyn Error>` are not. So it has no
/// `source`, and its text includes that of `E`. To keep the causes under `E`, use
/// [`into_error`](Self::into_error).
///
/// ```
/// let mut shards = latchwork::FanIn::<u32, &str>::new();
/// shards.named_ticket("east").finish(Err("disk full"));
/// let failure = shards.all().block().unwrap_err();
/// assert_eq!((failure.index(), failure.name()), (0, Some("east")));
/// assert_eq!(failure.to_string(), "ticket 0 (east) failed: disk full");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure<E> {
    index: usize,
    name: Option<Cow<'static, str>>,
    reason: Reason<E>,
    panic_message: Option<Message>,
}

impl<E> Failure<E> {
    /// How many tickets had been issued before this one.
    #[must_use]
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name given to [`FanIn::named_ticket`](crate::FanIn::named_ticket).
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Why the ticket failed.
    #[must_use]
    pub fn reason(&self) -> &Reason<E> {
        &self.reason
    }

    /// As [`reason`](Self::reason), by value.
    #[must_use]
    pub fn into_reason(self) -> Reason<E> {
        self.reason
    }

    /// The text of a panic under [`Ticket::run`](crate::Ticket::run), if its payload was a `&str` or
    /// a `String`, as that of `panic!` is.
    #[must_use]
    pub fn panic_message(&self) -> Option<&str> {
        self.panic_message.as_deref().map(|message| &**message)
    }

    /// The worker's own error, untouched, so that its causes and its type survive. For a worker that
    /// panicked or was abandoned, an `E` made from a [`NoResult`].
    ///
    /// ```
    /// use latchwork::{Failure, FanIn};
    /// use std::io::{Error, ErrorKind};
    ///
    /// let mut saves = FanIn::<(), Error>::new();
    /// saves.ticket().finish(Err(ErrorKind::StorageFull.into()));
    /// let error = saves.all().block().map_err(Failure::into_error).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::StorageFull);
    /// ```
    #[must_use]
    pub fn into_error(self) -> E
    where
        E: From<NoResult>,
    {
        let Self { index, name, reason, panic_message } = self;
        let reason = match reason {
            Reason::Error(error) => return error,
            Reason::Panicked => Reason::Panicked,
            Reason::Abandoned => Reason::Abandoned,
        };
        NoResult(Failure { index, name, reason, panic_message }).into()
    }
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ticket {}", self.index)?;
        if let Some(name) = &self.name {
            write!(f, " ({name})")?;
        }
        f.write_str(" failed: ")?;
        self.reason.fmt(f)?;
        self.panic_message().map_or(Ok(()), |message| write!(f, ": {message}"))
    }
}

impl<E: fmt::Debug + fmt::Display> Error for Failure<E> {}

/// A worker panicked or was abandoned, and so left no error of its own. Made by
/// [`Failure::into_error`], whose text it keeps.
///
/// ```
/// let mut work = latchwork::FanIn::<(), latchwork::NoResult>::new();
/// drop(work.named_ticket("east"));
/// let error = work.all().block().unwrap_err().into_error();
/// assert_eq!((error.name(), error.is_panic()), (Some("east"), false));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoResult(Failure<Infallible>);

impl NoResult {
    /// As [`Failure::index`].
    #[must_use]
    pub fn index(&self) -> usize {
        self.0.index()
    }

    /// As [`Failure::name`].
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.0.name()
    }

    /// Whether the worker [panicked](Reason::Panicked). If not, it was abandoned.
    #[must_use]
    pub fn is_panic(&self) -> bool {
        self.0.reason == Reason::Panicked
    }

    /// As [`Failure::panic_message`].
    #[must_use]
    pub fn panic_message(&self) -> Option<&str> {
        self.0.panic_message()
    }
}

impl fmt::Display for NoResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Error for NoResult {}

/// The kind is `Other`.
#[cfg(feature = "std")]
impl From<NoResult> for std::io::Error {
    fn from(error: NoResult) -> Self {
        Self::other(error)
    }
}

/// Too few tickets are left to give the successes that
/// [`FanIn::at_least`](crate::FanIn::at_least) asked for.
///
/// Like [`Failure`], it is an [`Error`] for any `E` that can be printed.
///
/// ```
/// let mut votes = latchwork::FanIn::<(), &str>::new();
/// let _undecided = votes.ticket();
/// votes.ticket().finish(Err("refused"));
/// let error = votes.at_least(2).block().unwrap_err();
/// assert_eq!((error.needed(), error.failures().len()), (2, 1));
/// assert_eq!(error.to_string(), "a quorum of 2 is out of reach; ticket 1 failed: refused");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoQuorum<E> {
    pub(super) needed: usize,
    pub(super) failures: Vec<Failure<E>>,
}

impl<E> NoQuorum<E> {
    /// The `k` given to `at_least`.
    #[must_use]
    pub fn needed(&self) -> usize {
        self.needed
    }

    /// The failures so far, as they came. There may be none, if there were fewer than `k` tickets.
    #[must_use]
    pub fn failures(&self) -> &[Failure<E>] {
        &self.failures
    }

    /// As [`failures`](Self::failures), by value.
    #[must_use]
    pub fn into_failures(self) -> Vec<Failure<E>> {
        self.failures
    }
}

impl<E: fmt::Display> fmt::Display for NoQuorum<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a quorum of {} is out of reach", self.needed)?;
        if self.failures.is_empty() {
            return f.write_str("; there are too few tickets");
        }
        self.failures.iter().try_for_each(|failure| {
            f.write_str("; ")?;
            failure.fmt(f)
        })
    }
}

impl<E: fmt::Debug + fmt::Display> Error for NoQuorum<E> {}
