//! The count-down latch.

use crate::progress::Observers;
use crate::queue::{Signal, Usage, WaitList, Waiter};
use crate::sync::const_fn;
#[cfg(target_has_atomic = "ptr")]
use crate::sync::unmodelled::Arc;
use crate::wait::wait_type;
use core::fmt;

cfg_progress! {
    use crate::progress::{Observed, Progress};
}

/// Lets tasks and threads wait until a known number of things have happened.
///
/// A latch starts with a count. Each [`count_down`](Self::count_down) takes one off, and at zero
/// the latch *opens*: every waiter is woken, and later waits end at once. A latch with a count of 1
/// is a one-time signal, such as "start" or "stop".
///
/// A latch says that things have ended, and not that they have succeeded. To wait for work that can
/// fail, such as a service's start-up, use a [`ResultLatch`](crate::ResultLatch).
///
/// Share a latch through a reference, an `Arc` or a `static`.
///
/// ```
/// use latchwork::Latch;
/// use std::sync::Arc;
///
/// # #[tokio::main] async fn main() {
/// let stop = Arc::new(Latch::new(1));
/// let exited = Arc::new(Latch::new(3));
/// for _ in 0..3 {
///     let stop = stop.clone();
///     let guard = exited.clone().guard_owned();
///     tokio::spawn(async move {
///         // The guard counts down however the task ends, even by a panic.
///         let _guard = guard;
///         stop.wait().await;
///     });
/// }
/// stop.count_down();
/// exited.wait().await;
/// # assert!(exited.is_open());
/// # }
/// ```
///
/// A latch opens once, and cannot be reset. For a count that can rise again, use a
/// [`WaitGroup`](crate::WaitGroup). The guide has
/// [a latch that can be closed again](crate::guide#close-a-latch-again). To collect several
/// workers' results, use a [`FanIn`](crate::FanIn).
///
/// # Order and cost
///
/// Any number of tasks and threads may wait at once. They are woken in the order in which they
/// began to wait. Counting down is lock-free, and so are starting, polling and dropping a wait.
///
/// A latch that has one waiter at a time, or two waiters in all, never allocates.
///
/// # Signal handlers and callbacks from C
///
/// `count_down` is not safe in a Unix signal handler, because it runs wakers, which may take locks
/// and allocate. Take the signal on a thread or in a task, and count down there.
///
/// A waiter may free the latch as soon as it opens, while `count_down` is still running. So a
/// callback from C must own a reference: pass it `Arc::into_raw(latch.clone())`, and have it count
/// down through `Arc::from_raw`.
///
/// # Memory ordering
///
/// What a thread did before a count-down that took part in reaching zero happens before whatever
/// follows a successful wait, or an [`is_open`](Self::is_open) that returned `true`.
#[doc(alias = "CountDownLatch", alias = "CountdownEvent")]
pub struct Latch {
    waiters: WaitList,
    observers: Observers,
}

impl Latch {
    /// The largest count: 2⁶⁰ − 1 on 64-bit targets, and 2²⁸ − 1 on 32-bit ones.
    pub const MAX_COUNT: usize = WaitList::MAX_COUNT;

    const_fn! {
        /// Makes a latch that opens after `count` count-downs. With a count of 0 it is open
        /// already, so no `count_down` returns `true`. Do not leave work to the call that opens the
        /// latch if the count may be 0.
        ///
        /// # Panics
        ///
        /// If `count` is above [`Latch::MAX_COUNT`].
        #[inline]
        #[must_use]
        #[track_caller]
        pub const fn new(count: usize) -> Self {
            assert!(count <= Self::MAX_COUNT, "the count of a latch exceeds Latch::MAX_COUNT");
            Self { waiters: WaitList::new(count), observers: Observers::new() }
        }
    }

    /// Returns how many count-downs are still to come.
    #[doc(alias = "getCount")]
    #[inline]
    #[must_use]
    pub fn count(&self) -> usize {
        self.waiters.count()
    }

