//! The fair, weighted semaphore.

mod permit;
mod state;

#[cfg(target_has_atomic = "ptr")]
pub use self::permit::OwnedPermit;
pub use self::permit::Permit;
use self::state::{MAX_PERMITS, PermitState, too_many};
use crate::error::{Closed, TryAcquireError};
use crate::sync::const_fn;
#[cfg(target_has_atomic = "ptr")]
use crate::sync::unmodelled::Arc;
use crate::synchronizer::{Acquiring, Primitive, Synchronizer};
use crate::wait::wait_type;
use core::fmt;

/// Limits how much of a resource is in use at once, by handing out permits.
///
/// A task or thread [acquires](Self::acquire) one or more permits, and returns them by dropping the
/// [`Permit`] that holds them.
///
/// ```
/// use latchwork::Semaphore;
///
/// static CONNECTIONS: Semaphore = Semaphore::new(8);
///
/// # #[tokio::main] async fn main() -> Result<(), latchwork::Closed> {
/// let permit = CONNECTIONS.acquire(2).await?;
/// assert_eq!(CONNECTIONS.available_permits(), 6);
/// drop(permit);
/// assert_eq!(CONNECTIONS.available_permits(), 8);
/// # Ok(()) }
/// ```
///
/// Requests are served strictly first come, first served, so a large request holds back the smaller
/// ones behind it. **A request for more permits than the semaphore has in all holds them back for
/// ever**, unless permits are added or that request gives up. This can also come about through
/// [`reduce_permits`](Self::reduce_permits).
///
/// # Progress
///
/// While nobody has to wait, acquiring and releasing are one atomic step each, and allocate
/// nothing. The queue of waiters is allocated when the first request has to wait.
///
/// No call waits for another thread, unless a waker does. Handing permits to queued waiters is not
/// lock-free, though: see [`Synchronizer`](Synchronizer#progress). A release may return while
/// another thread is still handing on its permits.
///
/// # Memory ordering
///
/// What a thread did before it returned or added permits happens before whatever follows a later
/// successful acquire. What it did before [`close`](Self::close) happens before a [`Closed`].
pub struct Semaphore(Synchronizer<PermitState>);

#[inline]
#[track_caller]
fn within_limit(permits: usize) -> usize {
    if permits > MAX_PERMITS {
        too_many(permits);
    }
    permits
}

impl Semaphore {
    /// The most permits that can be free, asked for, or owed: 2⁶¹ − 1 on 64-bit targets, and
    /// 2²⁹ − 1 on 32-bit ones.
    pub const MAX_PERMITS: usize = MAX_PERMITS;

    const_fn! {
        /// Makes a semaphore that has `permits` free.
        ///
        /// # Panics
        ///
        /// If `permits` is above [`Semaphore::MAX_PERMITS`].
        #[must_use]
        #[track_caller]
        pub const fn new(permits: usize) -> Self {
            assert!(permits <= MAX_PERMITS, "the number of permits exceeds Semaphore::MAX_PERMITS");
            Self(Synchronizer::new(PermitState::new(permits)))
        }
    }

