//! The wait group.

use crate::queue::{Count, Counter, MAX_UNITS, Signal, Unit, Usage, WaitList, Waiter};
use crate::wait::wait_type;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;

cfg_progress! {
    use crate::progress::{Observed, Observers, Progress};
}

/// Waits for work whose amount is not known beforehand.
///
/// Each piece of work holds a [`Token`] from [`enter`](Self::enter), and a wait ends when no token
/// is left. For a task, [`track`](Self::track) wraps the future with a token.
///
/// ```
/// use latchwork::WaitGroup;
/// use std::thread;
///
/// # #[tokio::main] async fn main() {
/// let group = WaitGroup::new();
/// for job in 0..3 {
///     tokio::spawn(group.track(async move { println!("task {job}") }));
///
///     let token = group.enter();
///     thread::spawn(move || {
///         println!("thread {job}");
///         drop(token);
///     });
/// }
/// group.wait().await;
/// assert_eq!(group.count(), 0);
/// # }
/// ```
///
/// After the count has reached zero, the group can be used again. A group says that the work has
/// ended, and not that it has succeeded or even run. For that, use a [`FanIn`](crate::FanIn).
///
/// # Sharing a group
///
/// Share a group through a reference, an `Arc` or a `static` with a `LazyLock`. A worker that only
/// starts further workers needs no group, because it can clone its token.
///
/// A group is not `Clone`. So a port from crossbeam or asyncband, where a clone counts as a worker,
/// does not compile until each `clone` has become `enter`:
///
/// ```compile_fail,E0599
/// # let group = latchwork::WaitGroup::new();
/// let worker = group.clone();
/// ```
///
/// # Order and cost
///
/// Each time that the count reaches zero, its waiters are woken oldest first. No wait ends early,
/// and none is lost. The repository's `docs/design.md` says what a suspended thread can delay, and
/// what happens to a woken wait that is not polled for thousands of further zeros.
///
/// Waiting is lock-free. So are entering and leaving, unless a progress stream is waiting.
///
/// # Memory ordering
///
/// What a thread did before it dropped a token happens before whatever follows a wait that this
/// helped to end, or a [`count`](Self::count) that then returned 0.
///
/// Suppose that a service sets a stop signal and then waits, while a request enters and then looks
/// at that signal. The request then either sees the signal or is waited for. That is because what a
/// thread did before a wait began happens before whatever follows an [`enter`](Self::enter) that
/// came too late for that wait. Polling `count` in place of the wait does not promise this.
#[doc(alias = "TaskTracker")]
pub struct WaitGroup(Counter);

impl WaitGroup {
    /// Makes a group with a count of zero.
    #[must_use]
    pub fn new() -> Self {
        Self(Counter::new())
    }

    /// Adds one to the count, until the returned token is dropped.
    ///
    /// Call this before you spawn, and move the token into the worker. If the worker called `enter`
    /// itself, a wait could find the count at zero before the worker had started.
    ///
    /// # Panics
    ///
    /// If the group has 2³¹ − 1 tokens already, or 32,767 on a target without 64-bit atomics. The
    /// count stays as it was.
    #[doc(alias = "Add")]
    #[inline]
    #[track_caller]
    pub fn enter(&self) -> Token {
        Token::within_limit(self.0.add_unit())
    }

    /// Wraps `future` so that it counts, from this call until it finishes or is dropped. Spawn or
    /// await the result.
    ///
    /// smol, compio and glommio cancel a task whose handle is dropped, and the wait then succeeds
    /// with no work done. On those, write `smol::spawn(group.track(work)).detach()`, or keep the
    /// handle, as [`FanIn::spawn`](crate::FanIn::spawn) does for you.
    ///
    /// # Panics
    ///
    /// If the group has too many tokens, as for [`enter`](Self::enter).
    #[doc(alias = "Go", alias = "track_future")]
    #[track_caller]
    pub fn track<F: IntoFuture>(&self, future: F) -> Tracked<F::IntoFuture> {
        Tracked { token: Some(self.enter()), future: Some(future.into_future()) }
    }