    /// Returns whether the count has reached zero. This never waits.
    #[doc(alias = "try_wait")]
    #[inline]
    #[must_use]
    pub fn is_open(&self) -> bool {
        self.waiters.is_open()
    }

    /// Takes one off the count. At zero this does nothing.
    ///
    /// Returns `true` from the one call that opens the latch. That call also wakes every waiter.
    ///
    /// ```
    /// use latchwork::Latch;
    ///
    /// let latch = Latch::new(2);
    /// assert!(!latch.count_down());
    /// assert!(latch.count_down());
    /// assert!(!latch.count_down());
    /// assert_eq!(latch.count(), 0);
    /// ```
    ///
    /// If a worker returns early or panics before this call, the waiters hang. A
    /// [`guard`](Self::guard) rules that out.
    ///
    /// A call that does not open the latch is wait-free, unless a progress stream is waiting.
    ///
    /// # Panics
    ///
    /// [If a waker does](crate#wakers-and-panics).
    #[doc(alias = "countDown")]
    #[inline]
    pub fn count_down(&self) -> bool {
        self.waiters.count_down(&self.observers)
    }

    /// Takes `n` off the count, stopping at zero. Returns `true` from the one call that opens the
    /// latch.
    ///
    /// ```
    /// use latchwork::Latch;
    ///
    /// let bytes_left = Latch::new(1_000);
    /// assert!(!bytes_left.count_down_by(600));
    /// assert!(bytes_left.count_down_by(600));
    /// ```
    ///
    /// This call is lock-free, where [`count_down`](Self::count_down) is wait-free.
    ///
    /// # Panics
    ///
    /// [If a waker does](crate#wakers-and-panics).
    pub fn count_down_by(&self, n: usize) -> bool {
        self.waiters.count_down_by(n, &self.observers)
    }

    /// Returns a guard that counts down once when it is dropped, even by a panic.
    ///
    /// Bind the guard to a name, such as `_guard`. `let _ = latch.guard()` counts down at once.
    #[inline]
    pub fn guard(&self) -> LatchGuard<'_> {
        LatchGuard(self)
    }

    /// Returns a guard as [`guard`](Self::guard) does, which owns the `Arc` and so is `'static`.
    ///
    /// Make the guard before you spawn, and move it into the task. It then counts down even if the
    /// task is aborted before it starts.
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    pub fn guard_owned(self: Arc<Self>) -> OwnedLatchGuard {
        OwnedLatchGuard(self)
    }

    /// Waits until the latch is open.
    ///
    /// The result is a future. Await it, or use one of the
    /// [other ways to end a wait](crate#every-wait-has-the-same-methods), such as `block` or
    /// `timeout`.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. It joins the queue of waiters at its first poll. Dropping it
    /// releases its waker and its place, and leaves the count alone. A new wait joins at the back.
    ///
    /// # Panics
    ///
    /// A woken wait helps to wake the others, and panics
    /// [if a waker does](crate#wakers-and-panics).
    #[doc(alias = "await")]
    #[inline]
    pub fn wait(&self) -> LatchWait<'_> {
        LatchWait(Waiter::new(self, ()))
    }

    /// Waits as [`wait`](Self::wait) does. The wait owns the `Arc`, so it can be spawned or stored.
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    pub fn wait_owned(self: Arc<Self>) -> OwnedLatchWait {
        OwnedLatchWait(Waiter::new(self, ()))
    }

    /// Blocks this thread until the latch is open. This is short for `wait().block()`.
    ///
    /// ```
    /// use latchwork::Latch;
    /// use std::thread;
    ///
    /// let loaded = Latch::new(1);
    /// thread::scope(|scope| {
    ///     scope.spawn(|| loaded.count_down());
    ///     loaded.wait_blocking();
    /// });
    /// ```
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    #[cfg(feature = "std")]
    #[inline]
    pub fn wait_blocking(&self) {
        if !self.is_open() {
            self.wait().block();
        }
    }

    cfg_progress! {
        /// Returns a stream of the count, as for a progress bar. The stream ends after it has
        /// yielded 0. [`Progress`] has an example.
        pub fn progress(&self) -> Progress<'_> {
            Progress::borrowed(self)
        }

        /// Returns a stream as [`progress`](Self::progress) does. The stream owns the `Arc`, so it
        /// can be moved into a task.
        ///
        /// ```
        /// use futures::StreamExt;
        /// use latchwork::Latch;
        /// use std::sync::Arc;
        ///
        /// # #[tokio::main] async fn main() {
        /// let latch = Arc::new(Latch::new(2));
        /// let counts = tokio::spawn(latch.clone().progress_owned().collect::<Vec<_>>());
        /// latch.count_down_by(2);
        /// assert_eq!(counts.await.unwrap().last(), Some(&0));
        /// # }
        /// ```
        pub fn progress_owned(self: Arc<Self>) -> Progress<'static> {
            Progress::owned(self)
        }
    }
}

