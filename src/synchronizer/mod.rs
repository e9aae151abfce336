//! The shared-mode synchronizer.

mod acquiring;
mod rules;
mod serving;

pub(crate) use self::acquiring::{Acquirer, Acquiring, Primitive};
pub use self::rules::{Decision, Rules};
use crate::nesting::Nesting;
use crate::queue::ServedQueue;
use crate::sync::const_fn;
#[cfg(target_has_atomic = "ptr")]
use crate::sync::unmodelled::Arc;
use crate::wait::wait_type;
use core::fmt;

/// Builds a waiting primitive of your own, in safe code.
///
/// You write the state, and two [`Rules`] that say when a request can be granted and what a release
/// does. The synchronizer supplies a first-come, first-served queue, wakes the waiters, and gives
/// each wait [the usual methods](crate#every-wait-has-the-same-methods). A request never passes one
/// that was already queued when it began.
///
/// ```
/// use latchwork::{Decision, Rules, Synchronizer};
/// use std::sync::Mutex;
///
/// /// Lends out connections, one to each waiter.
/// struct Pool(Mutex<Vec<String>>);
///
/// impl Rules for Pool {
///     type Request = ();
///     type Grant = String;
///
///     fn try_acquire(&self, (): ()) -> Decision<String> {
///         self.0.lock().unwrap().pop().map_or(Decision::Denied, Decision::More)
///     }
///
///     fn try_release(&self, connection: String) -> bool {
///         self.0.lock().unwrap().push(connection);
///         true
///     }
/// }
///
/// # futures::executor::block_on(async {
/// let pool = Synchronizer::new(Pool(Mutex::new(vec!["primary".to_owned()])));
/// let connection = pool.acquire(()).await;
/// assert_eq!(pool.try_acquire(()), None);
/// pool.release(connection);
/// assert_eq!(pool.acquire(()).await, "primary");
/// # });
/// ```
///
/// The synchronizer cannot see the state change. After any change that may let a waiter proceed,
/// call [`release`](Self::release), or the waiters stay asleep.
///
/// # Progress
///
/// No call waits for another thread, unless a rule or a waker does.
///
/// Granting queued requests is not lock-free. One thread at a time does it, and the other threads
/// leave their share of that work to it. While that thread is suspended, grants are late, but none
/// is lost.
///
/// If wakers poll their task inline, and each task releases to the next, the calls nest. With
/// `std`, a release that is made eight wakers deep is put off until its waker returns or calls
/// `block`, which keeps the stack shallow. Without `std`, the stack grows with the length of such a
/// chain.
///
/// # Memory ordering
///
/// What `try_acquire` saw and did happens before whatever follows the wait that it granted. To
/// carry a releaser's work that far, the rules must order it, with `Release` and `Acquire` or a
/// lock.
#[doc(alias = "AbstractQueuedSynchronizer", alias = "AQS")]
pub struct Synchronizer<R: Rules> {
    rules: R,
    queue: ServedQueue<R::Request, R::Grant>,
    nesting: Nesting,
}

impl<R: Rules> Synchronizer<R> {
    const_fn! {
        /// Makes a synchronizer with an empty queue.
        pub const fn new(rules: R) -> Self {
            Self {
                rules,
                queue: ServedQueue::new(),
                nesting: Nesting::new(),
            }
        }
    }

    /// Returns the state. After a change that may let waiters proceed, call
    /// [`release`](Self::release).
    #[inline]
    pub const fn rules(&self) -> &R {
        &self.rules
    }

