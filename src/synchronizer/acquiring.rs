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

    fn synchronizer(&self) -> &Synchronizer<Self::Rules>;

    /// Called once `request` is in the queue, to say whether its waiter must serve the queue. A
    /// release may have come since the request was denied, and have found nobody. `false` is right
    /// only if nothing can be granted, and every later release will find the request.
    #[inline]
    fn must_serve_on_joining(&self, _request: Request<Self>) -> bool {
        true
    }

    /// `false` if the rules are known to deny every request just now.
    #[inline]
    fn may_grant(&self) -> bool {
        true
    }
}

/// A reference to, or a share in, a [`Primitive`].
pub(crate) trait Acquirer: StableDeref<Target: Primitive> {
    type Outcome;

    /// Turns a grant into what the primitive's wait ends with.
    fn deliver(self, grant: Grant<Self::Target>) -> Self::Outcome;
}

type Request<P> = <<P as Primitive>::Rules as Rules>::Request;
type Grant<P> = <<P as Primitive>::Rules as Rules>::Grant;
type Queued<A> = QueuedRequest<A, Request<<A as Deref>::Target>, Grant<<A as Deref>::Target>>;

#[inline]
fn requests<P: Primitive + ?Sized>(primitive: &P) -> &Requests<Request<P>, Grant<P>> {
    primitive.synchronizer().queue.requests()
}

enum Stage<A: Acquirer> {
    Fresh(A, Request<A::Target>),
    Queued(Queued<A>),
    Done,
}

pub(crate) struct Acquiring<A: Acquirer>(Stage<A>);

impl<A: Acquirer> Acquiring<A> {
    #[inline]
    pub(crate) fn new(acquirer: A, request: Request<A::Target>) -> Self {
        Self(Stage::Fresh(acquirer, request))
    }

    #[inline]
    fn take(&mut self) -> Stage<A> {
        mem::replace(&mut self.0, Stage::Done)
    }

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

    /// Leaves the queue, and returns the grant if there was one.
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

    #[cold]
    fn abandon(&mut self) {
        if let Stage::Queued(queued) = self.take() {
            if let Some((acquirer, grant)) = Self::leave(queued) {
                let mut panics = Panics::default();
                let synchronizer = acquirer.synchronizer();
                if panics.catch(|| synchronizer.release_and_serve(grant)).is_none() {
                    // A rule that panics must not leave the others waiting.
                    panics.catch(|| synchronizer.serve());
                }
                panics.resume();
            }
        }
    }
}

impl<A: Acquirer> Core for Acquiring<A> {
    type Outcome = A::Outcome;

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<A::Outcome> {
        if !matches!(self.0, Stage::Fresh(..)) {
            // The thread that should serve us may be inside an earlier waiter's waker, which may be
            // what is polling now.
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
        let Stage::Queued(queued) = self.take() else {
            return Stop::Withdrawn;
        };
        match Self::leave(queued) {
            Some((acquirer, grant)) => Stop::Finished(acquirer.deliver(grant)),
            None => Stop::Withdrawn,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.0, Stage::Done)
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