impl fmt::Debug for Latch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Latch").field("count", &self.count()).finish()
    }
}

impl Signal for Latch {
    const USAGE: Usage = Usage::OneShot;
    type Round = ();

    #[inline]
    fn wait_list(&self, (): ()) -> &WaitList {
        &self.waiters
    }

    #[inline]
    fn is_over(&self, (): ()) -> bool {
        self.is_open()
    }
}

cfg_progress! {
    impl Observed for Latch {
        fn round(&self) -> Option<u64> {
            Some(0)
        }

        fn remaining(&self, _: u64) -> usize {
            self.count()
        }

        fn observers(&self) -> &Observers {
            &self.observers
        }

        fn observe(&self) {
            self.waiters.extend();
        }
    }
}

wait_type! {
    /// The future of [`Latch::wait`].
    ///
    /// Once the latch is open, polling this wait may also wake waiters that have not been woken
    /// yet.
    ///
    /// ```
    /// use latchwork::Latch;
    ///
    /// # futures::executor::block_on(async {
    /// let latch = Latch::new(1);
    /// futures::join!(latch.wait(), async { latch.count_down() });
    /// # });
    /// ```
    pub struct LatchWait<'a>(Waiter<&'a Latch>) -> ();
}

#[cfg(target_has_atomic = "ptr")]
wait_type! {
    /// The future of [`Latch::wait_owned`].
    ///
    /// ```
    /// use latchwork::Latch;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main] async fn main() {
    /// let latch = Arc::new(Latch::new(1));
    /// let task = tokio::spawn(latch.clone().wait_owned());
    /// latch.count_down();
    /// task.await.unwrap();
    /// # }
    /// ```
    pub struct OwnedLatchWait<>(Waiter<Arc<Latch>>) -> ();
}

/// Counts a latch down once when it is dropped. [`Latch::guard`] makes one.
///
/// ```
/// use latchwork::Latch;
///
/// let latch = Latch::new(1);
/// drop(latch.guard());
/// assert!(latch.is_open());
/// ```
#[derive(Debug)]
#[must_use = "a guard that is not kept counts down at once"]
pub struct LatchGuard<'a>(&'a Latch);

impl Drop for LatchGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.count_down();
    }
}

/// Counts a latch in an `Arc` down once when it is dropped. [`Latch::guard_owned`] makes one.
///
/// ```
/// use latchwork::Latch;
/// use std::sync::Arc;
/// use std::thread;
///
/// let latch = Arc::new(Latch::new(1));
/// let guard = latch.clone().guard_owned();
/// thread::spawn(move || drop(guard)).join().unwrap();
/// assert!(latch.is_open());
/// ```
#[cfg(target_has_atomic = "ptr")]
#[derive(Debug)]
#[must_use = "a guard that is not kept counts down at once"]
pub struct OwnedLatchGuard(Arc<Latch>);

#[cfg(target_has_atomic = "ptr")]
impl Drop for OwnedLatchGuard {
    #[inline]
    fn drop(&mut self) {
        self.0.count_down();
    }
}
