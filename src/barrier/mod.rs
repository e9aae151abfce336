//! The cyclic barrier.

mod action;
mod locked;
mod participant;
mod records;
mod round;
mod state;

use self::action::Action;
use self::locked::{AfterFailure, Members};
use self::participant::Participant;
use self::records::Records;
use self::state::AtomicState;
use crate::error::Broken;
use crate::queue::Alternating;
use crate::sync::unmodelled::Arc;
use crate::sync::{Mutex, const_fn};
use crate::wait::wait_type;
use core::fmt;

/// What becomes of a [`Barrier`]'s round when one of its parties stops waiting. Pass it to
/// [`Barrier::on_cancel`].
///
/// ```
/// use latchwork::{Barrier, OnCancel};
/// use std::time::Duration;
///
/// let barrier = Barrier::new(2).on_cancel(OnCancel::Withdraw);
/// assert!(barrier.wait().timeout(Duration::ZERO).block().is_err());
/// assert!(!barrier.is_broken());
/// assert_eq!(barrier.waiting(), 0);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnCancel {
    /// The barrier breaks: everyone waiting, and everyone who comes later, gets [`Broken`] until
    /// [`Barrier::reset`].
    #[default]
    Break,
    /// The party's arrival is taken back, and the round goes on without it.
    Withdraw,
}

/// What a successful wait at a [`Barrier`] gives: the party's place in the order of arrival.
///
/// ```
/// use latchwork::Barrier;
///
/// let arrival = Barrier::new(1).wait_blocking().unwrap();
/// assert_eq!(arrival.index(), 0);
/// assert!(arrival.is_leader());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Arrival {
    index: usize,
}

impl Arrival {
    /// Returns `parties - 1` for the first party to arrive, and so on down to 0 for the last.
    #[must_use]
    pub const fn index(&self) -> usize {
        self.index
    }

    /// Returns whether this party arrived last, and so ran the action. Each round has one leader.
    #[must_use]
    pub const fn is_leader(&self) -> bool {
        self.index == 0
    }
}

/// Keeps a fixed number of tasks or threads in step, round after round.
///
/// Those that meet at a barrier are its *parties*. Each party *arrives* by waiting. When the last
/// one arrives, the round *trips*: all its waits end, and the next round begins. Tasks and threads
/// can be parties to the same round.
///
/// ```
/// use latchwork::Barrier;
/// use std::thread;
///
/// let barrier = Barrier::with_action(3, || println!("all three are here"));
/// thread::scope(|scope| {
///     for _ in 0..3 {
///         scope.spawn(|| {
///             for _round in 0..2 {
///                 barrier.wait_blocking().unwrap();
///             }
///         });
///     }
/// });
/// ```
///
/// Each round releases exactly `parties` waits, also when more tasks than that share the barrier.
///
/// # Dropping a wait breaks the barrier
///
/// By default, a pending wait that is dropped breaks the barrier, so that the others do not wait
/// for a party that has gone. `select!` and `tokio::time::timeout` drop the wait that loses. If the
/// party will come back, keep one wait across the loop, or choose [`OnCancel::Withdraw`].
///
/// A party that goes away between two rounds is not noticed at all. Where that can happen, use a
/// [`Phaser`](crate::Phaser).
///
/// # Not lock-free
///
/// Giving up a wait and [`reset`](Self::reset) take a lock, under which no waker and no action
/// runs. Polling a wait again and the getters take none. Arriving is usually one atomic update. It
/// takes the lock only in these cases:
///
/// - Another call has the lock.
/// - A party has withdrawn from the round.
/// - The arrival would trip a round while the last round's action is still running.
///
/// An action runs under a second lock, which keeps it from overlapping the next round's.
///
/// Each lock is a mutex, which can trap on the main thread of a web page that
/// [shares its memory](crate#webassembly-with-shared-memory) with workers. On a target without
/// 64-bit atomics, arriving, polling and the getters also take a spin lock, in `portable-atomic`.
///
/// With more tasks than parties, a slow action or a suspended leader can let the round after the
/// next end first. That wakes the earlier round's parties early, and they go back to waiting.
///
/// # Memory ordering
///
/// What each party did before it arrived happens before the action, and both happen before
/// whatever follows a successful wait of that round.
#[doc(alias = "CyclicBarrier")]
pub struct Barrier {
    state: AtomicState,
    waiters: Alternating,
    records: Records,
    members: Mutex<Option<Members>>,
    parties: usize,
    policy: OnCancel,
    action: Option<Action>,
}

impl Barrier {
    const_fn! {
        /// Makes a barrier that trips each time `parties` waits have arrived.
        ///
        /// # Panics
        ///
        /// If `parties` is 0.
        #[must_use]
        #[track_caller]
        pub const fn new(parties: usize) -> Self {
            assert!(parties > 0, "a barrier cannot have zero parties: it needs at least one");
            Self {
                state: AtomicState::new(parties),
                waiters: Alternating::new(),
                records: Records::new(),
                members: Mutex::new(None),
                parties,
                policy: OnCancel::Break,
                action: None,
            }
        }
    }

    /// Makes a barrier that runs `action` once in each round. The last party to arrive runs it,
    /// before any party is released. [`Barrier`] has an example.
    ///
    /// If the action panics, the barrier breaks, and the other parties get [`Broken`]. The panic
    /// goes on in the party that ran the action.
    ///
    /// The action may call the barrier's getters and [`reset`](Self::reset). Its round has tripped
    /// by then, so the round's parties no longer count as waiting. They wait for the action to end,
    /// even if their time runs out.
    ///
    /// Actions run one at a time. With more tasks than parties, the next round can trip while an
    /// action runs, and its last party then blocks its thread until that action has ended. If that
    /// action panics, the next round fails too. An action must not wait at its own barrier.
    ///
    /// # Panics
    ///
    /// If `parties` is 0.
    #[must_use]
    #[track_caller]
    pub fn with_action(parties: usize, action: impl Fn() + Send + Sync + 'static) -> Self {
        Self { action: Some(Action::new(action)), ..Self::new(parties) }
    }

