//! The owner's four waits: one state machine, and a [`Condition`] for each.

use super::failure::{Failure, NoQuorum};
use super::owner::{Owner, State};
use super::wakeup::Totals;
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use alloc::vec::Vec;
use core::iter;
use core::task::{Poll, Waker};

/// When a wait ends, and what it then takes out.
trait Condition<T, E> {
    type Outcome;

    /// `None` if the wait can end now. Otherwise goals, of which the first that is reached lets it.
    fn goals(&self, state: &State<T, E>) -> Option<Totals>;
    /// Called once [`goals`](Self::goals) has given `None`.
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome;
}

struct Waiting<'a, T, E, C> {
    /// `None` once the wait has ended.
    owner: Option<&'a mut Owner<T, E>>,
    condition: C,
}

impl<'a, T, E, C> Waiting<'a, T, E, C> {
    /// Ends the wait. This comes before anything is taken out, since dropping a waker may panic.
    fn end(&mut self) -> &'a mut Owner<T, E> {
        let Some(owner) = self.owner.take() else { polled_after_completion() };
        owner.release_waker();
        owner
    }
}

impl<T, E, C: Condition<T, E>> Core for Waiting<'_, T, E, C> {
    type Outcome = C::Outcome;

    fn step(&mut self, waker: &Waker) -> Poll<C::Outcome> {
        let Some(owner) = &mut self.owner else { polled_after_completion() };
        if let Some(goals) = self.condition.goals(owner.collect()) {
            owner.wake_at(goals, waker);
            if self.condition.goals(owner.collect()).is_some() {
                return Poll::Pending;
            }
        }
        let owner = self.end();
        Poll::Ready(self.condition.take(owner))
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<C::Outcome> {
        let owner = self.end();
        if tie == Tie::WaitWins && self.condition.goals(owner.collect()).is_none() {
            Stop::Finished(self.condition.take(owner))
        } else {
            Stop::Withdrawn
        }
    }

    fn is_done(&self) -> bool {
        self.owner.is_none()
    }
}

impl<T, E, C> Drop for Waiting<'_, T, E, C> {
    fn drop(&mut self) {
        if self.owner.is_some() {
            self.end();
        }
    }
}

pub(super) struct All;

impl<T, E> Condition<T, E> for All {
    type Outcome = Result<Vec<T>, Failure<E>>;

    fn goals(&self, state: &State<T, E>) -> Option<Totals> {
        let settled = Settled.goals(state).filter(|_| state.results.failures() == 0)?;
        Some(Totals { failed: state.results.totals().failed + 1, ..settled })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        match owner.take_failure() {
            Some(failure) => Err(failure),
            None => Ok(owner.take_successes_in_ticket_order()),
        }
    }
}

pub(super) struct AtLeast(pub(super) usize);

impl<T, E> Condition<T, E> for AtLeast {
    type Outcome = Result<Vec<T>, NoQuorum<E>>;

    fn goals(&self, state: &State<T, E>) -> Option<Totals> {
        let missing = self.0.checked_sub(state.results.successes()).filter(|count| *count > 0)?;
        let may_fail = state.unfinished.len().checked_sub(missing)?;
        let Totals { succeeded, failed, .. } = state.results.totals();
        Some(Totals { finished: 0, succeeded: succeeded + missing, failed: failed + may_fail + 1 })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.take_successes(self.0).ok_or_else(|| NoQuorum {
            needed: self.0,
            failures: iter::from_fn(|| owner.take_failure()).collect(),
        })
    }
}

pub(super) struct Settled;

impl<T, E> Condition<T, E> for Settled {
    type Outcome = Vec<Result<T, Failure<E>>>;

    fn goals(&self, state: &State<T, E>) -> Option<Totals> {
        let finished = state.unfinished.issued();
        (state.unfinished.len() > 0).then(|| Totals { finished, ..Totals::default() })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.take_results_in_ticket_order()
    }
}

pub(super) struct NextFinished;

impl<T, E> Condition<T, E> for NextFinished {
    type Outcome = Option<Result<T, Failure<E>>>;

    fn goals(&self, state: &State<T, E>) -> Option<Totals> {
        (state.results.len() == 0 && state.unfinished.len() > 0)
            .then(|| Totals { finished: state.results.totals().finished + 1, ..Totals::default() })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.take_next()
    }
}

wait_type! {
    /// The future of [`FanIn::all`](crate::FanIn::all).
    ///
    /// ```
    /// let mut parts = latchwork::FanIn::<char, &str>::new();
    /// let [a, b, c] = [parts.ticket(), parts.ticket(), parts.ticket()];
    /// b.finish(Err("lost"));
    /// assert_eq!(parts.all().block().unwrap_err().index(), 1);
    /// c.finish(Ok('c'));
    /// a.finish(Ok('a'));
    /// assert_eq!(parts.all().block(), Ok(vec!['a', 'c']));
    /// ```
    pub struct FanInAll<'a, T, E>(Waiting<'a, T, E, All>) -> Result<Vec<T>, Failure<E>>;
}

wait_type! {
    /// The future of [`FanIn::at_least`](crate::FanIn::at_least).
    ///
    /// ```
    /// let mut replies = latchwork::FanIn::<char>::new();
    /// let [a, _slow, c] = [replies.ticket(), replies.ticket(), replies.ticket()];
    /// c.finish(Ok('c'));
    /// a.finish(Ok('a'));
    /// assert_eq!(replies.at_least(2).block(), Ok(vec!['c', 'a']));
    /// ```
    pub struct FanInAtLeast<'a, T, E>(Waiting<'a, T, E, AtLeast>) -> Result<Vec<T>, NoQuorum<E>>;
}

wait_type! {
    /// The future of [`FanIn::settled`](crate::FanIn::settled).
    ///
    /// ```
    /// let mut checks = latchwork::FanIn::<(), &str>::new();
    /// checks.ticket().finish(Err("too slow"));
    /// checks.ticket().finish(Ok(()));
    /// assert!(matches!(checks.settled().block()[..], [Err(_), Ok(())]));
    /// ```
    pub struct FanInSettled<'a, T, E>(Waiting<'a, T, E, Settled>) -> Vec<Result<T, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::next_finished`](crate::FanIn::next_finished).
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let mut squares = latchwork::FanIn::<u32>::new();
    /// for n in 1..=3 {
    ///     tokio::spawn(squares.ticket().run(async move { Ok(n * n) }));
    /// }
    /// let mut sum = 0;
    /// while let Some(square) = squares.next_finished().await {
    ///     sum += square?;
    /// }
    /// assert_eq!(sum, 14);
    /// # Ok(()) }
    /// ```
    pub struct FanInNextFinished<'a, T, E>(Waiting<'a, T, E, NextFinished>)
        -> Option<Result<T, Failure<E>>>;
}

/// Gives each wait a `new`, since its field is private to this file.
macro_rules! constructor {
    ($name:ident: $condition:ty) => {
        impl<'a, T, E> $name<'a, T, E> {
            pub(super) fn new(owner: &'a mut Owner<T, E>, condition: $condition) -> Self {
                Self(Waiting { owner: Some(owner), condition })
            }
        }
    };
}
constructor!(FanInAll: All);
constructor!(FanInAtLeast: AtLeast);
constructor!(FanInSettled: Settled);
constructor!(FanInNextFinished: NextFinished);
