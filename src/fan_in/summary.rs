//! What the owner is told when it asks who succeeded, who failed and who is late.

use super::failure::Failure;
use super::worker::Worker;
use alloc::vec::Vec;
use core::fmt;

/// Says of each worker whether it succeeded, failed, or has not finished.
///
/// [`FanIn::summary`](crate::FanIn::summary) and [`take_summary`](crate::FanIn::take_summary) give
/// one. Each worker whose result had not been taken out before is in exactly one of the three
/// lists. Each list is in the order of starting.
///
/// ```
/// use latchwork::FanIn;
///
/// let mut shards = FanIn::<u32, &str>::new();
/// shards.named_ticket("north").finish(Ok(7));
/// shards.named_ticket("east").finish(Err("disk full"));
/// let _slow = shards.named_ticket("west");
///
/// let summary = shards.take_summary();
/// assert_eq!(summary.succeeded[0].name(), Some("north"));
/// assert_eq!(summary.failed[0].name(), Some("east"));
/// assert_eq!(summary.unfinished[0].name(), Some("west"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "the results have been taken out of the `FanIn`, and no later call gives them again"]
#[non_exhaustive]
pub struct Summary<T, E> {
    /// The workers that gave a value.
    pub succeeded: Vec<Success<T>>,
    /// The workers that gave no value, for any [`Reason`](crate::Reason).
    pub failed: Vec<Failure<E>>,
    /// The workers that had not finished. They stay in the `FanIn`, and go on.
    pub unfinished: Vec<Unfinished>,
}

/// A worker's value, with the index and the name of that worker.
///
/// A [`Summary`] lists these, and
/// [`next_finished_with_index`](crate::FanIn::next_finished_with_index) gives one at a time.
///
/// ```
/// use latchwork::FanIn;
///
/// let mut shards = FanIn::<u32>::new();
/// shards.named_ticket("north").finish(Ok(7));
/// let success = shards.take_summary().succeeded.remove(0);
/// assert_eq!(success.index(), 0);
/// assert_eq!(success.name(), Some("north"));
/// assert_eq!(success.into_value(), 7);
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Success<T> {
    pub(super) worker: Worker,
    pub(super) value: T,
}

impl<T> Success<T> {
    /// Returns the worker's index, as [`Failure::index`] does.
    #[must_use]
    pub fn index(&self) -> usize {
        self.worker.index
    }

    /// Returns the worker's name, as [`Failure::name`] does.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.worker.name()
    }

    /// Borrows the worker's value.
    #[must_use]
    pub fn value(&self) -> &T {
        &self.value
    }

    /// Returns the worker's value.
    #[must_use]
    pub fn into_value(self) -> T {
        self.value
    }
}

impl<T: fmt::Debug> fmt::Debug for Success<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Success")
            .field("index", &self.index())
            .field("name", &self.name())
            .field("value", &self.value)
            .finish()
    }
}

/// A worker that had not finished when a [`Summary`] was taken.
///
/// ```
/// use latchwork::FanIn;
///
/// let mut shards = FanIn::<u32>::new();
/// let _slow = shards.named_ticket("west");
/// let summary = shards.take_summary();
/// assert_eq!(summary.unfinished[0].to_string(), "ticket 0 (west) has not finished");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Unfinished(pub(super) Worker);

impl Unfinished {
    /// Returns the worker's index, as [`Failure::index`] does.
    #[must_use]
    pub fn index(&self) -> usize {
        self.0.index
    }

    /// Returns the worker's name, as [`Failure::name`] does.
    #[must_use]
    pub fn name(&self) -> Option<&str> {
        self.0.name()
    }
}

impl fmt::Debug for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unfinished")
            .field("index", &self.index())
            .field("name", &self.name())
            .finish()
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} has not finished", self.0)
    }
}
