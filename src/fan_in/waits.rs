//! The owner's waits: one state machine, and a [`Condition`] for each.

use super::failure::{Failure, NoQuorum};
use super::owner::Owner;
use super::shared::Goal;
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use alloc::vec::Vec;
use core::iter;
use core::task::{Poll, Waker};

/// When a wait ends, and what it then takes out.
pub(super) trait Condition<T, E> {
    type Outcome;
    /// Whether a later finish can change the outcome of a wait that can already end. If not, such a
    /// wait leaves the list, which every worker writes, alone.
    const NEEDS_EVERY_FINISH: bool = true;

    /// `None` if the wait can end now. Otherwise what would let it.
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal>;
    /// Called once [`goal`](Self::goal) has given `None`.
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome;

    /// Whether the wait can end. If not, the owner keeps `waker`, to be woken when it can.
    ///
    /// Out of line, so that `poll` is inlined, and its large result is not passed through memory.
    #[inline(never)]
    fn can_end(&self, owner: &mut Owner<T, E>, waker: &Waker) -> bool {
        if Self::NEEDS_EVERY_FINISH || self.goal(owner).is_some() {
            owner.collect();
        }
        while let Some(goal) = self.goal(owner) {
            if owner.wake_at(goal, waker) {
                return false;
            }
        }
        // Before anything is taken out, since dropping a waker may panic.
        owner.shared.drop_waker();
        true
    }

    #[inline]
    fn poll(&self, owner: &mut Owner<T, E>, waker: &Waker) -> Poll<Self::Outcome> {
        if self.can_end(owner, waker) { Poll::Ready(self.take(owner)) } else { Poll::Pending }
    }
}

struct Waiting<'a, T, E, C> {
    /// `None` once the wait has ended.
    owner: Option<&'a mut Owner<T, E>>,
    condition: C,
}

impl<T, E, C: Condition<T, E>> Core for Waiting<'_, T, E, C> {
    type Outcome = C::Outcome;

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<C::Outcome> {
        let Some(owner) = &mut self.owner else { polled_after_completion() };
        let poll = self.condition.poll(owner, waker);
        if poll.is_ready() {
            self.owner = None;
        }
        poll
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<C::Outcome> {
        let Some(owner) = self.owner.take() else { polled_after_completion() };
        owner.shared.drop_waker();
        owner.collect();
        if tie == Tie::WaitWins && self.condition.goal(owner).is_none() {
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
    #[inline]
    fn drop(&mut self) {
        if let Some(owner) = &self.owner {
            owner.shared.drop_waker();
        }
    }
}

pub(super) struct PendingBelow(pub(super) usize);

impl<T, E> Condition<T, E> for PendingBelow {
    type Outcome = Result<(), Failure<E>>;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        let finished = owner.unfinished().checked_sub(self.0)? + 1;
        (owner.arrivals.failures.len == 0).then_some(Goal {
            finished,
            failed: 1,
            ..Goal::default()
        })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.take_failure().map_or(Ok(()), Err)
    }
}

pub(super) struct All;

impl<T, E> Condition<T, E> for All {
    type Outcome = Result<Vec<T>, Failure<E>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        PendingBelow(1).goal(owner)
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        PendingBelow(1).take(owner)?;
        let mut values = Vec::with_capacity(owner.len);
        owner.take_collected(|result| values.extend(result));
        Ok(values)
    }
}

pub(super) struct AtLeast(pub(super) usize);

impl<T, E> Condition<T, E> for AtLeast {
    type Outcome = Result<Vec<T>, NoQuorum<E>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        let succeeded =
            self.0.checked_sub(owner.arrivals.successes.len).filter(|count| *count > 0)?;
        let may_fail = owner.unfinished().checked_sub(succeeded)?;
        Some(Goal { succeeded, failed: may_fail + 1, ..Goal::default() })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        if owner.arrivals.successes.len < self.0 {
            let failures = iter::from_fn(|| owner.take_failure()).collect();
            return Err(NoQuorum { needed: self.0, failures });
        }
        Ok(iter::from_fn(|| owner.take_success()).take(self.0).collect())
    }
}

pub(super) struct Settled;

impl<T, E> Condition<T, E> for Settled {
    type Outcome = Vec<Result<T, Failure<E>>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        (owner.unfinished() > 0).then_some(Goal { finished: owner.unfinished(), ..Goal::default() })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        let mut results = Vec::with_capacity(owner.arrivals.len());
        owner.take_collected(|result| results.push(result));
        results
    }
}

pub(super) struct NextFinished;

impl<T, E> Condition<T, E> for NextFinished {
    type Outcome = Option<Result<T, Failure<E>>>;
    const NEEDS_EVERY_FINISH: bool = false;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        (owner.len > 0 && owner.arrivals.len() == 0)
            .then_some(Goal { finished: 1, ..Goal::default() })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        Some(owner.take(owner.arrivals.oldest()?))
    }
}

pub(super) struct NextInOrder;

impl<T, E> Condition<T, E> for NextInOrder {
    type Outcome = Option<Result<T, Failure<E>>>;
    const NEEDS_EVERY_FINISH: bool = false;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        let (index, collected) = owner.batches.lowest()?;
        (!collected).then_some(Goal { ticket: Some(index), ..Goal::default() })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        Some(owner.take(owner.batches.lowest()?.0))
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

wait_type! {
    /// The future of [`FanIn::next_in_order`](crate::FanIn::next_in_order).
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let (mut words, mut text) = (latchwork::FanIn::<String>::new(), String::new());
    /// for word in ["an ", "ordered ", "parallel ", "map"] {
    ///     if words.len() == 2 {
    ///         text += &words.next_in_order().await.expect("there are two")?;
    ///     }
    ///     tokio::spawn(words.ticket().run(async { Ok(word.to_uppercase()) }));
    /// }
    /// text.extend(words.all().await?);
    /// assert_eq!(text, "AN ORDERED PARALLEL MAP");
    /// # Ok(()) }
    /// ```
    pub struct FanInNextInOrder<'a, T, E>(Waiting<'a, T, E, NextInOrder>)
        -> Option<Result<T, Failure<E>>>;
}

wait_type! {
    /// The future of [`FanIn::pending_below`](crate::FanIn::pending_below).
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let mut squares = latchwork::FanIn::<u32>::new();
    /// for n in 0..1_000 {
    ///     squares.pending_below(64).await?; // the first failure ends the loop
    ///     tokio::spawn(squares.ticket().run(async move { Ok(n * n) }));
    /// }
    /// assert_eq!(squares.all().await?[12], 144);
    /// # Ok(()) }
    /// ```
    pub struct FanInPendingBelow<'a, T, E>(Waiting<'a, T, E, PendingBelow>) -> Result<(), Failure<E>>;
}

/// Gives each wait a `new`, since its field is private to this file.
macro_rules! constructors {
    ($($name:ident: $condition:ty),*) => {$(
        impl<'a, T, E> $name<'a, T, E> {
            pub(super) fn new(owner: &'a mut Owner<T, E>, condition: $condition) -> Self {
                Self(Waiting { owner: Some(owner), condition })
            }
        }
    )*};
}
constructors!(FanInAll: All, FanInAtLeast: AtLeast, FanInSettled: Settled);
constructors!(FanInNextFinished: NextFinished, FanInNextInOrder: NextInOrder);
constructors!(FanInPendingBelow: PendingBelow);