    /// Waits for `n` permits, and takes them all at once. A request for 0 waits only for its turn.
    ///
    /// Bind the permit to a name, such as `_permit`, for as long as you need it. `let _ = …`
    /// returns it at once. [`Semaphore`] has an example.
    ///
    /// Under a `deadline` that has passed, the wait gives `TimedOut` even if permits are free. To
    /// try once, use `timeout(Duration::ZERO)` or [`try_acquire`](Self::try_acquire).
    ///
    /// # A wait that is no longer polled keeps its permits
    ///
    /// Permits are granted to the oldest request, whether or not anyone polls its wait. If that
    /// wait is kept but left alone, the permits are stuck there, and other tasks can deadlock. This
    /// happens to `&mut wait` after it loses a `select!`, and inside a stalled `buffer_unordered`.
    /// Every fair semaphore has this trap. Drop the wait before you wait for anything else, or
    /// spawn the work that needs the permits.
    ///
    /// # It does not yield
    ///
    /// While permits are free, a loop around this call never lets other tasks run on its thread.
    /// See [Yielding](crate#yielding).
    ///
    /// # Errors
    ///
    /// [`Closed`] if the semaphore is closed before the permits are granted.
    ///
    /// # Cancel safety
    ///
    /// The request is first tried, or queued, at the first poll. Dropping the wait gives up its
    /// place in the queue, and passes on any permits that it had been granted. The requests that it
    /// was holding back are then served. A new wait joins at the back.
    ///
    /// # Panics
    ///
    /// If `n` is above [`Semaphore::MAX_PERMITS`]. The wait panics
    /// [if a waker does](crate#wakers-and-panics), or if it is polled again after it has finished.
    #[inline]
    #[track_caller]
    pub fn acquire(&self, n: usize) -> Acquire<'_> {
        Acquire(Acquiring::new(self, within_limit(n)))
    }

    /// Waits for permits as [`acquire`](Self::acquire) does. The wait and the permit own the `Arc`,
    /// so they can be moved into a task.
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    #[track_caller]
    pub fn acquire_owned(self: Arc<Self>, n: usize) -> OwnedAcquire {
        OwnedAcquire(Acquiring::new(self, within_limit(n)))
    }

    /// Blocks this thread until it has `n` permits. This is short for `acquire(n).block()`, and
    /// fails and panics as [`acquire`](Self::acquire) does.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    #[cfg(feature = "std")]
    #[track_caller]
    pub fn acquire_blocking(&self, n: usize) -> Result<Permit<'_>, Closed> {
        self.acquire(n).block()
    }

    /// Takes `n` permits without waiting, if they are free and no request is queued as the call
    /// begins.
    ///
    /// ```
    /// use latchwork::Semaphore;
    ///
    /// let semaphore = Semaphore::new(1);
    /// let permit = semaphore.try_acquire(1);
    /// assert!(permit.is_ok());
    /// assert!(semaphore.try_acquire(1).is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// [`TryAcquireError::Closed`] if the semaphore is closed, and otherwise
    /// [`TryAcquireError::NoPermits`].
    #[doc(alias = "tryAcquire")]
    #[inline]
    pub fn try_acquire(&self, n: usize) -> Result<Permit<'_>, TryAcquireError> {
        Ok(Permit { count: self.try_take(n)?, semaphore: self })
    }

    /// Takes permits as [`try_acquire`](Self::try_acquire) does. The permit owns the `Arc`, so it
    /// can be moved into a task.
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    pub fn try_acquire_owned(self: Arc<Self>, n: usize) -> Result<OwnedPermit, TryAcquireError> {
        Ok(OwnedPermit { count: self.try_take(n)?, semaphore: self })
    }

    #[inline]
    fn try_take(&self, n: usize) -> Result<usize, TryAcquireError> {
        match self.0.try_acquire(n) {
            Some(grant) => Ok(grant?),
            None if self.is_closed() => Err(TryAcquireError::Closed),
            None => Err(TryAcquireError::NoPermits),
        }
    }

    /// Adds `n` new permits. They first pay off any debt from
    /// [`reduce_permits`](Self::reduce_permits), and then go to the queued requests.
    ///
    /// To return permits that you have acquired, drop them instead.
    ///
    /// # Panics
    ///
    /// If `n`, or the number of permits that would be free, is above [`Semaphore::MAX_PERMITS`].
    /// The semaphore then stays as it was. It also panics
    /// [if a waker does](crate#wakers-and-panics).
    #[doc(alias = "release")]
    #[inline]
    pub fn add_permits(&self, n: usize) {
        let state = self.0.rules();
        if self.0.has_waiters() && state.is_empty() {
            // The state is read again, since it may have changed by the time of the hand-over. A
            // request for 0 permits that joins after that will serve itself.
            self.0.hand_over(Ok(within_limit(n)), |request| request == n && state.is_empty());
        } else {
            self.0.release_and_serve(Ok(n));
        }
    }

    /// Takes `n` permits away, without waiting.
    ///
    /// If fewer than `n` are free, the rest is a *debt*. Permits that are returned or added pay off
    /// the debt before any request gets them. The guide uses this to
    /// [set a semaphore's size](crate::guide#set-a-semaphores-size-while-permits-are-out).
    ///
    /// # A request that has become too large blocks the queue
    ///
    /// Queued requests stay queued. If one of them is now for more permits than the semaphore has
    /// in all, it can never be granted, and **it holds back every request behind it for ever**. So
    /// keep requests no larger than the smallest size to which you will shrink, or give them a
    /// timeout.
    ///
    /// # Panics
    ///
    /// If `n`, or the debt, would be above [`Semaphore::MAX_PERMITS`]. The semaphore then stays as
    /// it was.
    #[doc(alias = "reducePermits")]
    #[track_caller]
    pub fn reduce_permits(&self, n: usize) {
        if !self.0.rules().reduce(n) {
            too_many(n);
        }
    }

    /// Takes away all the free permits, and returns how many there were. A debt stays as it is.
    ///
    /// As with [`reduce_permits`](Self::reduce_permits), a queued request may then be too large
    /// ever to be granted.
    #[doc(alias = "drainPermits")]
    pub fn drain_permits(&self) -> usize {
        self.0.rules().drain()
    }

    /// Returns how many permits are free, or 0 if the semaphore is in debt.
    ///
    /// This includes free permits that are too few for the oldest queued request. So `try_acquire`
    /// can fail although permits are available.
    #[doc(alias = "availablePermits")]
    #[must_use]
    pub fn available_permits(&self) -> usize {
        self.0.rules().available()
    }

    /// Returns how many requests are queued and have not been granted.
    #[doc(alias = "getQueueLength")]
    #[inline]
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.0.waiting()
    }

    /// Closes the semaphore for good. Every queued or later request fails with [`Closed`], which
    /// has an example. Permits that have been granted stay valid.
    ///
    /// # Panics
    ///
    /// [If a waker does](crate#wakers-and-panics).
    pub fn close(&self) {
        self.0.rules().close();
        self.0.serve();
    }

    /// Returns whether [`close`](Self::close) has been called.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.rules().is_closed()
    }
}

