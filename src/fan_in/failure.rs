//! What the owner is told when tickets fail.

use super::worker::Worker;
use crate::work::{Cause, Reason};
use alloc::vec::Vec;
use core::convert::Infallible;
use core::error::Error;
use core::fmt;

/// Says which worker of a [`FanIn`](crate::FanIn) gave no value, and why.
///
/// If the worker's `E` is an [`Error`], so is the failure, and `?` keeps the whole chain of causes.
/// `anyhow::Error`, `eyre::Report` and `Box<dyn Error>` are not `Error`s themselves. With those,
/// pass the worker's own error on:
///
/// ```
/// use anyhow::Context;
/// use latchwork::{Failure, FanIn};
///
/// async fn read_ports() -> anyhow::Result<Vec<u16>> {
///     let mut ports = FanIn::new();
///     ports.spawn(tokio::spawn, async { "http".parse::<u16>().context("the port is bad") });
///     ports.all().await.map_err(Failure::into_error)
/// }
///
/// # #[tokio::main] async fn main() {
/// let error = read_ports().await.unwrap_err();
/// assert_eq!(format!("{error:#}"), "the port is bad: invalid digit found in string");
/// # }
/// ```
///
/// `.map_err(anyhow::Error::msg)?` keeps the worker's name and the whole text instead, but not the
/// error's type. It also works for a `String`, as `to_string` does. A bare `?` would lose the
/// causes, and so does not compile:
///
/// ```compile_fail,E0277
/// async fn finish(mut work: latchwork::FanIn<(), anyhow::Error>) -> anyhow::Result<()> {
///     work.all().await?;
///     Ok(())
/// }
/// ```
///
/// A failure's text names the worker, and includes the text of its error or its panic.
///
/// ```
/// use latchwork::{FanIn, Reason};
///
/// let mut shards = FanIn::<u32, &str>::new();
/// shards.named_ticket("east").finish(Err("disk full"));
/// let failure = shards.all().block().unwrap_err();
/// assert_eq!(failure.index(), 0);
/// assert_eq!(failure.name(), Some("east"));
/// assert_eq!(failure.reason(), &Reason::Error("disk full"));
/// assert_eq!(failure.to_string(), "ticket 0 (east) failed: disk full");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Failure<E> {
    pub(super) worker: Worker,
    pub(super) cause: Cause<E>,
}

impl<E> Failure<E> {
    /// Returns the worker's index, which is how many workers had been started before it.
    #[must_use]
    pub fn index(&self) -> usize {
        self.worker.index
    }

    /// Returns the name that was given to [`spawn_named`](crate::FanIn::spawn_named) or
    /// [`named_ticket`](crate::FanIn::named_ticket).
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.worker.name()
    }

    /// Returns why the worker failed.
    #[must_use]
    pub fn reason(&self) -> &Reason<E> {
        &self.cause.reason
    }

    /// Returns why the worker failed, by value. Unlike [`into_error`](Self::into_error), this works
    /// for any `E`.
    #[must_use]
    pub fn into_reason(self) -> Reason<E> {
        self.cause.reason
    }

    /// Returns whether the worker [panicked](Reason::Panicked).
    #[must_use]
    pub fn is_panic(&self) -> bool {
        self.cause.is_panic()
    }

    /// Returns the text of the worker's panic.
    ///
    /// There is one if the work ran under [`FanIn::spawn`](crate::FanIn::spawn),
    /// [`Ticket::run`](crate::Ticket::run) or [`Ticket::job`](crate::Ticket::job), and the panic's
    /// payload was a `&str` or a `String`, as that of `panic!` is.
    #[must_use]
    pub fn panic_message(&self) -> Option<&str> {
        self.cause.panic.message()
    }

    /// Panics in the worker's place, if the worker panicked. Otherwise returns the failure.
    ///
    /// This passes a worker's bug on to the owner's caller, and leaves its errors to be handled.
    ///
    /// ```should_panic
    /// use latchwork::{Failure, FanIn};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # async fn count_rows() -> std::io::Result<usize> { panic!("a bug") }
    /// let mut counts = FanIn::new();
    /// counts.spawn(tokio::spawn, count_rows());
    /// let counts = counts.all().await.map_err(Failure::resume_panic)?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    ///
    /// If [`is_panic`](Self::is_panic) is true. The panic hook has run for the worker, and does not
    /// run again.
    ///
    /// The payload is the worker's own, of any type. Clones of a failure share that payload, and
    /// the first to resume gets it. For the others, and for a ticket that was only dropped by a
    /// panic, the payload is a `String`. It has the [panic's text](Self::panic_message), or the
    /// failure's text if there is none.
    #[cfg(feature = "std")]
    #[doc(alias = "into_panic", alias = "resume_unwind")]
    pub fn resume_panic(self) -> Self {
        use alloc::boxed::Box;
        use alloc::string::ToString;

        if !self.is_panic() {
            return self;
        }
        if let Some(payload) = self.cause.panic.take_payload() {
            std::panic::resume_unwind(payload);
        }
        let text = match self.panic_message() {
            Some(message) => message.to_string(),
            None => alloc::format!("{} failed: {}", self.worker, Reason::<Infallible>::Panicked),
        };
        std::panic::resume_unwind(Box::new(text))
    }

    /// Returns whether the worker was stopped on purpose, so that its reason is
    /// [`Cancelled`](Reason::Cancelled).
    ///
    /// After a cancel, this tells the workers that the cancel stopped from the one that failed or
    /// was lost.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::future::pending;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut work = FanIn::<(), &str>::new();
    /// work.spawn(tokio::spawn, pending());
    /// work.ticket().finish(Err("disk full"));
    /// work.cancel();
    ///
    /// let mut failures = work.settled().await.into_iter().filter_map(Result::err);
    /// let cause = failures.find(|failure| !failure.is_cancelled()).unwrap();
    /// assert_eq!(cause.to_string(), "ticket 1 failed: disk full");
    /// # }
    /// ```
    ///
    /// A worker that notices the cancel and returns an error of its own has [`Reason::Error`], so
    /// this is `false` for it.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        matches!(self.cause.reason, Reason::Cancelled)
    }

    /// Returns the worker's own error, untouched, so that its type and its causes survive.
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
    ///
    /// For any other [`Reason`] there is no such error, so this makes an `E` from a
    /// [`NoResult`]. `io::Error`, `anyhow::Error` and `Box<dyn Error>` allow that already. An error
    /// enum of your own [adds one variant](crate::guide#return-your-own-error-type). With
    /// `thiserror`, that is `#[error(transparent)] Worker(#[from] NoResult)`. For an `E` such as
    /// `String` or `&str`, use [`into_reason`](Self::into_reason) instead.
    #[must_use]
    pub fn into_error(self) -> E
    where
        E: From<NoResult>,
    {
        let Self { worker, cause } = self;
        cause.into_error().unwrap_or_else(|cause| NoResult(Failure { worker, cause }).into())
    }
}

