//! The latch that opens with a value or a failure.

mod failure;
mod promise;
mod shared;
mod waits;

pub use self::failure::SharedFailure;
pub use self::promise::{Promise, PromiseRun};
use self::shared::Shared;
pub use self::waits::{OwnedResultLatchWait, ResultLatchWait};
use crate::sync::Arc;
use core::convert::Infallible;
use core::fmt;

/// Lets any number of tasks and threads wait for one result: a value, or a failure.
///
/// Use it to wait for work that can fail, such as a service's start-up. The work reports through a
/// [`Promise`]. If it returns an error, panics or is dropped, the latch opens with a
/// [`SharedFailure`]. So no waiter hangs, and none goes on without the value.
///
/// ```
/// use latchwork::ResultLatch;
/// use std::io;
///
/// async fn load_greeting() -> io::Result<String> {
///     Ok("hello".to_owned())
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (promise, ready) = ResultLatch::new();
/// tokio::spawn(promise.run(load_greeting()));
///
/// // Each request waits through a clone of `ready`.
/// let greeting: &String = ready.wait().await?;
/// assert_eq!(greeting, "hello");
///
/// // A health check looks without waiting.
/// let health = match ready.get() {
///     None => "starting".to_owned(),
///     Some(Ok(_)) => "ready".to_owned(),
///     Some(Err(failure)) => failure.to_string(),
/// };
/// assert_eq!(health, "ready");
/// # Ok(()) }
/// ```
///
/// The latch opens once, and the result stays. Every wait gets that same result, and takes nothing
/// out. Once any call has seen the latch open, every later wait is ready at its first poll.
///
/// For work of several parts, [use a `FanIn` inside it](crate::guide#wait-until-start-up-is-done).
///
/// # Nothing is cancelled
///
/// A clone is another handle on the same latch. The work goes on when every waiter has left, or
/// every handle has been dropped. The value is dropped once, with the last handle, wait or promise.
/// So a value that holds a handle to its own latch leaks, as with any `Arc`.
///
/// # Borrowing
///
/// `T` and `E` need no bounds, so they may borrow. The types are `Send` and `Sync` if `T` and `E`
/// are both. A promise cannot store a shorter borrow than a handle reads:
///
/// ```compile_fail,E0597
/// let (promise, name) = latchwork::ResultLatch::<&'static str>::new();
/// let short_lived = String::from("east");
/// promise.finish(Ok(&short_lived));
/// ```
///
/// # Order and cost
///
/// Waiters are woken in the order in which they began to wait. Starting, polling and dropping a
/// wait are lock-free, as for a [`Latch`](crate::Latch). Once the latch has opened with a value,
/// [`wait`](Self::wait) and [`get`](Self::get) only read memory.
///
/// # Memory ordering
///
/// What the work did before it gave its result happens before whatever follows a call that returns
/// that result.
#[doc(alias = "SetOnce", alias = "CompletableFuture", alias = "shared_future")]
pub struct ResultLatch<T = (), E = Infallible>(Arc<Shared<T, E>>);

impl<T, E> ResultLatch<T, E> {
    /// Makes a closed latch, and the promise that opens it.
    #[inline]
    #[must_use = "a promise that is not kept opens its latch with a failure at once"]
    pub fn new() -> (Promise<T, E>, Self) {
        let shared = Arc::new(Shared::new());
        (Promise::new(Arc::clone(&shared)), Self(shared))
    }

    /// Waits until the latch is open, and borrows its value.
    ///
    /// The result is a future. Await it, or use one of the
    /// [other ways to end a wait](crate#every-wait-has-the-same-methods), such as `timeout`.
    ///
    /// # Errors
    ///
    /// [`SharedFailure`] if the work returned an error, panicked or was lost.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. It joins the queue of waiters at its first poll. Dropping it
    /// releases its waker and its place, and the work goes on.
    ///
    /// # Panics
    ///
    /// A woken wait helps to wake the others, and panics
    /// [if a waker does](crate#wakers-and-panics).
    #[inline]
    pub fn wait(&self) -> ResultLatchWait<'_, T, E> {
        ResultLatchWait::new(&self.0)
    }

    /// Waits as [`wait`](Self::wait) does, and gives a clone of the value. The wait owns this
    /// handle, so it can be spawned or stored.
    #[inline]
    pub fn wait_owned(self) -> OwnedResultLatchWait<T, E>
    where
        T: Clone,
    {
        OwnedResultLatchWait::new(self.0)
    }

    /// Blocks this thread until the latch is open. This is short for `wait().block()`.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    ///
    /// # Errors
    ///
    /// [`SharedFailure`], as for [`wait`](Self::wait).
    #[cfg(feature = "std")]
    #[inline]
    pub fn wait_blocking(&self) -> Result<&T, SharedFailure<E>> {
        self.get().unwrap_or_else(|| self.wait().block())
    }

    /// Returns the result without waiting, or `None` if the latch has not opened.
    #[doc(alias = "is_open", alias = "peek", alias = "getNow")]
    #[inline]
    #[must_use]
    pub fn get(&self) -> Option<Result<&T, SharedFailure<E>>> {
        self.0.get()
    }
}

impl<T, E> Clone for ResultLatch<T, E> {
    #[inline]
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T, E> fmt::Debug for ResultLatch<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match self.get() {
            None => "closed",
            Some(Ok(_)) => "succeeded",
            Some(Err(_)) => "failed",
        };
        f.debug_struct("ResultLatch").field("state", &format_args!("{state}")).finish()
    }
}
