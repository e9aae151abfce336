//! The two waits of a result latch. Each is a latch's wait that then reads the result.

use super::failure::SharedFailure;
use super::shared::Shared;
use crate::queue::{Signal, StableDeref, Waiter};
use crate::sync::Arc;
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use core::convert::Infallible;
use core::task::{Poll, Waker};

/// A pointer to a latch, and how a wait that has that pointer reads the result.
trait Reader: StableDeref<Target: Signal> + Sized {
    type Outcome;

    /// Returns `None` if the latch is closed.
    fn read(waiter: &Waiter<Self>) -> Option<Self::Outcome>;
}

impl<'a, T, E> Reader for &'a Shared<T, E> {
    type Outcome = Result<&'a T, SharedFailure<E>>;

    #[inline]
    fn read(waiter: &Waiter<Self>) -> Option<Self::Outcome> {
        waiter.borrowed_signal().get()
    }
}

impl<T: Clone, E> Reader for Arc<Shared<T, E>> {
    type Outcome = Result<T, SharedFailure<E>>;

    #[inline]
    fn read(waiter: &Waiter<Self>) -> Option<Self::Outcome> {
        Some(waiter.signal().get()?.cloned())
    }
}

struct Reading<P: StableDeref<Target: Signal>>(Waiter<P>);

impl<P: Reader> Reading<P> {
    /// The result, for a wait that has ended without being withdrawn.
    #[inline]
    fn result(&self) -> P::Outcome {
        P::read(&self.0).unwrap_or_else(|| polled_after_completion())
    }
}

impl<P: Reader> Core for Reading<P> {
    type Outcome = P::Outcome;

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<P::Outcome> {
        self.0.step(waker).map(|()| self.result())
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<P::Outcome> {
        self.0.stop(waker, tie).map(|()| self.result())
    }

    fn is_done(&self) -> bool {
        self.0.is_done()
    }
}

/// The future of [`ResultLatch::wait`](crate::ResultLatch::wait).
///
/// ```
/// use latchwork::ResultLatch;
///
/// # futures::executor::block_on(async {
/// let (promise, answer) = ResultLatch::<u32>::new();
/// let (result, ()) = futures::join!(answer.wait(), async { promise.finish(Ok(42)) });
/// assert_eq!(result, Ok(&42));
/// # });
/// ```
#[must_use = "a wait does nothing until it is awaited or blocked on"]
pub struct ResultLatchWait<'a, T = (), E = Infallible>(Reading<&'a Shared<T, E>>);

wait_type! {
    @impl ResultLatchWait, ['a, T, E], ResultLatchWait<'a, T, E>, Result<&'a T, SharedFailure<E>>
}

impl<'a, T, E> ResultLatchWait<'a, T, E> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T, E>) -> Self {
        Self(Reading(Waiter::new(shared, ())))
    }
}

/// The future of [`ResultLatch::wait_owned`](crate::ResultLatch::wait_owned).
///
/// ```
/// use latchwork::ResultLatch;
///
/// # #[tokio::main] async fn main() {
/// let (promise, answer) = ResultLatch::<u32>::new();
/// let task = tokio::spawn(answer.wait_owned());
/// promise.finish(Ok(42));
/// assert_eq!(task.await.unwrap(), Ok(42));
/// # }
/// ```
#[must_use = "a wait does nothing until it is awaited or blocked on"]
pub struct OwnedResultLatchWait<T = (), E = Infallible>(Reading<Arc<Shared<T, E>>>);

wait_type! {
    @impl OwnedResultLatchWait, [T: Clone, E], OwnedResultLatchWait<T, E>,
        Result<T, SharedFailure<E>>
}

impl<T, E> OwnedResultLatchWait<T, E> {
    #[inline]
    pub(super) fn new(shared: Arc<Shared<T, E>>) -> Self {
        Self(Reading(Waiter::new(shared, ())))
    }
}
