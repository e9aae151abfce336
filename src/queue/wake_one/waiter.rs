//! One waiter with a request: joining, polling, collecting the answer, and cancelling.

use super::requests::{Payload, Requests};
use crate::queue::storage::{Handle, List, SegmentSlot, Slot, Usage};
use crate::sync::atomic::Ordering::Relaxed;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::{Poll, Waker};

/// A reference to, or a share in, a primitive that has [`Requests`].
pub(crate) trait HasRequests {
    type Request: Copy;
    type Answer;

    /// A field of what `self` keeps alive, and always the same one: a [`QueuedRequest`] relies on
    /// that to keep its slot valid.
    fn requests(&self) -> &Requests<Self::Request, Self::Answer>;
}

type HostSlot<H> = SegmentSlot<Payload<<H as HasRequests>::Request, <H as HasRequests>::Answer>>;

/// It must be ended with [`QueuedRequest::leave`] or [`QueuedRequest::collect`].
pub(crate) struct QueuedRequest<H: HasRequests> {
    host: H,
    handle: Handle<HostSlot<H>>,
}

// SAFETY: the handle gives access to a `Waker`, and to the answer by value.
unsafe impl<H: HasRequests<Answer: Send> + Send> Send for QueuedRequest<H> {}
// SAFETY: through a shared reference the handle gives access to atomics alone.
unsafe impl<H: HasRequests + Sync> Sync for QueuedRequest<H> {}
impl<H: HasRequests + UnwindSafe> UnwindSafe for QueuedRequest<H> {}
impl<H: HasRequests + RefUnwindSafe> RefUnwindSafe for QueuedRequest<H> {}

/// How a waiter came out of the queue.
pub(crate) enum Left<A> {
    Unserved(Waker),
    Served(A),
}

impl<H: HasRequests> QueuedRequest<H> {
    #[inline(always)]
    pub(crate) fn join(host: H, request: H::Request, waker: Waker) -> Self {
        let requests = host.requests();
        requests.count_joined();
        // SAFETY: the slot stays with the host, which keeps the list alive. The list is not
        // one-shot, and nobody else looks at a slot until it is armed.
        let slot = unsafe {
            let slot = SegmentSlot::claim(List::get_or_create(&requests.list, Usage::Varying));
            slot.payload().request.write(request);
            slot.payload().counted.store(true, Relaxed);
            slot
        };
        // SAFETY: the slot has just been claimed.
        let Ok(handle) = (unsafe { Handle::arm(slot, waker) }) else {
            unreachable!("a segment of requests is never sealed");
        };
        Self { host, handle }
    }

    #[inline]
    pub(crate) fn host(&self) -> &H {
        &self.host
    }

    #[inline]
    pub(crate) fn is_served(&self) -> bool {
        self.handle.slot().is_taken()
    }

    /// Ready once the waiter has been served.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        if self.is_served() {
            return Poll::Ready(());
        }
        self.handle.set_waker(waker);
        if self.is_served() { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Takes the answer of a waiter that has been served.
    #[inline(always)]
    pub(crate) fn collect(self) -> (H, H::Answer) {
        let answer = Self::take_answer(self.handle.into_slot());
        (self.host, answer)
    }

    #[inline(always)]
    fn take_answer(slot: HostSlot<H>) -> H::Answer {
        assert!(slot.is_taken());
        // SAFETY: the slot was served, and the check above acquired the answer.
        let answer = unsafe { slot.payload().answer.read() };
        slot.release();
        answer
    }

    #[inline]
    pub(crate) fn leave(self) -> (H, Left<H::Answer>) {
        // SAFETY: the list is not one-shot.
        self.host.requests().count_left(unsafe { self.handle.slot().payload() });
        let left = match self.handle.leave() {
            Ok(waker) => Left::Unserved(waker),
            Err(slot) => Left::Served(Self::take_answer(slot)),
        };
        (self.host, left)
    }
}