    /// Returns how many tokens there are, those of tracked futures included.
    #[inline]
    #[must_use]
    pub fn count(&self) -> usize {
        self.0.get()
    }

    /// Waits until the count is zero.
    ///
    /// The result is a future, and does nothing by itself. Await it, or on a thread call
    /// `wait_blocking`.
    ///
    /// The wait begins at its first poll. It ends the first time from then on that the count is
    /// zero, even if the count has risen again before the waiter runs. So start the wait after the
    /// last worker has entered, or hold a token of your own while you spawn.
    ///
    /// # Cancel safety
    ///
    /// Dropping the wait releases its waker and its place, and leaves the count alone. A new wait
    /// knows nothing of a zero that came before it.
    ///
    /// # Panics
    ///
    /// A woken wait helps to wake the others, and panics
    /// [if a waker does](crate#wakers-and-panics).
    #[inline]
    pub fn wait(&self) -> WaitGroupWait<'_> {
        WaitGroupWait(Waiter::new(&self.0, 0))
    }

    /// Waits as [`wait`](Self::wait) does. The wait does not borrow the group, so it can be
    /// spawned or stored.
    #[inline]
    pub fn wait_owned(&self) -> OwnedWaitGroupWait {
        OwnedWaitGroupWait(Waiter::new(self.0.clone(), 0))
    }

    /// Blocks this thread until the count is zero. This is short for `wait().block()`.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    #[cfg(feature = "std")]
    pub fn wait_blocking(&self) {
        self.wait().block();
    }

    cfg_progress! {
        /// Returns a stream of the count, as for a progress bar. The stream ends after it has
        /// yielded 0. [`Progress`] has an example.
        pub fn progress(&self) -> Progress<'_> {
            Progress::borrowed(self)
        }

        /// Returns a stream as [`progress`](Self::progress) does. The stream does not borrow the
        /// group, so it can be moved into a task.
        ///
        /// ```
        /// use futures::StreamExt;
        /// use latchwork::WaitGroup;
        ///
        /// # #[tokio::main] async fn main() {
        /// let group = WaitGroup::new();
        /// let token = group.enter();
        /// let counts = tokio::spawn(group.progress_owned().collect::<Vec<_>>());
        /// drop(token);
        /// assert_eq!(counts.await.unwrap().last(), Some(&0));
        /// # }
        /// ```
        pub fn progress_owned(&self) -> Progress<'static> {
            let same_group = Self(self.0.clone());
            Progress::owned(crate::sync::unmodelled::Arc::new(same_group))
        }
    }
}

#[cfg(all(test, not(latchwork_loom)))]
impl WaitGroup {
    /// Moves an idle group to that many rounds before its round number wraps.
    pub(crate) fn skip_to_wrap(&self, rounds_left: u8) {
        self.0.skip_to_wrap(rounds_left);
    }
}

impl Default for WaitGroup {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for WaitGroup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WaitGroup").field("count", &self.count()).finish()
    }
}

impl Signal for Count {
    const USAGE: Usage = Usage::Varying;
    type Round = u64;

    #[inline]
    fn wait_list(&self, round: u64) -> &WaitList {
        self.waiters.of_round(round)
    }

    #[inline]
    fn is_over(&self, round: u64) -> bool {
        self.remaining(round) == 0
    }

    /// A wait is for whichever round is current when it begins.
    #[inline]
    fn begin(&self, _: u64) -> Option<u64> {
        self.await_zero()
    }
}

cfg_progress! {
    impl Observed for WaitGroup {
        fn round(&self) -> Option<u64> {
            self.0.await_zero()
        }

        fn remaining(&self, round: u64) -> usize {
            self.0.remaining(round)
        }

        fn observers(&self) -> &Observers {
            &self.0.observers
        }

        fn observe(&self) {
            self.0.observe();
        }
    }
}

