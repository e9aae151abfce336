//! What the waiters are told when a promise gives no value.

use crate::sync::unmodelled::Arc;
use crate::work::{Cause, Reason};
use core::convert::Infallible;
use core::error::Error;
use core::fmt;

/// Says why a [`ResultLatch`](crate::ResultLatch) opened without a value. Every waiter gets a
/// clone, which is one pointer.
///
/// ```
/// use latchwork::ResultLatch;
///
/// let (promise, ready) = ResultLatch::<(), &str>::new();
/// promise.finish(Err("disk full"));
/// let failure = ready.wait_blocking().unwrap_err();
/// assert_eq!(failure.error(), Some(&"disk full"));
/// assert_eq!(failure.to_string(), "disk full");
/// ```
///
/// Its text is that of its [`Reason`], and then that of any panic. If `E` is an [`Error`], so is
/// the failure, and `?` keeps the whole chain of causes. `anyhow::Error` is not an `Error` itself.
/// With that, write `.map_err(anyhow::Error::msg)?`, which keeps the text of every cause.
#[derive(PartialEq, Eq)]
pub struct SharedFailure<E = Infallible>(Arc<Cause<E>>);

impl<E> SharedFailure<E> {
    #[cold]
    pub(super) fn new(cause: Cause<E>) -> Self {
        Self(Arc::new(cause))
    }

    /// Returns why there is no value: [`Error`](Reason::Error), [`Panicked`](Reason::Panicked) or
    /// [`Abandoned`](Reason::Abandoned).
    #[must_use]
    pub fn reason(&self) -> &Reason<E> {
        &self.0.reason
    }

    /// Returns the work's own error, if that is the reason.
    #[must_use]
    pub fn error(&self) -> Option<&E> {
        self.0.error()
    }

    /// Returns whether the work [panicked](Reason::Panicked).
    #[must_use]
    pub fn is_panic(&self) -> bool {
        self.0.is_panic()
    }

    /// Returns the text of the work's panic.
    ///
    /// There is one if the work ran under [`Promise::run`](crate::Promise::run) or
    /// [`Promise::job`](crate::Promise::job), and the panic's payload was a `&str` or a `String`,
    /// as that of `panic!` is.
    #[must_use]
    pub fn panic_message(&self) -> Option<&str> {
        self.0.panic.message()
    }
}

impl<E> Clone for SharedFailure<E> {
    #[inline]
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<E: fmt::Debug> fmt::Debug for SharedFailure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.finish_debug(&mut f.debug_struct("SharedFailure"))
    }
}

impl<E: fmt::Display> fmt::Display for SharedFailure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The source is the work's error, if there is one.
impl<E: Error + 'static> Error for SharedFailure<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.source()
    }
}
