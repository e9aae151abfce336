//! One wait on a synchronizer.

use super::{Rules, Synchronizer};
use crate::queue::{HasRequests, Left, QueuedRequest, Requests};
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::mem;
use core::task::{Poll, Waker, ready};

/// A reference to, or a share in, a primitive that is built on a synchronizer.
pub(crate) trait Acquirer {
    type Rules: Rules;
    type Outcome;
    /// Whether a grant can be given back as if it had never been made.
    const REVOCABLE: bool;

    /// Always the same one, kept alive by `self`.
    fn synchronizer(&self) -> &Synchronizer<Self::Rules>;
    /// Turns a grant into what the primitive's wait ends with.
    fn deliver(self, grant: Grant<Self>) -> Self::Outcome;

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

type Request<A> = <<A as Acquirer>::Rules as Rules>::Request;
type Grant<A> = <<A as Acquirer>::Rules as Rules>::Grant;

struct Host<A>(A);

impl<A: Acquirer> HasRequests for Host<A> {
    type Request = Request<A>;
    type Answer = Grant<A>;

    #[inline]
    fn requests(&self) -> &Requests<Request<A>, Grant<A>> {
        self.0.synchronizer().queue.requests()
    }
}

enum Phase<A: Acquirer> {
    Fresh(A, Request<A>),
    Queued(QueuedRequest<Host<A>>),
    Done,
}

pub(crate) struct Acquiring<A: Acquirer>(Phase<A>);

impl<A: Acquirer> Acquiring<A> {
    #[inline]
    pub(crate) fn new(acquirer: A, request: Request<A>) -> Self {
        Self(Phase::Fresh(acquirer, request))
    }

    #[inline]
    fn take(&mut self) -> Phase<A> {
        mem::replace(&mut self.0, Phase::Done)
    }

    #[inline(never)]
    fn join(&mut self, acquirer: A, request: Request<A>, waker: &Waker) -> Poll<A::Outcome> {
        self.0 = Phase::Queued(QueuedRequest::join(Host(acquirer), request, waker.clone()));
        self.resume(waker, |acquirer| acquirer.must_serve_on_joining(request))
    }

    #[inline(never)]
    fn resume(&mut self, waker: &Waker, must_serve: impl FnOnce(&A) -> bool) -> Poll<A::Outcome> {
        if let Phase::Queued(queued) = &mut self.0 {
            let Host(acquirer) = queued.host();
            if !queued.is_served() && must_serve(acquirer) {
                acquirer.synchronizer().serve();
            }
            ready!(queued.poll(waker));
        }
        let Phase::Queued(queued) = self.take() else {
            polled_after_completion();
        };
        let (Host(acquirer), grant) = queued.collect();
        Poll::Ready(acquirer.deliver(grant))
    }

    /// Leaves the queue, and returns the grant if there was one.
    fn leave(queued: QueuedRequest<Host<A>>) -> Option<(A, Grant<A>)> {
        match queued.leave() {
            (Host(acquirer), Left::Served(grant)) => Some((acquirer, grant)),
            (Host(acquirer), Left::Unserved(waker)) => {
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
        if let Phase::Queued(queued) = self.take() {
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
        if !matches!(self.0, Phase::Fresh(..)) {
            // The thread that should serve us may be inside an earlier waiter's waker, which may be
            // what is polling now.
            return self.resume(waker, A::may_grant);
        }
        let Phase::Fresh(acquirer, request) = self.take() else {
            unreachable!("the phase was fresh a moment ago");
        };
        match acquirer.synchronizer().try_acquire(request) {
            Some(grant) => Poll::Ready(acquirer.deliver(grant)),
            None => self.join(acquirer, request, waker),
        }
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<A::Outcome> {
        if A::REVOCABLE && tie == Tie::SignalWins {
            self.abandon();
        }
        let Phase::Queued(queued) = self.take() else {
            return Stop::Withdrawn;
        };
        match Self::leave(queued) {
            Some((acquirer, grant)) => Stop::Finished(acquirer.deliver(grant)),
            None => Stop::Withdrawn,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.0, Phase::Done)
    }
}

impl<A: Acquirer> Drop for Acquiring<A> {
    #[inline]
    fn drop(&mut self) {
        if matches!(self.0, Phase::Queued(_)) {
            self.abandon();
        }
    }
}