wait_type! {
    /// The future of [`WaitGroup::wait`].
    ///
    /// Once the count is zero, polling this wait may also wake waiters that have not been woken
    /// yet.
    ///
    /// ```
    /// use latchwork::WaitGroup;
    ///
    /// # futures::executor::block_on(async {
    /// let group = WaitGroup::new();
    /// let token = group.enter();
    /// futures::join!(group.wait(), async { drop(token) });
    /// # });
    /// ```
    pub struct WaitGroupWait<'a>(Waiter<&'a Count>) -> ();
}

wait_type! {
    /// The future of [`WaitGroup::wait_owned`].
    ///
    /// ```
    /// use latchwork::WaitGroup;
    ///
    /// # #[tokio::main] async fn main() {
    /// let group = WaitGroup::new();
    /// let token = group.enter();
    /// let task = tokio::spawn(group.wait_owned());
    /// drop(token);
    /// task.await.unwrap();
    /// # }
    /// ```
    pub struct OwnedWaitGroupWait<>(Waiter<Counter>) -> ();
}

/// Counts as one worker of a [`WaitGroup`], until it is dropped. [`WaitGroup::enter`] makes one.
///
/// A clone of a token counts as one more worker, so a worker can start further workers without
/// having the group.
///
/// ```
/// use latchwork::WaitGroup;
///
/// let group = WaitGroup::new();
/// let parent = group.enter();
/// let child = parent.clone();
/// drop(parent);
/// assert_eq!(group.count(), 1);
/// drop(child);
/// assert_eq!(group.count(), 0);
/// ```
///
/// A `move` closure or block captures only what it mentions. So mention the token in the worker, as
/// with `let _token = token;`. Writing `let _ = token;` does not move it.
///
/// # Panics
///
/// Cloning panics if the group has too many tokens, as [`WaitGroup::enter`] does. Dropping the last
/// token wakes the waiters, and panics [if a waker does](crate#wakers-and-panics).
#[doc(alias = "Done")]
#[must_use = "a token that is not kept leaves the group at once"]
pub struct Token(Unit);

impl Token {
    #[inline]
    #[track_caller]
    fn within_limit(unit: Option<Unit>) -> Self {
        match unit {
            Some(unit) => Self(unit),
            None => panic!("a wait group cannot have more than {MAX_UNITS} tokens"),
        }
    }
}

impl Clone for Token {
    #[inline]
    fn clone(&self) -> Self {
        Self::within_limit(self.0.add_unit())
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Token").finish_non_exhaustive()
    }
}

pin_project_lite::pin_project! {
    /// A future that counts as a worker of a group. [`WaitGroup::track`] makes one.
    ///
    /// The inner future is dropped before it stops counting. So when a wait ends, whatever the
    /// future held has been released.
    ///
    /// ```
    /// use latchwork::WaitGroup;
    ///
    /// # futures::executor::block_on(async {
    /// let group = WaitGroup::new();
    /// let answer = group.track(async { 42 });
    /// assert_eq!(group.count(), 1);
    /// assert_eq!(answer.await, 42);
    /// assert_eq!(group.count(), 0);
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "a tracked future does nothing until it is awaited or spawned"]
    pub struct Tracked<F> {
        // Fields are dropped in this order.
        #[pin]
        future: Option<F>,
        token: Option<Token>,
    }
}

impl<F: Future> Future for Tracked<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<F::Output> {
        let mut this = self.project();
        let future = this.future.as_mut().as_pin_mut();
        let future = future.expect("a tracked future was polled after it had finished");
        let output = ready!(future.poll(cx));
        // As a local, the token is dropped after the future, even if dropping the future panics.
        let _token = this.token.take();
        this.future.set(None);
        Poll::Ready(output)
    }
}

impl<F: Future> FusedFuture for Tracked<F> {
    fn is_terminated(&self) -> bool {
        self.future.is_none()
    }
}

impl<F> fmt::Debug for Tracked<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tracked").field("finished", &self.future.is_none()).finish_non_exhaustive()
    }
}
