//! The ways in which a wait can end without success.

use core::error::Error;
use core::fmt;

macro_rules! unit_error {
    ($(#[$attr:meta])* $name:ident, $message:literal) => {
        $(#[$attr])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name;

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad($message)
            }
        }

        impl Error for $name {}
    };
}

unit_error! {
    /// The error of `timeout`, `deadline` and `timeout_with`: the time ran out before the wait
    /// could succeed.
    ///
    /// The wait took nothing, such as a permit or a result. With `std`, this converts into an
    /// `io::Error`.
    ///
    /// ```
    /// use latchwork::Latch;
    /// use std::io;
    /// use std::time::Duration;
    ///
    /// let closed = Latch::new(1);
    /// let error = closed.wait().timeout(Duration::ZERO).block().unwrap_err();
    /// assert_eq!(io::Error::from(error).kind(), io::ErrorKind::TimedOut);
    /// ```
    TimedOut, "the wait timed out"
}

unit_error! {
    /// The error of `unless`: the stop signal came, and the wait gave up.
    ///
    /// The wait took nothing, such as a permit or a result.
    ///
    /// ```
    /// use latchwork::{Cancelled, Latch};
    ///
    /// # futures::executor::block_on(async {
    /// assert_eq!(Latch::new(1).wait().unless(async {}).await, Err(Cancelled));
    /// # });
    /// ```
    Cancelled, "the wait was cancelled"
}

unit_error! {
    /// The error of a barrier or a phaser whose round cannot finish.
    ///
    /// At a barrier, a party has given up, the action has panicked, or the barrier has been reset.
    /// At a phaser, a party has been dropped without leaving, the last party has left, or the
    /// phaser has been aborted.
    ///
    /// ```
    /// use latchwork::{Barrier, Broken};
    /// use std::time::Duration;
    ///
    /// let barrier = Barrier::new(2);
    /// assert!(barrier.wait().timeout(Duration::ZERO).block().is_err());
    /// assert_eq!(barrier.wait_blocking(), Err(Broken));
    /// ```
    #[doc(alias = "BrokenBarrierException")]
    Broken, "the barrier or phaser is broken"
}

unit_error! {
    /// The error of acquiring from a [`Semaphore`](crate::Semaphore) that has been closed.
    ///
    /// ```
    /// use latchwork::{Closed, Semaphore};
    ///
    /// # futures::executor::block_on(async {
    /// let semaphore = Semaphore::new(1);
    /// semaphore.close();
    /// assert_eq!(semaphore.acquire(1).await.unwrap_err(), Closed);
    /// # });
    /// ```
    Closed, "the semaphore is closed"
}

#[cfg(feature = "std")]
impl From<TimedOut> for std::io::Error {
    fn from(error: TimedOut) -> Self {
        Self::new(std::io::ErrorKind::TimedOut, error)
    }
}

/// Why [`Semaphore::try_acquire`](crate::Semaphore::try_acquire) got no permits.
///
/// ```
/// use latchwork::{Semaphore, TryAcquireError};
///
/// assert_eq!(Semaphore::new(1).try_acquire(2).unwrap_err(), TryAcquireError::NoPermits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TryAcquireError {
    /// Too few permits are free, or other requests are queued.
    NoPermits,
    /// The semaphore has been closed.
    Closed,
}

impl fmt::Display for TryAcquireError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoPermits => f.pad("not enough permits are available"),
            Self::Closed => Closed.fmt(f),
        }
    }
}

impl Error for TryAcquireError {}

impl From<Closed> for TryAcquireError {
    fn from(Closed: Closed) -> Self {
        Self::Closed
    }
}
