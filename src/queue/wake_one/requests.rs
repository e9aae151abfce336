//! The queue as used to serve the oldest waiter, one at a time.
//!
//! A waiter brings a request `Q` and is served an answer `A`. The server writes the answer and
//! then takes the waiter out with one step on the segment's word, the same word on which a waiter
//! leaves. So a waiter either leaves unserved or finds its answer, never both.
//!
//! Waiters need no permission to join or leave. Serving needs the line's `Order`, which belongs
//! to one thread at a time.

use crate::queue::storage::lazy::LazyList;
use crate::queue::storage::slot::Handle;
use crate::queue::util::raw_cell::RawCell;
use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sync::const_fn;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::{Poll, Waker};

/// The payload of a slot in a line.
pub(in crate::queue) struct Payload<Q, A> {
    /// Written before the slot is armed, then constant.
    pub(in crate::queue) request: RawCell<Q>,
    /// Written by the server before it serves the slot. The waiter's once that has succeeded.
    pub(in crate::queue) answer: RawCell<A>,
    /// Set on joining. Whoever clears it takes the waiter off the line's head count.
    pub(in crate::queue) counted: AtomicBool,
}

impl<Q, A> Default for Payload<Q, A> {
    #[inline]
    fn default() -> Self {
        Self {
            request: RawCell::empty(),
            answer: RawCell::empty(),
            counted: AtomicBool::new(false),
        }
    }
}

pub(crate) struct Requests<Q, A> {
    pub(in crate::queue) list: LazyList<Payload<Q, A>>,
}

// SAFETY: requests and answers move between threads by value, and are never shared by reference.
unsafe impl<Q: Send, A: Send> Send for Requests<Q, A> {}
// SAFETY: as for `Send`.
unsafe impl<Q: Send, A: Send> Sync for Requests<Q, A> {}
impl<Q, A> UnwindSafe for Requests<Q, A> {}
impl<Q, A> RefUnwindSafe for Requests<Q, A> {}

impl<Q, A> Requests<Q, A> {
    const_fn! {
        pub(in crate::queue) const fn new() -> Self {
            Self { list: LazyList::new() }
        }
    }
}

/// A reference to, or a share in, a primitive that has a [`Requests`].
pub(crate) trait HasRequests {
    type Request: Copy;
    type Answer;

    /// A field of what `self` keeps alive, and always the same one: a [`QueuedRequest`] relies on that to
    /// keep its handle valid.
    fn requests(&self) -> &Requests<Self::Request, Self::Answer>;
}

/// A waiter in a line. It must be ended with [`QueuedRequest::leave`] or [`QueuedRequest::collect`].
pub(crate) struct QueuedRequest<H: HasRequests> {
    host: H,
    handle: Handle<Payload<H::Request, H::Answer>>,
}

// SAFETY: the handle gives access to a `Waker`, and to the answer by value.
unsafe impl<H: HasRequests<Answer: Send> + Send> Send for QueuedRequest<H> {}
// SAFETY: through a shared reference the handle gives access to atomics alone.
unsafe impl<H: HasRequests + Sync> Sync for QueuedRequest<H> {}
impl<H: HasRequests + UnwindSafe> UnwindSafe for QueuedRequest<H> {}
impl<H: HasRequests + RefUnwindSafe> RefUnwindSafe for QueuedRequest<H> {}

/// How a waiter came out of the line.
pub(crate) enum Left<A> {
    Unserved(Waker),
    Served(A),
}

impl<H: HasRequests> QueuedRequest<H> {
    #[inline]
    pub(crate) fn join(host: H, request: H::Request, waker: Waker) -> Self {
        let fill = |payload: &Payload<H::Request, H::Answer>| {
            // SAFETY: nobody else can see the slot yet.
            unsafe { payload.request.write(request) };
            payload.counted.store(true, Relaxed);
        };
        // SAFETY: the handle stays in this place, whose host keeps the list alive.
        let handle = unsafe { Handle::join(host.requests().list.get_or_create(), waker, fill) };
        Self { host, handle }
    }

    #[inline]
    pub(crate) fn host(&self) -> &H {
        &self.host
    }

    #[inline]
    pub(crate) fn is_served(&self) -> bool {
        self.handle.is_served()
    }

    /// Ready once the waiter has been served.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        if !self.is_served() {
            self.handle.set_waker(waker);
        }
        if self.is_served() { Poll::Ready(()) } else { Poll::Pending }
    }

    /// `true` for one call among this and the server's `Oldest::uncount`.
    #[inline]
    pub(crate) fn uncount(&self) -> bool {
        self.handle.payload().counted.swap(false, Relaxed)
    }

    /// Takes the answer of a waiter that has been served.
    #[inline]
    pub(crate) fn collect(self) -> (H, H::Answer) {
        assert!(self.is_served());
        // SAFETY: the slot was served, and the check above acquired the answer.
        let answer = unsafe { self.handle.payload().answer.read() };
        self.handle.vacate();
        (self.host, answer)
    }

    #[inline]
    pub(crate) fn leave(self) -> (H, Left<H::Answer>) {
        let Self { host, handle } = self;
        match handle.leave() {
            Ok(waker) => (host, Left::Unserved(waker)),
            Err(handle) => {
                let (host, answer) = Self { host, handle }.collect();
                (host, Left::Served(answer))
            }
        }
    }
}
