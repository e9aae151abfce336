//! The producer's side of a result latch.

use super::shared::Shared;
use crate::sync::Arc;
use crate::unwind::{Panics, contain};
use crate::work::{Job, Outcome, Reporter, Run};
use core::convert::Infallible;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use futures_core::FusedFuture;

/// Gives a [`ResultLatch`](crate::ResultLatch) its result.
///
/// | The work is | It reports through |
/// |---|---|
/// | a future | [`run`](Self::run) |
/// | a closure, for a thread or a pool | [`job`](Self::job) |
/// | anything else, such as a callback | [`finish`](Self::finish) |
/// | one of several that race | [`try_finish`](Self::try_finish) |
///
/// A promise that is dropped without a result opens the latch with
/// [`Abandoned`](crate::Reason::Abandoned), or with [`Panicked`](crate::Reason::Panicked) if its
/// thread is unwinding. So nobody waits for work that has died. The waiters do wait for a promise
/// that is kept, so do not wait while you still hold it yourself.
///
/// A promise drops a result that has lost a race, or for which no handle or wait is left. With
/// `std`, a panic in that result's destructor goes no further than the panic hook.
///
/// # Panics
///
/// Opening the latch wakes the waiters, and panics [if a waker does](crate#wakers-and-panics). That
/// holds for each of the ways above, and for dropping the promise.
#[doc(alias = "Completer")]
#[must_use = "a promise that is not kept opens its latch with a failure at once"]
pub struct Promise<T = (), E = Infallible> {
    /// `None` once the promise has been used up.
    shared: Option<Arc<Shared<T, E>>>,
}

impl<T, E> Promise<T, E> {
    #[inline]
    pub(super) fn new(shared: Arc<Shared<T, E>>) -> Self {
        Self { shared: Some(shared) }
    }

    #[inline]
    fn shared(&self) -> &Shared<T, E> {
        self.shared.as_ref().expect("a promise is used up when it reports")
    }

    /// Opens the latch with `result`, unless [`try_finish`](Self::try_finish) has given it one.
    ///
    /// ```
    /// use latchwork::ResultLatch;
    ///
    /// let (promise, port) = ResultLatch::<u16>::new();
    /// promise.finish(Ok(8_080));
    /// assert_eq!(port.get(), Some(Ok(&8_080)));
    /// ```
    ///
    /// This call never waits. With `Ok` it allocates nothing, though it may free memory. A failure
    /// takes one allocation.
    #[doc(alias = "set_value", alias = "complete")]
    #[inline]
    pub fn finish(mut self, result: Result<T, E>) {
        self.report(Outcome::of_work(result));
    }

    /// Offers `result`, for callers that share a promise and race, as a reply and its timeout do.
    /// Returns `true` from the one call whose result the latch keeps.
    ///
    /// ```
    /// use latchwork::ResultLatch;
    ///
    /// let (promise, reply) = ResultLatch::<&str, &str>::new();
    /// assert!(promise.try_finish(Ok("pong")));
    /// assert!(!promise.try_finish(Err("too slow")));
    /// assert_eq!(reply.wait_blocking(), Ok(&"pong"));
    /// ```
    ///
    /// A call that loses drops its result. It does not wait for the winner, and so may return
    /// before the latch has opened.
    #[inline]
    pub fn try_finish(&self, result: Result<T, E>) -> bool {
        self.shared().open(Outcome::of_work(result))
    }

    /// Wraps `work` in a future that runs it, and opens the latch with its result. Spawn or await
    /// that future. [`ResultLatch`](crate::ResultLatch) has an example.
    ///
    /// `work` is dropped before the latch opens. With `std`, a panic in polling or dropping it
    /// opens the latch with [`Panicked`](crate::Reason::Panicked) and the panic's text, and never
    /// reaches the executor.
    ///
    /// smol, compio and glommio cancel a task whose handle is dropped, so call `.detach()` on that
    /// handle.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future, polled or not, drops `work` and then the promise, as for
    /// [`Ticket::run`](crate::Ticket::run). So the waiters for a task that is aborted get
    /// `Abandoned`.
    #[inline]
    pub fn run<F>(self, work: F) -> PromiseRun<F::IntoFuture, T, E>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        PromiseRun { run: Run::new(work.into_future(), self) }
    }

    /// Wraps synchronous work in a closure, for a thread or a pool to call. The closure runs
    /// `work`, and opens the latch with its result. It treats `work` and its panic as
    /// [`run`](Self::run) does.
    ///
    /// ```
    /// use latchwork::ResultLatch;
    /// use std::thread;
    ///
    /// let (promise, port) = ResultLatch::new();
    /// thread::spawn(promise.job(|| "8080".parse::<u16>()));
    /// assert_eq!(port.wait_blocking(), Ok(&8_080));
    /// ```
    #[must_use = "a job that is not kept opens its latch with a failure at once"]
    pub fn job<F>(self, work: F) -> impl FnOnce() + use<F, T, E>
    where
        F: FnOnce() -> Result<T, E>,
    {
        let job = Job::new(|_: &Self| work(), self);
        move || job.run()
    }
}

impl<T, E> Reporter for Promise<T, E> {
    type Value = T;
    type Error = E;

    #[inline]
    fn report(&mut self, outcome: Outcome<T, E>) {
        let Some(shared) = self.shared.take() else { return };
        let mut panics = Panics::default();
        panics.catch(|| shared.open(outcome));
        // This may be the last reference, and the result's destructor must not reach an executor.
        contain(|| drop(shared));
        panics.resume();
    }
}

impl<T, E> Drop for Promise<T, E> {
    #[inline]
    fn drop(&mut self) {
        let Some(shared) = self.shared.take_if(|shared| shared.is_open()) else {
            return self.report(Outcome::of_drop());
        };
        // `try_finish` has opened the latch, so no failure need be allocated.
        contain(|| drop(shared));
    }
}

impl<T, E> fmt::Debug for Promise<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Promise").field("finished", &self.shared().is_open()).finish()
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Promise::run`].
    ///
    /// ```
    /// use latchwork::ResultLatch;
    ///
    /// # futures::executor::block_on(async {
    /// let (promise, answer) = ResultLatch::<u32>::new();
    /// let ((), result) = futures::join!(promise.run(async { Ok(42) }), answer.wait());
    /// assert_eq!(result, Ok(&42));
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "the work does nothing until it is awaited or spawned"]
    pub struct PromiseRun<F, T, E> {
        #[pin]
        run: Run<F, Promise<T, E>>,
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> Future for PromiseRun<F, T, E> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.project().run.poll(cx)
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> FusedFuture for PromiseRun<F, T, E> {
    fn is_terminated(&self) -> bool {
        self.run.reporter().is_none()
    }
}

impl<F, T, E> fmt::Debug for PromiseRun<F, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PromiseRun").field("promise", &self.run.reporter()).finish_non_exhaustive()
    }
}
