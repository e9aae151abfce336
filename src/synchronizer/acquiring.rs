//! One wait on a synchronizer.

use super::{Rules, Synchronizer};
use crate::queue::{Left, QueuedRequest, Requests, StableDeref};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::mem;
use core::ops::Deref;
use core::task::{Poll, Waker, ready};

/// A primitive that is built on a synchronizer.
pub(crate) trait Primitive {
    type Rules: Rules;
    /// Whether a grant can be given back as if it had never been made.
    const REVOCABLE: bool;
    /// Whether a grant lets new work start, so that none may be asked for after a deadline.
    const ADMITS_WORK: bool;

    fn synchronizer(&self) -> &Synchronizer<Self::Rules>;

    /// Says whether the waiter for `request`, which has just joined the queue, must serve the
    /// queue.
    ///
    /// A release may have come after the request was denied, and have found no waiter. So `false`
    /// is correct only if nothing can be granted now, and every later release will find the
    /// request.
    #[inline]
    fn must_serve_on_joining(&self, _request: Request<Self>) -> bool {
        true
    }

    /// The error with which every request is answered by now, if there is one.
    fn standing_error(&self) -> Option<Grant<Self>> {
        None
    }

    /// Returns `false` if the rules are known to deny every request at this moment.
    #[inline]
    fn may_grant(&self) -> bool {
        true
    }
}

/// A pointer to a [`Primitive`]: a reference or an `Arc`.
pub(crate) trait Acquirer: StableDeref<Target: Primitive> {
    type Outcome;

    /// Turns a grant into what the primitive's wait ends with.
    fn deliver(self, grant: Grant<Self::Target>) -> Self::Outcome;
}

type Request<P> = <<P as Primitive>::Rules as Rules>::Request;
type Grant<P> = <<P as Primitive>::Rules as Rules>::Grant;
type Queued<A> = QueuedRequest<A, Request<<A as Deref>::Target>, Grant<<A as Deref>::Target>>;

/// The requests that are queued on `primitive`.
#[inline]
fn requests<P: Primitive + ?Sized>(primitive: &P) -> &Requests<Request<P>, Grant<P>> {
    primitive.synchronizer().queue.requests()
}

enum Stage<A: Acquirer> {
    /// The wait has not been polled yet.
    Fresh(A, Request<A::Target>),
    Queued(Queued<A>),
    Done,
}

/// The state of one wait, from its first poll until its grant is delivered or it gives up.
pub(crate) struct Acquiring<A: Acquirer>(Stage<A>);

impl<A: Acquirer> Acquiring<A> {
    #[inline]
    pub(crate) fn new(acquirer: A, request: Request<A::Target>) -> Self {
        Self(Stage::Fresh(acquirer, request))
    }

    /// Takes the stage out, and leaves the wait done.
    #[inline]
    fn take(&mut self) -> Stage<A> {
        mem::replace(&mut self.0, Stage::Done)
    }

    /// Queues a request that has just been denied, and then polls it.
    #[inline(never)]
    fn join(
        &mut self,
        acquirer: A,
        request: Request<A::Target>,
        waker: &Waker,
    ) -> Poll<A::Outcome> {
        let queued = QueuedRequest::join(acquirer, requests, request, waker.clone());
        self.0 = Stage::Queued(queued);
        self.resume(waker, |acquirer| acquirer.must_serve_on_joining(request))
    }

    /// Polls a request that is in the queue. If the request has not been served and `must_serve`
    /// says so, first serves the queue.
    #[inline(never)]
    fn resume(&mut self, waker: &Waker, must_serve: impl FnOnce(&A) -> bool) -> Poll<A::Outcome> {
        if let Stage::Queued(queued) = &mut self.0 {
            if !queued.is_served() && must_serve(queued.host()) {
                queued.host().synchronizer().serve();
            }
            ready!(queued.poll(waker));
        }
        let Stage::Queued(queued) = self.take() else {
            polled_after_completion();
        };
        let (acquirer, grant) = queued.collect();
        Poll::Ready(acquirer.deliver(grant))
    }

    /// Leaves the queue. If the request had been granted already, returns the acquirer and the
    /// grant.
    fn leave(queued: Queued<A>) -> Option<(A, Grant<A::Target>)> {
        match queued.leave(requests) {
            (acquirer, Left::Served(grant)) => Some((acquirer, grant)),
            (acquirer, Left::Unserved(waker)) => {
                let mut panics = Panics::default();
                // This request may have been holding back others that can proceed.
                panics.catch(|| acquirer.synchronizer().serve());
                panics.catch(|| drop(waker));
                panics.resume();
                None
            }
        }
    }

    /// Ends the wait. If the request had been granted already, releases the grant.
    #[cold]
    fn abandon(&mut self) {
        let Stage::Queued(queued) = self.take() else {
            return;
        };
        let Some((acquirer, grant)) = Self::leave(queued) else {
            return;
        };
        let mut panics = Panics::default();
        let synchronizer = acquirer.synchronizer();
        let released = panics.catch(|| synchronizer.release_and_serve(grant));
        if released.is_none() {
            // A rule that panics must not leave the other requests waiting.
            panics.catch(|| synchronizer.serve());
        }
        panics.resume();
    }
}

impl<A: Acquirer> Core for Acquiring<A> {
    type Outcome = A::Outcome;

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<A::Outcome> {
        if !matches!(self.0, Stage::Fresh(..)) {
            // The thread that should serve this request may be inside an earlier waiter's waker,
            // and that waker may be what is polling now. So this poll serves the queue itself.
            return self.resume(waker, |acquirer| acquirer.may_grant());
        }
        let Stage::Fresh(acquirer, request) = self.take() else {
            unreachable!("the stage was fresh a moment ago");
        };
        match acquirer.synchronizer().try_acquire(request) {
            Some(grant) => Poll::Ready(acquirer.deliver(grant)),
            None => self.join(acquirer, request, waker),
        }
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<A::Outcome> {
        if A::Target::REVOCABLE && tie == Tie::SignalWins {
            self.abandon();
        }
        let answered = match self.take() {
            Stage::Queued(queued) => Self::leave(queued),
            Stage::Fresh(acquirer, _) if tie == Tie::Refused => {
                acquirer.standing_error().map(|error| (acquirer, error))
            }
            Stage::Fresh(..) | Stage::Done => None,
        };
        match answered {
            Some((acquirer, grant)) => Stop::Finished(acquirer.deliver(grant)),
            None => Stop::Withdrawn,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.0, Stage::Done)
    }

    #[inline]
    fn asks_for_admission(&self) -> bool {
        A::Target::ADMITS_WORK && matches!(self.0, Stage::Fresh(..))
    }
}

impl<A: Acquirer> Drop for Acquiring<A> {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.0, Stage::Queued(_)) {
            self.abandon();
        }
    }
}