impl Primitive for Semaphore {
    type Rules = PermitState;
    const REVOCABLE: bool = true;
    const ADMITS_WORK: bool = true;

    #[inline]
    fn synchronizer(&self) -> &Synchronizer<PermitState> {
        &self.0
    }

    #[inline]
    fn must_serve_on_joining(&self, permits: usize) -> bool {
        self.0.rules().note_request(permits)
    }

    fn standing_error(&self) -> Option<Result<usize, Closed>> {
        self.is_closed().then_some(Err(Closed))
    }

    #[inline]
    fn may_grant(&self) -> bool {
        self.0.rules().may_grant()
    }
}

impl fmt::Debug for Semaphore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Semaphore")
            .field("available", &self.available_permits())
            .field("waiting", &self.waiting())
            .field("closed", &self.is_closed())
            .finish()
    }
}

wait_type! {
    /// The future of [`Semaphore::acquire`].
    ///
    /// ```
    /// use latchwork::Semaphore;
    ///
    /// # futures::executor::block_on(async {
    /// let semaphore = Semaphore::new(0);
    /// let (permit, ()) = futures::join!(semaphore.acquire(2), async { semaphore.add_permits(2) });
    /// assert_eq!(permit.unwrap().count(), 2);
    /// # });
    /// ```
    pub struct Acquire<'a>(Acquiring<&'a Semaphore>) -> Result<Permit<'a>, Closed>;
}

#[cfg(target_has_atomic = "ptr")]
wait_type! {
    /// The future of [`Semaphore::acquire_owned`].
    ///
    /// ```
    /// use latchwork::Semaphore;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main] async fn main() {
    /// let semaphore = Arc::new(Semaphore::new(1));
    /// let permit = tokio::spawn(semaphore.acquire_owned(1)).await.unwrap();
    /// assert_eq!(permit.unwrap().count(), 1);
    /// # }
    /// ```
    pub struct OwnedAcquire<>(Acquiring<Arc<Semaphore>>) -> Result<OwnedPermit, Closed>;
}