    /// Waits until the rules grant `request`.
    ///
    /// # Cancel safety
    ///
    /// The request is first tried, or queued, at the first poll. Dropping the wait gives up its
    /// place, and passes a grant that it had not collected to [`Rules::try_release`]. A new wait
    /// joins at the back.
    ///
    /// # Panics
    ///
    /// Polling or dropping the wait may run rules and wakers for others, and panics as
    /// [`release`](Self::release) does. It also panics if polled again after it has finished.
    #[doc(alias = "acquireShared")]
    #[inline]
    pub fn acquire(&self, request: R::Request) -> SynchronizerWait<'_, R> {
        SynchronizerWait(Acquiring::new(self, request))
    }

    /// Waits as [`acquire`](Self::acquire) does. The wait owns the `Arc`, so it can be spawned or
    /// stored.
    #[cfg(target_has_atomic = "ptr")]
    #[inline]
    pub fn acquire_owned(self: Arc<Self>, request: R::Request) -> OwnedSynchronizerWait<R> {
        OwnedSynchronizerWait(Acquiring::new(self, request))
    }

    /// Blocks this thread until the rules grant `request`. This is short for
    /// `acquire(request).block()`.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    #[cfg(feature = "std")]
    pub fn acquire_blocking(&self, request: R::Request) -> R::Grant {
        self.acquire(request).block()
    }

    /// Asks the rules for `request` once, without waiting. Returns `None` if they deny it, or if
    /// another request is queued.
    #[inline]
    pub fn try_acquire(&self, request: R::Request) -> Option<R::Grant> {
        if self.has_waiters() {
            return None;
        }
        match self.rules.try_acquire(request) {
            Decision::Denied => None,
            Decision::Last(grant) | Decision::More(grant) => Some(grant),
        }
    }

    /// Gives `grant` back through [`Rules::try_release`], and returns that rule's answer.
    ///
    /// If the answer is `true`, the queued requests are put to the rules, oldest first. That goes
    /// on until one is [`Denied`](Decision::Denied), or is granted as the [`Last`](Decision::Last).
    ///
    /// # Panics
    ///
    /// If a rule does, or [if a waker does](crate#wakers-and-panics).
    #[doc(alias = "releaseShared")]
    #[inline]
    pub fn release(&self, grant: R::Grant) -> bool {
        let proceed = self.rules.try_release(grant);
        if proceed {
            self.serve();
        }
        proceed
    }

    /// Returns how many requests are queued and have not been granted.
    #[doc(alias = "getQueueLength")]
    #[inline]
    pub fn waiting(&self) -> usize {
        self.queue.requests().len()
    }

    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        !self.queue.requests().is_empty()
    }
}

impl<R: Rules + Default> Default for Synchronizer<R> {
    fn default() -> Self {
        Self::new(R::default())
    }
}

impl<R: Rules + fmt::Debug> fmt::Debug for Synchronizer<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Synchronizer")
            .field("rules", &self.rules)
            .field("waiting", &self.waiting())
            .finish()
    }
}

impl<R: Rules> Primitive for Synchronizer<R> {
    type Rules = R;
    const REVOCABLE: bool = false;
    const ADMITS_WORK: bool = false;

    #[inline]
    fn synchronizer(&self) -> &Self {
        self
    }
}

impl<R: Rules> Acquirer for &Synchronizer<R> {
    type Outcome = R::Grant;

    #[inline]
    fn deliver(self, grant: R::Grant) -> R::Grant {
        grant
    }
}

#[cfg(target_has_atomic = "ptr")]
impl<R: Rules> Acquirer for Arc<Synchronizer<R>> {
    type Outcome = R::Grant;

    #[inline]
    fn deliver(self, grant: R::Grant) -> R::Grant {
        grant
    }
}

wait_type! {
    /// The future of [`Synchronizer::acquire`].
    ///
    /// ```
    /// # use latchwork::{Cancelled, Decision, Rules, Synchronizer};
    /// # struct Never;
    /// # impl Rules for Never {
    /// #     type Request = ();
    /// #     type Grant = ();
    /// #     fn try_acquire(&self, (): ()) -> Decision<()> { Decision::Denied }
    /// #     fn try_release(&self, (): ()) -> bool { false }
    /// # }
    /// # futures::executor::block_on(async {
    /// let never = Synchronizer::new(Never);
    /// assert_eq!(never.acquire(()).unless(async {}).await, Err(Cancelled));
    /// # });
    /// ```
    pub struct SynchronizerWait<'a, R: Rules>(Acquiring<&'a Synchronizer<R>>) -> R::Grant;
}

#[cfg(target_has_atomic = "ptr")]
wait_type! {
    /// The future of [`Synchronizer::acquire_owned`].
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// # use latchwork::{Decision, Rules, Synchronizer};
    /// # struct Doubler;
    /// # impl Rules for Doubler {
    /// #     type Request = u32;
    /// #     type Grant = u32;
    /// #     fn try_acquire(&self, n: u32) -> Decision<u32> { Decision::More(2 * n) }
    /// #     fn try_release(&self, _: u32) -> bool { false }
    /// # }
    /// # #[tokio::main] async fn main() {
    /// let doubler = Arc::new(Synchronizer::new(Doubler));
    /// assert_eq!(tokio::spawn(doubler.acquire_owned(21)).await.unwrap(), 42);
    /// # }
    /// ```
    pub struct OwnedSynchronizerWait<R: Rules>(Acquiring<Arc<Synchronizer<R>>>) -> R::Grant;
}
