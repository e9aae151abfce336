//! When each of the owner's waits ends, and what it then takes out.

use super::batches::Lowest;
use super::failure::{Failure, NoQuorum};
use super::owner::Owner;
use super::shared::Goal;
use super::summary::{Success, Summary};
use alloc::vec::Vec;
use core::iter;
use core::task::{Poll, Waker};

/// One kind of wait. Its methods see only the tickets that the owner has collected.
pub(super) trait Condition<T, E> {
    type Outcome;
    /// Whether the wait's success lets new work start, so that it may not begin after a deadline.
    const ADMITS_WORK: bool = false;

    /// `None` if the wait can end now. Otherwise, what has to happen before it can.
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal>;

    /// Ends the wait. It is called once [`goal`](Self::goal) has given `None`.
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome;

    /// Whether a ticket that has not been collected could change the outcome of a wait that can
    /// already end. If none could, the wait does not read the list of finished tickets. Every
    /// worker writes that list, so reading it costs a cache miss.
    #[inline]
    fn needs_latest(&self, _owner: &Owner<T, E>) -> bool {
        false
    }

    /// Collects tickets, and says whether the wait can end. If it cannot, the owner keeps `waker`,
    /// which is woken when it can.
    ///
    /// This is out of line so that `poll` is inlined, which keeps its large result in registers.
    #[inline(never)]
    fn collect_or_wait(&self, owner: &mut Owner<T, E>, waker: &Waker) -> Poll<()> {
        owner.collect();
        while let Some(goal) = self.goal(owner) {
            if owner.wake_at(goal, waker) {
                return Poll::Pending;
            }
        }
        Poll::Ready(())
    }

    #[inline]
    fn poll(&self, owner: &mut Owner<T, E>, waker: &Waker) -> Poll<Self::Outcome> {
        let can_end = self.goal(owner).is_none() && !self.needs_latest(owner);
        if !can_end && self.collect_or_wait(owner, waker).is_pending() {
            return Poll::Pending;
        }
        // This comes before anything is taken out, since dropping a waker may panic.
        owner.drop_waker();
        Poll::Ready(self.take(owner))
    }
}

pub(super) struct PendingBelow {
    /// At least 1.
    pub(super) limit: usize,
}

impl<T, E> Condition<T, E> for PendingBelow {
    type Outcome = Result<(), Failure<E>>;
    const ADMITS_WORK: bool = true;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        if owner.unfinished() < self.limit || owner.arrivals.failures() > 0 {
            return None;
        }
        let finished = owner.unfinished() - self.limit + 1;
        Some(Goal { finished, failed: 1, ..Goal::default() })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.make_room_for_handle(self.limit);
        if let Some(failure) = owner.report_failure() {
            return Err(failure);
        }
        owner.pack_if_due();
        Ok(())
    }

    /// A failure ends this wait even if there is room.
    #[inline]
    fn needs_latest(&self, owner: &Owner<T, E>) -> bool {
        owner.shared.has_had_failure()
    }
}

pub(super) struct All;

impl<T, E> Condition<T, E> for All {
    type Outcome = Result<Vec<T>, Failure<E>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        PendingBelow { limit: 1 }.goal(owner)
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        if let Some(failure) = owner.take_failure().or_else(|| owner.take_reported()) {
            return Err(failure);
        }
        Ok(owner.take_every_value())
    }
}

pub(super) struct AtLeast {
    pub(super) needed: usize,
}

impl<T, E> Condition<T, E> for AtLeast {
    type Outcome = Result<Vec<T>, NoQuorum<E>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        let missing = self.needed.saturating_sub(owner.successes());
        if missing == 0 || missing > owner.unfinished() {
            return None;
        }
        let may_fail = owner.unfinished() - missing;
        Some(Goal { succeeded: missing, failed: may_fail + 1, ..Goal::default() })
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        owner.drop_collected_handles();
        if owner.successes() < self.needed {
            let failures = iter::from_fn(|| owner.take_failure()).collect();
            return Err(NoQuorum { needed: self.needed, failures });
        }
        Ok(iter::from_fn(|| owner.take_success()).take(self.needed).collect())
    }

    /// The error takes out every failure so far.
    fn needs_latest(&self, _: &Owner<T, E>) -> bool {
        true
    }
}

pub(super) struct Settled;

impl<T, E> Condition<T, E> for Settled {
    type Outcome = Vec<Result<T, Failure<E>>>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        match owner.unfinished() {
            0 => None,
            finished => Some(Goal { finished, ..Goal::default() }),
        }
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        let mut results = Vec::with_capacity(owner.finished());
        owner.take_collected(|finished| results.push(finished.into_result()));
        results
    }
}

/// [`Settled`], with the results sorted into a [`Summary`].
pub(super) struct Summarised;

impl<T, E> Condition<T, E> for Summarised {
    type Outcome = Summary<T, E>;

    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        Settled.goal(owner)
    }

    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        let mut succeeded = Vec::with_capacity(owner.successes());
        let mut failed = Vec::with_capacity(owner.arrivals.failures());
        owner.take_collected(|finished| match finished.into_result_with_index() {
            Ok(success) => succeeded.push(success),
            Err(failure) => failed.push(failure),
        });
        Summary { succeeded, failed, unfinished: owner.list_unfinished() }
    }
}

pub(super) struct NextFinished;

impl<T, E> Condition<T, E> for NextFinished {
    type Outcome = Option<Result<T, Failure<E>>>;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        if owner.len == 0 || owner.finished() > 0 {
            return None;
        }
        Some(Goal { finished: 1, ..Goal::default() })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        Some(owner.take_oldest()?.into_result())
    }
}

pub(super) struct NextFinishedWithIndex;

impl<T, E> Condition<T, E> for NextFinishedWithIndex {
    type Outcome = Option<Result<Success<T>, Failure<E>>>;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        NextFinished.goal(owner)
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        Some(owner.take_oldest()?.into_result_with_index())
    }
}

pub(super) struct NextInOrder;

impl<T, E> Condition<T, E> for NextInOrder {
    type Outcome = Option<Result<T, Failure<E>>>;

    #[inline]
    fn goal(&self, owner: &Owner<T, E>) -> Option<Goal> {
        let lowest = Self::next_in_slot(owner)?;
        if lowest.is_collected {
            return None;
        }
        Some(Goal { ticket: Some(lowest.index), ..Goal::default() })
    }

    #[inline]
    fn take(&self, owner: &mut Owner<T, E>) -> Self::Outcome {
        let finished = match Self::next_in_slot(owner) {
            Some(lowest) => owner.take(lowest.index),
            None => owner.take_packed()?,
        };
        Some(finished.into_result())
    }
}

impl NextInOrder {
    /// The ticket whose turn it is, unless there is none or its success has been packed.
    #[inline]
    fn next_in_slot<T, E>(owner: &Owner<T, E>) -> Option<Lowest> {
        let lowest = owner.batches.lowest()?;
        let is_next = owner.packed.lowest().is_none_or(|packed| lowest.index < packed);
        is_next.then_some(lowest)
    }
}
