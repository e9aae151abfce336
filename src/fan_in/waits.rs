//! The futures of the owner's waits. They share one state machine, and differ in their
//! [`Condition`].

use super::conditions::{
    All, AtLeast, Condition, NextFinished, NextFinishedWithIndex, NextInOrder, PendingBelow,
    Settled, Summarised,
};
use super::failure::{Failure, NoQuorum};
use super::owner::Owner;
use super::summary::{Success, Summary};
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use alloc::vec::Vec;
use core::task::{Poll, Waker};

struct Waiting<'a, T, E, C> {
    /// `None` once the wait has ended.
    owner: Option<&'a mut Owner<T, E>>,
    condition: C,
    has_been_polled: bool,
}

impl<T, E, C: Condition<T, E>> Core for Waiting<'_, T, E, C> {
    type Outcome = C::Outcome;

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<C::Outcome> {
        let Some(owner) = &mut self.owner else { polled_after_completion() };
        self.has_been_polled = true;
        let poll = self.condition.poll(owner, waker);
        if poll.is_ready() {
            self.owner = None;
        }
        poll
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<C::Outcome> {
        let Some(owner) = self.owner.take() else { polled_after_completion() };
        owner.drop_waker();
        owner.collect();
        let ends = match tie {
            Tie::WaitWins => self.condition.goal(owner).is_none(),
            Tie::Refused => owner.arrivals.failures() > 0,
            Tie::SignalWins => false,
        };
        if ends { Stop::Finished(self.condition.take(owner)) } else { Stop::Withdrawn }
    }

    fn is_done(&self) -> bool {
        self.owner.is_none()
    }

    #[inline]
    fn asks_for_admission(&self) -> bool {
        C::ADMITS_WORK && !self.has_been_polled
    }
}

impl<T, E, C> Drop for Waiting<'_, T, E, C> {
    #[inline]
    fn drop(&mut self) {
        if let Some(owner) = &mut self.owner {
            owner.drop_waker();
        }
    }
}

wait_type! {
    /// The future of [`FanIn::all`](crate::FanIn::all).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut parts = FanIn::<char>::new();
    /// let first = parts.ticket();
    /// let second = parts.ticket();
    /// second.finish(Ok('b'));
    /// first.finish(Ok('a'));
    /// assert_eq!(parts.all().block(), Ok(vec!['a', 'b']));
    /// ```
    pub struct FanInAll<'a, T, E>(Waiting<'a, T, E, All>) -> Result<Vec<T>, Failure<E>>;
}

wait_type! {
    /// The future of [`FanIn::at_least`](crate::FanIn::at_least).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut replies = FanIn::<char>::new();
    /// let _slow = replies.ticket();
    /// replies.ticket().finish(Ok('b'));
    /// assert_eq!(replies.at_least(1).block(), Ok(vec!['b']));
    /// ```
    pub struct FanInAtLeast<'a, T, E>(Waiting<'a, T, E, AtLeast>) -> Result<Vec<T>, NoQuorum<E>>;
}

wait_type! {
    /// The future of [`FanIn::settled`](crate::FanIn::settled).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut checks = FanIn::<(), &str>::new();
    /// checks.ticket().finish(Err("too slow"));
    /// checks.ticket().finish(Ok(()));
    /// assert_eq!(checks.settled().block().len(), 2);
    /// ```
    pub struct FanInSettled<'a, T, E>(Waiting<'a, T, E, Settled>) -> Vec<Result<T, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::summary`](crate::FanIn::summary).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut checks = FanIn::<(), &str>::new();
    /// checks.ticket().finish(Err("too slow"));
    /// checks.ticket().finish(Ok(()));
    /// assert_eq!(checks.summary().block().succeeded[0].index(), 1);
    /// ```
    pub struct FanInSummary<'a, T, E>(Waiting<'a, T, E, Summarised>) -> Summary<T, E>;
}

wait_type! {
    /// The future of [`FanIn::next_finished`](crate::FanIn::next_finished).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut replies = FanIn::<char>::new();
    /// let _slow = replies.ticket();
    /// replies.ticket().finish(Ok('b'));
    /// assert_eq!(replies.next_finished().block(), Some(Ok('b')));
    /// ```
    pub struct FanInNextFinished<'a, T, E>(Waiting<'a, T, E, NextFinished>)
        -> Option<Result<T, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::next_finished_with_index`](crate::FanIn::next_finished_with_index).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut replies = FanIn::<char>::new();
    /// let _slow = replies.ticket();
    /// replies.ticket().finish(Ok('b'));
    /// let reply = replies.next_finished_with_index().block().unwrap();
    /// assert_eq!(reply.map(|success| success.index()), Ok(1));
    /// ```
    pub struct FanInNextFinishedWithIndex<'a, T, E>(Waiting<'a, T, E, NextFinishedWithIndex>)
        -> Option<Result<Success<T>, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::next_in_order`](crate::FanIn::next_in_order).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut parts = FanIn::<char>::new();
    /// let first = parts.ticket();
    /// parts.ticket().finish(Ok('b'));
    /// first.finish(Ok('a'));
    /// assert_eq!(parts.next_in_order().block(), Some(Ok('a')));
    /// ```
    pub struct FanInNextInOrder<'a, T, E>(Waiting<'a, T, E, NextInOrder>)
        -> Option<Result<T, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::pending_below`](crate::FanIn::pending_below).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut jobs = FanIn::<()>::new();
    /// let _running = jobs.ticket();
    /// jobs.ticket().finish(Ok(()));
    /// assert_eq!(jobs.pending_below(2).block(), Ok(()));
    /// ```
    pub struct FanInPendingBelow<'a, T, E>(Waiting<'a, T, E, PendingBelow>) -> Result<(), Failure<E>>;
}

/// Gives each wait a `new`, since its field is private to this file.
macro_rules! constructors {
    ($($name:ident: $condition:ty),*) => {$(
        impl<'a, T, E> $name<'a, T, E> {
            pub(super) fn new(owner: &'a mut Owner<T, E>, condition: $condition) -> Self {
                Self(Waiting { owner: Some(owner), condition, has_been_polled: false })
            }
        }
    )*};
}
constructors!(FanInAll: All, FanInAtLeast: AtLeast, FanInSettled: Settled);
constructors!(FanInNextFinished: NextFinished, FanInNextInOrder: NextInOrder);
constructors!(FanInNextFinishedWithIndex: NextFinishedWithIndex);
constructors!(FanInPendingBelow: PendingBelow, FanInSummary: Summarised);