impl<E: fmt::Debug> fmt::Debug for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Failure");
        fields.field("index", &self.index());
        fields.field("name", &self.name());
        self.cause.finish_debug(&mut fields)
    }
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} failed: {}", self.worker, self.cause)
    }
}

/// The source is the worker's error, if there is one.
impl<E: Error + 'static> Error for Failure<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.cause.source()
    }
}

/// The error for a failure that has no error of the worker's own, such as a panic.
///
/// [`Failure::into_error`] makes one, with the same text as the failure.
///
/// ```
/// use latchwork::{FanIn, NoResult};
///
/// let mut work = FanIn::<(), NoResult>::new();
/// drop(work.named_ticket("east"));
/// let error = work.all().block().unwrap_err().into_error();
/// assert_eq!(error.name(), Some("east"));
/// assert!(!error.is_panic());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoResult(Failure<Infallible>);

impl NoResult {
    /// Returns the worker's index, as [`Failure::index`] does.
    #[must_use]
    pub fn index(&self) -> usize {
        self.0.index()
    }

    /// Returns the worker's name, as [`Failure::name`] does.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.0.name()
    }

    /// Returns whether the worker [panicked](Reason::Panicked).
    #[must_use]
    pub fn is_panic(&self) -> bool {
        self.0.is_panic()
    }

    /// Returns whether the worker was stopped by a cancel, as [`Failure::is_cancelled`] does.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Returns the text of the worker's panic, as [`Failure::panic_message`] does.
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

/// The error's kind is `Other`.
#[cfg(feature = "std")]
impl From<NoResult> for std::io::Error {
    fn from(error: NoResult) -> Self {
        Self::other(error)
    }
}

/// The error of [`FanIn::at_least`](crate::FanIn::at_least): too few workers are left to give the
/// successes that it asked for.
///
/// Like [`Failure`], it is an [`Error`] if `E` is one. Otherwise pass it on with
/// `.map_err(anyhow::Error::msg)?`, or as its text.
///
/// ```
/// use latchwork::FanIn;
///
/// let mut votes = FanIn::<(), &str>::new();
/// let _undecided = votes.ticket();
/// votes.ticket().finish(Err("refused"));
/// let error = votes.at_least(2).block().unwrap_err();
/// assert_eq!(error.needed(), 2);
/// assert_eq!(error.failures().len(), 1);
/// assert_eq!(error.to_string(), "a quorum of 2 is out of reach; ticket 1 failed: refused");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoQuorum<E> {
    pub(super) needed: usize,
    pub(super) failures: Vec<Failure<E>>,
}

impl<E> NoQuorum<E> {
    /// Returns the `k` that was given to `at_least`.
    #[must_use]
    pub fn needed(&self) -> usize {
        self.needed
    }

    /// Returns the failures so far, in the order in which they came. There may be none, if there
    /// were fewer than `k` workers.
    #[must_use]
    pub fn failures(&self) -> &[Failure<E>] {
        &self.failures
    }

    /// Returns the [`failures`](Self::failures) by value.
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
        for failure in &self.failures {
            write!(f, "; {failure}")?;
        }
        Ok(())
    }
}

/// The source is the first failure, if there is one.
impl<E: Error + 'static> Error for NoQuorum<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.failures.first()?)
    }
}
