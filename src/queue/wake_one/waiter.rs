//! One waiter with a request: joining, polling, collecting the answer, and cancelling.

use super::requests::{Payload, Requests};
use crate::queue::stable_deref::StableDeref;
use crate::queue::storage::{Handle, List, SegmentSlot, Slot, Usage};
use crate::sync::atomic::Ordering::Relaxed;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::{Poll, Waker};

/// A request `Q` that waits for an answer `A`, in a queue that `H` points to. It must be ended with
/// [`QueuedRequest::leave`] or [`QueuedRequest::collect`], or its slot is leaked.
pub(crate) struct QueuedRequest<H, Q, A> {
    host: H,
    handle: Handle<SegmentSlot<Payload<Q, A>>>,
}

// SAFETY: the handle gives access to a `Waker`, and to the answer by value.
unsafe impl<H: Send, Q: Send, A: Send> Send for QueuedRequest<H, Q, A> {}
// SAFETY: through a shared reference the handle gives access to atomics alone.
unsafe impl<H: Sync, Q, A> Sync for QueuedRequest<H, Q, A> {}
impl<H: UnwindSafe, Q, A> UnwindSafe for QueuedRequest<H, Q, A> {}
impl<H: RefUnwindSafe, Q, A> RefUnwindSafe for QueuedRequest<H, Q, A> {}

/// How a waiter came out of the queue.
pub(crate) enum Left<A> {
    Unserved(Waker),
    Served(A),
}

impl<H: StableDeref, Q: Copy, A> QueuedRequest<H, Q, A> {
    /// Joins the queue that `requests` finds in the host.
    #[inline(always)]
    pub(crate) fn join(
        host: H,
        requests: impl FnOnce(&H::Target) -> &Requests<Q, A>,
        request: Q,
        waker: Waker,
    ) -> Self {
        let requests = requests(&host);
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
    pub(crate) fn collect(self) -> (H, A) {
        let answer = Self::take_answer(self.handle.into_slot());
        (self.host, answer)
    }

    #[inline(always)]
    fn take_answer(slot: SegmentSlot<Payload<Q, A>>) -> A {
        assert!(slot.is_taken());
        // SAFETY: the slot was served, and the check above acquired the answer.
        let answer = unsafe { slot.payload().answer.read() };
        slot.release();
        answer
    }

    /// `requests` is as for [`QueuedRequest::join`].
    #[inline]
    pub(crate) fn leave(
        self,
        requests: impl FnOnce(&H::Target) -> &Requests<Q, A>,
    ) -> (H, Left<A>) {
        // SAFETY: the list is not one-shot.
        requests(&self.host).count_left(unsafe { self.handle.slot().payload() });
        let left = match self.handle.leave() {
            Ok(waker) => Left::Unserved(waker),
            Err(slot) => Left::Served(Self::take_answer(slot)),
        };
        (self.host, left)
    }
}
