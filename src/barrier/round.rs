//! How a round gains parties, loses them, and ends.
//!
//! A trip has to take in exactly the parties that have not given up, and number them in order.
//! That is one step over many slots, so arriving, giving up and resetting take a short lock.
//! Whatever runs the user's code (a waker's `clone`, `wake` and `drop`, and the action) is outside
//! it. Each party finds its result in its own slot, however many rounds later it looks.

use super::verdict::Verdict;
use super::{Arrival, Barrier, OnCancel};
use crate::error::Broken;
use crate::queue::{HasRequests, Left, Locked, QueuedRequest, Requests};
use crate::sync::atomic::Ordering::Relaxed;
use crate::unwind::Panics;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Deref;
use core::task::Waker;

/// `&Barrier` or `Arc<Barrier>`.
pub(super) struct Handle<H>(H);

impl<H: Deref<Target = Barrier>> HasRequests for Handle<H> {
    type Request = ();
    type Answer = Answer;

    #[inline]
    fn requests(&self) -> &Requests<(), Answer> {
        self.0.queue.requests()
    }
}

/// What a queued party is told.
pub(super) enum Answer {
    Final(Result<Arrival, Broken>),
    /// The round has tripped, and stands unless the action panics.
    Subject(Arrival, Arc<Verdict>),
}

/// What came of arriving.
pub(super) enum Arrived<H: Deref<Target = Barrier>> {
    Queued(QueuedRequest<Handle<H>>),
    Finished(Result<Arrival, Broken>),
}

/// Wakers taken under the lock, to be woken after it. The first needs no allocation.
#[derive(Default)]
pub(super) struct Wakers {
    first: Option<Waker>,
    rest: Vec<Waker>,
}

impl Wakers {
    #[inline]
    pub(super) fn deliver(self, panics: &mut Panics) {
        if let Some(first) = self.first {
            panics.wake(first);
            self.rest.into_iter().for_each(|waker| panics.wake(waker));
        }
    }
}

impl Barrier {
    #[inline]
    pub(super) fn arrive<H: Deref<Target = Self> + Clone>(handle: H, waker: &Waker) -> Arrived<H> {
        let barrier: &Self = &handle;
        // The waker must be cloned outside the lock, and the last party has no use for it.
        let mut clone = (barrier.waiting() + 1 < barrier.parties).then(|| waker.clone());
        loop {
            let queue = barrier.queue.lock();
            let arrived = barrier.waiting() + 1;
            if barrier.is_broken() {
                return Arrived::Finished(Err(Broken));
            }
            if arrived == barrier.parties {
                barrier.trip(queue, clone);
                return Arrived::Finished(Ok(Arrival { index: 0 }));
            }
            if let Some(waker) = clone {
                barrier.waiting.store(arrived, Relaxed);
                return Arrived::Queued(QueuedRequest::join(Handle(handle.clone()), (), waker));
            }
            drop(queue);
            clone = Some(waker.clone());
        }
    }

    /// `unused` is a clone of the leader's waker, to be dropped outside the lock.
    fn trip(&self, queue: Locked<'_, (), Answer>, unused: Option<Waker>) {
        let mut panics = Panics::default();
        let stands = match &self.action {
            None => {
                self.end_round(queue, |arrival| Answer::Final(Ok(arrival))).deliver(&mut panics);
                true
            }
            Some(action) => self.trip_with_action(queue, &action.0, &mut panics),
        };
        panics.catch(|| drop(unused));
        if stands { panics.resume() } else { panics.resume_always() }
    }

    /// `false` if the action panicked.
    fn trip_with_action(
        &self,
        queue: Locked<'_, (), Answer>,
        action: &dyn Fn(),
        panics: &mut Panics,
    ) -> bool {
        let verdict = Arc::new(Verdict::new());
        let wakers = self.end_round(queue, |arrival| Answer::Subject(arrival, verdict.clone()));
        let stands = panics.catch(action).is_some();
        let next_round = (!stands).then(|| self.fail_round(self.queue.lock(), true));
        verdict.give(stands);
        wakers.deliver(panics);
        verdict.wake_all(panics);
        next_round.unwrap_or_default().deliver(panics);
        stands
    }

    /// Takes a party out of the queue, or returns its answer if its round has ended.
    pub(super) fn give_up<H: Deref<Target = Self> + Clone>(
        place: QueuedRequest<Handle<H>>,
    ) -> Option<Answer> {
        if place.is_served() {
            return Some(place.collect().1);
        }
        let barrier = place.host().0.clone();
        let queue = barrier.queue.lock();
        let waker = match place.leave().1 {
            Left::Served(answer) => return Some(answer),
            Left::Unserved(waker) => waker,
        };
        barrier.waiting.store(barrier.waiting() - 1, Relaxed);
        let mut panics = Panics::default();
        match barrier.policy {
            OnCancel::Break => barrier.fail_round(queue, true).deliver(&mut panics),
            OnCancel::Withdraw => drop(queue),
        }
        panics.catch(|| drop(waker));
        panics.resume();
        None
    }

    pub(super) fn fail_round(&self, queue: Locked<'_, (), Answer>, stay_broken: bool) -> Wakers {
        self.broken.store(stay_broken, Relaxed);
        self.end_round(queue, |_| Answer::Final(Err(Broken)))
    }

    /// Answers every queued party, and unlocks.
    #[inline]
    fn end_round(
        &self,
        mut queue: Locked<'_, (), Answer>,
        answer: impl Fn(Arrival) -> Answer,
    ) -> Wakers {
        let waiting = self.waiting();
        self.waiting.store(0, Relaxed);
        let mut wakers =
            Wakers { first: None, rest: Vec::with_capacity(waiting.saturating_sub(1)) };
        let mut index = self.parties;
        let next_answer = || {
            index -= 1;
            answer(Arrival { index })
        };
        queue.serve_all(next_answer, |waker| match wakers.first {
            None => wakers.first = Some(waker),
            Some(_) => wakers.rest.push(waker),
        });
        wakers
    }
}