    /// Sets what happens when a pending wait is dropped, times out or is cancelled. [`OnCancel`]
    /// has an example.
    #[must_use]
    pub const fn on_cancel(mut self, policy: OnCancel) -> Self {
        self.policy = policy;
        self
    }

    /// Arrives, and waits for the round's other parties.
    ///
    /// # Errors
    ///
    /// [`Broken`] if the barrier is broken, or breaks or is reset before the round trips, or if
    /// the round's action panics.
    ///
    /// # Cancel safety
    ///
    /// This wait is not cancel safe. By default, dropping it while it is pending
    /// [breaks the barrier](Self#dropping-a-wait-breaks-the-barrier).
    ///
    /// | If the wait is dropped | then |
    /// |---|---|
    /// | before its first poll | nothing changes, because the party arrives at that poll |
    /// | while it is pending | [`on_cancel`](Self::on_cancel) decides; after [`OnCancel::Withdraw`], a new wait arrives afresh |
    /// | after its round has tripped | the party has taken part, and only its [`Arrival`] is lost |
    ///
    /// To know which of the last two happened, give up through `timeout` or `unless`.
    ///
    /// # Panics
    ///
    /// The wait panics if it runs the action and that panics, or
    /// [if a waker does](crate#wakers-and-panics). If its own waker panics in `clone`, the party
    /// has arrived, and gives up when the wait is dropped.
    ///
    /// The wait also panics if it is polled again after it has finished, or if it would be the
    /// 2³²nd to wait at once.
    #[doc(alias = "await", alias = "arrive_and_wait")]
    #[inline]
    pub fn wait(&self) -> BarrierWait<'_> {
        BarrierWait(Participant::new(self))
    }

    /// Waits as [`wait`](Self::wait) does. The wait owns the `Arc`, so it can be spawned or stored.
    #[inline]
    pub fn wait_owned(self: Arc<Self>) -> OwnedBarrierWait {
        OwnedBarrierWait(Participant::new(self))
    }

    /// Arrives, and blocks this thread until the round ends. This is short for `wait().block()`.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    ///
    /// # Errors
    ///
    /// [`Broken`], as for [`wait`](Self::wait).
    pub fn wait_blocking(&self) -> Result<Arrival, Broken> {
        self.wait().block()
    }

    /// Returns how many parties make a round.
    #[doc(alias = "getParties")]
    #[must_use]
    pub const fn parties(&self) -> usize {
        self.parties
    }

    /// Returns how many parties have arrived for the round that has not tripped yet.
    #[doc(alias = "getNumberWaiting")]
    #[inline]
    #[must_use]
    pub fn waiting(&self) -> usize {
        self.state.load().arrived()
    }

    /// Returns whether the barrier is broken. If it is, every wait fails with [`Broken`] until the
    /// next [`reset`](Self::reset).
    #[doc(alias = "isBroken")]
    #[inline]
    #[must_use]
    pub fn is_broken(&self) -> bool {
        self.state.load().is_broken()
    }

    /// Starts a clean round, which mends a broken barrier.
    ///
    /// The parties that are waiting get [`Broken`]. A party whose round has tripped still gets its
    /// [`Arrival`].
    ///
    /// ```
    /// use latchwork::Barrier;
    /// use std::time::Duration;
    ///
    /// let barrier = Barrier::new(2);
    /// assert!(barrier.wait().timeout(Duration::ZERO).block().is_err());
    /// assert!(barrier.is_broken());
    /// barrier.reset();
    /// assert!(!barrier.is_broken());
    /// ```
    ///
    /// # Panics
    ///
    /// [If a waker does](crate#wakers-and-panics).
    pub fn reset(&self) {
        self.fail(AfterFailure::Usable);
    }
}

#[cfg(all(test, not(latchwork_loom)))]
impl Barrier {
    /// Moves an idle barrier to that many rounds before its round number wraps.
    pub(crate) fn skip_to_wrap(&self, rounds_left: u64) {
        self.state.skip_to_wrap(rounds_left);
    }
}

impl fmt::Debug for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Barrier")
            .field("parties", &self.parties)
            .field("waiting", &self.waiting())
            .field("broken", &self.is_broken())
            .field("on_cancel", &self.policy)
            .finish_non_exhaustive()
    }
}

wait_type! {
    /// The future of [`Barrier::wait`].
    ///
    /// ```
    /// use latchwork::Barrier;
    ///
    /// # futures::executor::block_on(async {
    /// let barrier = Barrier::new(2);
    /// let (first, last) = futures::join!(barrier.wait(), barrier.wait());
    /// assert_eq!(first.unwrap().index(), 1);
    /// assert_eq!(last.unwrap().index(), 0);
    /// # });
    /// ```
    pub struct BarrierWait<'a>(Participant<&'a Barrier>) -> Result<Arrival, Broken>;
}

wait_type! {
    /// The future of [`Barrier::wait_owned`].
    ///
    /// ```
    /// use latchwork::Barrier;
    /// use std::sync::Arc;
    ///
    /// # #[tokio::main] async fn main() {
    /// let barrier = Arc::new(Barrier::new(2));
    /// let other = tokio::spawn(barrier.clone().wait_owned());
    /// assert_ne!(barrier.wait().await, other.await.unwrap());
    /// # }
    /// ```
    pub struct OwnedBarrierWait<>(Participant<Arc<Barrier>>) -> Result<Arrival, Broken>;
}
