//! The requests that are queued, and how many there are.

use crate::cell::{LazyBox, RawCell};
use crate::queue::storage::List;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};
use crate::sync::const_fn;

/// What a slot holds beside the waker: a request `Q` and room for its answer `A`.
pub(super) struct Payload<Q, A> {
    /// Written before the slot is armed, then constant.
    pub(super) request: RawCell<Q>,
    /// Written by the server before it serves the slot. The waiter's once that has succeeded.
    pub(super) answer: RawCell<A>,
    /// Set on joining. Whoever clears it takes the request off the count.
    pub(super) counted: AtomicBool,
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

/// The number queued is `joined - served`. A request counts before its slot is armed, and stops
/// before its waiter can learn that it has been served.
pub(crate) struct Requests<Q, A> {
    pub(super) list: LazyBox<List<Payload<Q, A>>>,
    /// Those that have joined, less those that have left. Wraps.
    joined: AtomicUsize,
    /// Written by the server alone, which therefore needs no locked instruction. Wraps.
    served: AtomicUsize,
}

// SAFETY: requests and answers move between threads by value, and are never shared by reference.
unsafe impl<Q: Send, A: Send> Send for Requests<Q, A> {}
// SAFETY: as for `Send`.
unsafe impl<Q: Send, A: Send> Sync for Requests<Q, A> {}

impl<Q, A> Requests<Q, A> {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { list: LazyBox::new(), joined: AtomicUsize::new(0), served: AtomicUsize::new(0) }
        }
    }

    /// The number queued, or more if some were served during the call. Also returns `served`.
    #[inline]
    fn at_most(&self) -> (usize, usize) {
        // Pairs with `count_served`: `joined` then includes all of these.
        let served = self.served.load(Acquire);
        // Pairs with `count_joined`: `len` then sees whoever was served before these joined.
        (self.joined.load(Acquire).wrapping_sub(served), served)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.at_most().0 == 0
    }

    pub(crate) fn len(&self) -> usize {
        loop {
            let (len, served) = self.at_most();
            if self.served.load(Relaxed) == served {
                return len;
            }
        }
    }

    #[inline]
    pub(super) fn count_joined(&self) {
        // Pairs with `at_most`.
        self.joined.fetch_add(1, Release);
    }

    #[inline]
    pub(super) fn count_left(&self, payload: &Payload<Q, A>) {
        if payload.counted.swap(false, Relaxed) {
            self.joined.fetch_sub(1, Relaxed);
        }
    }

    /// For the server alone.
    #[inline]
    pub(super) fn count_served(&self, payload: &Payload<Q, A>) {
        if payload.counted.swap(false, Relaxed) {
            // Pairs with `at_most`.
            self.served.store(self.served.load(Relaxed).wrapping_add(1), Release);
        }
    }
}
