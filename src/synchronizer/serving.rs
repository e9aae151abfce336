//! Granting to the queue.
//!
//! Whoever may have made the oldest request grantable (by releasing, joining or leaving) runs the
//! rules for the queue. It serves one waiter in a turn and wakes it after the turn has ended, so
//! a waker can block or call back in without holding up anyone else's turn.

use super::Synchronizer;
use super::rules::{Decision, Rules};
use crate::queue::Oldest;
use crate::unwind::Panics;
use core::task::Waker;

/// What one turn came to.
#[derive(Default)]
struct Served {
    waker: Option<Waker>,
    /// Whether the next waiter may be able to proceed.
    more: bool,
}

impl<R: Rules> Synchronizer<R> {
    /// Grants to the queue for as long as the rules allow.
    pub(crate) fn serve(&self) {
        // Wakers that poll inline and release at once would nest as deep as the queue is long.
        if self.nesting.defer() {
            return;
        }
        let mut panics = Panics::default();
        while let Some(mut turn) = self.queue.take_turn() {
            let served = match turn.oldest() {
                Some(oldest) => panics.catch(|| self.serve_one(oldest)).unwrap_or_default(),
                None => Served::default(),
            };
            let marked = turn.end();
            let deferred = self.wake(served.waker, &mut panics);
            if !(marked || deferred || served.more) {
                break;
            }
        }
        panics.resume();
    }

    #[inline]
    fn serve_one(&self, oldest: Oldest<'_, R::Request, R::Grant>) -> Served {
        let (grant, more) = match self.rules.try_acquire(oldest.request()) {
            Decision::Denied => return Served::default(),
            Decision::Last(grant) => (grant, false),
            Decision::More(grant) => (grant, true),
        };
        match oldest.serve(grant) {
            // Anyone whom this count misses is still joining, and will serve the queue itself.
            Ok(waker) => Served { waker, more: more && self.has_waiters() },
            Err(unwanted) => {
                self.rules.try_release(unwanted);
                Served { waker: None, more: true }
            }
        }
    }

    /// `true` if the waker has left it to the caller to serve the queue again.
    #[inline]
    fn wake(&self, waker: Option<Waker>, panics: &mut Panics) -> bool {
        waker.is_some_and(|waker| self.nesting.run(&|| self.serve(), || panics.wake(waker)))
    }

    /// Releases `grant`, and serves those queued although the rule may have said no. The rule
    /// speaks only for requests that it has denied. Others may be due to be served by a thread that
    /// is inside a waker, and that waker may block.
    #[inline]
    pub(crate) fn release_and_serve(&self, grant: R::Grant) {
        if self.rules.try_release(grant) || self.has_waiters() {
            self.serve();
        }
    }

    /// Gives `grant` straight to the oldest waiter if it `fits` that request, and otherwise
    /// releases it. `fits` must hold only where the rules would take the grant back, give it to
    /// that request, and have nothing for the next.
    pub(crate) fn hand_over(&self, grant: R::Grant, fits: impl FnOnce(R::Request) -> bool) {
        let turn = (!self.nesting.defer()).then(|| self.queue.try_take_turn());
        let Some(mut turn) = turn.flatten() else {
            return self.release_and_serve(grant);
        };
        let served = match turn.oldest() {
            Some(oldest) if fits(oldest.request()) => oldest.serve(grant),
            _ => Err(grant),
        };
        let marked = turn.end();
        let mut panics = Panics::default();
        let unfinished = match served {
            Ok(waker) => self.wake(waker, &mut panics),
            Err(grant) => panics.catch(|| self.release_and_serve(grant)).is_none(),
        };
        if marked || unfinished {
            panics.catch(|| self.serve());
        }
        panics.resume();
    }
}
