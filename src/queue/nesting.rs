//! Keeps the stack shallow when wakers poll inline.
//!
//! A waker that polls its future on the spot re-enters the queue from inside a wake loop. If that
//! poll began a wake loop of its own, the stack would grow with the number of waiters. So each
//! loop runs inside a [`Nesting::enter`] frame, and optional work looks before it starts.

pub(crate) use imp::Nesting;

/// How many wake loops may stand inside one another before optional ones are refused.
const MAX_DEPTH: usize = 8;

#[cfg(feature = "std")]
mod imp {
    use super::MAX_DEPTH;
    use crate::sync::const_fn;
    use core::cell::Cell;

    /// The innermost wake loop on a thread.
    #[derive(Clone, Copy)]
    struct Innermost {
        queue: usize,
        depth: usize,
    }

    const NONE: Innermost = Innermost { queue: 0, depth: 0 };

    #[cfg(not(latchwork_loom))]
    std::thread_local!(static INNERMOST: Cell<Innermost> = const { Cell::new(NONE) });
    #[cfg(latchwork_loom)]
    loom::thread_local!(static INNERMOST: Cell<Innermost> = Cell::new(NONE));

    /// Stands for one queue. The byte gives it an address of its own.
    pub(crate) struct Nesting {
        _identity: u8,
    }

    pub(crate) struct Frame {
        outer: Innermost,
    }

    impl Nesting {
        const_fn! {
            pub(crate) const fn new() -> Self {
                Self { _identity: 0 }
            }
        }

        #[inline]
        fn address(&self) -> usize {
            core::ptr::from_ref(self).addr()
        }

        #[inline]
        pub(crate) fn enter(&self) -> Frame {
            let outer = INNERMOST.with(Cell::get);
            let inner = Innermost { queue: self.address(), depth: outer.depth + 1 };
            INNERMOST.with(|cell| cell.set(inner));
            Frame { outer }
        }

        /// Whether the caller may take on wake-ups that another loop will otherwise deliver.
        /// Never inside a loop of this queue, where that would also disturb their order.
        #[inline]
        pub(crate) fn may_help(&self) -> bool {
            let innermost = INNERMOST.with(Cell::get);
            innermost.queue != self.address() && innermost.depth < MAX_DEPTH
        }

        /// Whether the caller is directly inside a loop of this queue that is too deep to nest in.
        #[inline]
        pub(crate) fn is_at_limit(&self) -> bool {
            let innermost = INNERMOST.with(Cell::get);
            innermost.queue == self.address() && innermost.depth >= MAX_DEPTH
        }
    }

    impl Drop for Frame {
        #[inline]
        fn drop(&mut self) {
            INNERMOST.with(|cell| cell.set(self.outer));
        }
    }
}

/// Without thread-locals, the loops on a queue are counted, whichever threads they run on.
#[cfg(not(feature = "std"))]
mod imp {
    use super::MAX_DEPTH;
    use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    pub(crate) struct Nesting {
        loops: AtomicUsize,
    }

    pub(crate) struct Frame<'a>(&'a Nesting);

    impl Nesting {
        pub(crate) const fn new() -> Self {
            Self { loops: AtomicUsize::new(0) }
        }

        pub(crate) fn enter(&self) -> Frame<'_> {
            self.loops.fetch_add(1, Relaxed);
            Frame(self)
        }

        pub(crate) fn may_help(&self) -> bool {
            self.loops.load(Relaxed) < MAX_DEPTH
        }

        /// The count cannot show that a loop is on the caller's own stack.
        pub(crate) fn is_at_limit(&self) -> bool {
            false
        }
    }

    impl Drop for Frame<'_> {
        fn drop(&mut self) {
            self.0.loops.fetch_sub(1, Relaxed);
        }
    }
}
