//! What a wait can do besides being polled: it can be stopped, and then says whether the thing that
//! it waited for has happened.

use crate::queue::{Signal, StableDeref, Waiter};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// Who wakes a wait when its time runs out.
#[derive(Debug)]
pub enum Clock {
    /// A task is polling, so each timeout sets a timer.
    Timer,
    /// A thread is blocking, and will poll again by the earliest deadline noted here.
    #[cfg(feature = "std")]
    Thread(Option<std::time::Instant>),
}

/// Which side wins when a wait is asked to stop at a moment when it could also finish. The *signal*
/// is whatever asks the wait to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tie {
    /// The wait keeps its result. It has been polled, and was pending.
    WaitWins,
    /// The wait gives back whatever can be given back. It may never have been polled.
    SignalWins,
    /// The wait takes nothing, and ends only with an error that it already has. It
    /// [asks for admission](Drive::asks_for_admission), and its deadline has passed.
    Refused,
}

/// An argument that no other crate can make.
#[derive(Debug)]
pub struct Private;

/// The result of asking a wait to stop.
#[derive(Debug)]
pub enum Stop<T> {
    /// The wait has left the queue, and what it waited for did not happen.
    Withdrawn,
    /// The wait had already ended, with this result.
    Finished(T),
    /// The wait cannot stop now: it can no longer be undone, or is still owed a try. The waker will
    /// be woken, and the wait can then be polled or stopped again.
    NotYet,
}

impl<T> Stop<T> {
    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Stop<U> {
        match self {
            Self::Withdrawn => Stop::Withdrawn,
            Self::Finished(output) => Stop::Finished(convert(output)),
            Self::NotYet => Stop::NotYet,
        }
    }

    /// The result of an adapter that stopped the wait because of `error`.
    pub(super) fn or<E>(self, error: E) -> Poll<Result<T, E>> {
        match self {
            Self::Withdrawn => Poll::Ready(Err(error)),
            Self::Finished(output) => Poll::Ready(Ok(output)),
            Self::NotYet => Poll::Pending,
        }
    }
}

/// The private half of [`Wait`](crate::Wait), which it seals.
///
/// A bound on `Wait` brings these functions into a user's scope. They have no `self`, so they never
/// appear as methods, and each takes an argument that cannot be made outside the crate.
#[doc(hidden)]
pub trait Drive {
    /// What the wait ends with.
    type Ending;

    /// Polls the wait, as `Future::poll` does.
    fn step(wait: Pin<&mut Self>, cx: &mut Context<'_>, clock: &mut Clock) -> Poll<Self::Ending>;

    /// Ends the wait, unless the result is [`Stop::NotYet`].
    fn stop(wait: Pin<&mut Self>, cx: &mut Context<'_>, tie: Tie) -> Stop<Self::Ending>;

    /// Whether the wait has not been polled yet, and its success would let new work start.
    fn asks_for_admission(wait: &Self, private: Private) -> bool;
}

/// The part of a wait that each primitive supplies. The methods that [`Drive`] has too are as
/// there.
pub(crate) trait Core {
    type Outcome;

    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome>;
    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome>;
    /// Whether the wait has finished or has been stopped.
    fn is_done(&self) -> bool;

    #[inline]
    fn asks_for_admission(&self) -> bool {
        false
    }
}

impl<P: StableDeref<Target: Signal>> Core for Waiter<P> {
    type Outcome = ();

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<()> {
        self.poll(waker)
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<()> {
        let happened = self.has_come();
        self.cancel();
        if happened && tie == Tie::WaitWins { Stop::Finished(()) } else { Stop::Withdrawn }
    }

    #[inline]
    fn is_done(&self) -> bool {
        Waiter::is_done(self)
    }
}

#[cold]
pub(crate) fn polled_after_completion() -> ! {
    panic!("a wait was polled again after it had finished")
}
