//! Granting the requests that are queued.
//!
//! Any thread that may have made the oldest request grantable (by releasing, joining or leaving)
//! runs the rules for the queue. That thread serves one waiter in each turn, and wakes the waiter
//! after the turn has ended. So a waker can block, or call the synchronizer, without holding up
//! another thread's turn.

use super::Synchronizer;
use super::rules::{Decision, Rules};
use crate::queue::{AfterTurn, Oldest};
use crate::unwind::Panics;
use core::task::Waker;

/// The result of one turn.
#[derive(Default)]
struct Served {
    /// The waker of the waiter that was served, if that waiter needs waking.
    waker: Option<Waker>,
    /// Whether the next waiter may be able to proceed.
    more: bool,
}

impl<R: Rules> Synchronizer<R> {
    /// Grants requests, oldest first, for as long as the rules allow.
    pub(crate) fn serve(&self) {
        // Wakers that poll inline and release at once would nest as deep as the queue is long. So
        // on a deep stack the work is left to a call of `serve` further out.
        let left_to_outer_call = self.nesting.defer();
        if left_to_outer_call {
            return;
        }
        let mut panics = Panics::default();
        while let Some(mut turn) = self.queue.take_turn() {
            let served = match turn.oldest() {
                Some(oldest) => panics.catch(|| self.serve_one(oldest)).unwrap_or_default(),
                None => Served::default(),
            };
            turn.tidy();
            let marked = turn.end() == AfterTurn::MustServeAgain;
            let deferred = self.wake(served.waker, &mut panics);
            if !(marked || deferred || served.more) {
                break;
            }
        }
        panics.resume();
    }

    /// Asks the rules about the oldest request, and serves its waiter if they grant it.
    #[inline]
    fn serve_one(&self, oldest: Oldest<'_, R::Request, R::Grant>) -> Served {
        let decision = self.rules.try_acquire(oldest.request());
        let more = matches!(decision, Decision::More(_));
        let grant = match decision {
            Decision::Denied => return Served::default(),
            Decision::Last(grant) | Decision::More(grant) => grant,
        };
        match oldest.serve(grant) {
            // A waiter that `has_waiters` misses is still joining, and will serve the queue itself.
            Ok(waker) => Served { waker, more: more && self.has_waiters() },
            // The waiter has left, so its grant goes back, and may suit the next waiter.
            Err(unwanted) => {
                self.rules.try_release(unwanted);
                Served { waker: None, more: true }
            }
        }
    }

    /// Wakes `waker`, if there is one. Returns `true` if a call inside the waker has deferred its
    /// work, so that the caller must serve the queue again.
    #[inline]
    fn wake(&self, waker: Option<Waker>, panics: &mut Panics) -> bool {
        let Some(waker) = waker else {
            return false;
        };
        self.nesting.run(&|| self.serve(), || panics.wake(waker))
    }

    /// Releases `grant`, and serves any waiters even if `try_release` says that none can proceed.
    ///
    /// That rule speaks only for the requests that the rules have denied. Other requests may be due
    /// to be served by a thread that is inside a waker, and that waker may block.
    #[inline]
    pub(crate) fn release_and_serve(&self, grant: R::Grant) {
        let may_proceed = self.rules.try_release(grant);
        if may_proceed || self.has_waiters() {
            self.serve();
        }
    }

    /// Gives `grant` straight to the oldest waiter if `fits` accepts that waiter's request.
    /// Otherwise releases the grant.
    ///
    /// `fits` must accept a request only if the rules would take the grant back, give it to that
    /// request, and have nothing left for the next.
    pub(crate) fn hand_over(&self, grant: R::Grant, fits: impl FnOnce(R::Request) -> bool) {
        let left_to_outer_call = self.nesting.defer();
        let turn = if left_to_outer_call { None } else { self.queue.try_take_turn() };
        let Some(mut turn) = turn else {
            return self.release_and_serve(grant);
        };
        let served = match turn.oldest() {
            Some(oldest) if fits(oldest.request()) => oldest.serve(grant),
            _ => Err(grant),
        };
        let marked = turn.end() == AfterTurn::MustServeAgain;
        let mut panics = Panics::default();
        // The queue still needs serving if the waker deferred its work, or if a rule panicked.
        let unfinished = match served {
            Ok(waker) => self.wake(waker, &mut panics),
            Err(grant) => {
                let released = panics.catch(|| self.release_and_serve(grant));
                released.is_none()
            }
        };
        if marked || unfinished {
            panics.catch(|| self.serve());
        }
        panics.resume();
    }
}
