//! Keeps the stack shallow when wakers poll inline.
//!
//! A waker that polls its future on the spot re-enters the queue from inside a wake loop. If that
//! poll began a wake loop of its own, the stack would grow with the number of waiters. So wakers
//! run inside [`Nesting::run`], and work that an outer loop could do looks before it starts.

pub(crate) use imp::Nesting;

/// How many wake loops may stand inside one another before more are avoided.
const MAX_DEPTH: usize = 8;

#[cfg(feature = "std")]
mod imp {
    use super::MAX_DEPTH;
    use core::cell::Cell;
    use core::ptr;

    /// One call on this thread's stack.
    struct Frame<'a> {
        outer: Option<&'a Frame<'a>>,
        queue: *const Nesting,
        depth: usize,
        /// Does the work of this loop. `None` for a blocking wait.
        work: Option<&'a dyn Fn()>,
        /// Work has been left to this frame.
        owes: Cell<bool>,
    }

    /// Null, or a `Frame` that a call of `enter` on this thread is borrowing.
    type FramePtr = *const ();

    #[cfg(not(latchwork_loom))]
    std::thread_local!(static INNERMOST: Cell<FramePtr> = const { Cell::new(ptr::null()) });
    #[cfg(latchwork_loom)]
    loom::thread_local!(static INNERMOST: Cell<FramePtr> = Cell::new(ptr::null()));

    /// Lends `call` a new frame, with no work, and with the queue and depth of the innermost one.
    #[inline]
    fn with_frame<T>(call: impl FnOnce(Frame<'_>) -> T) -> T {
        // SAFETY: the call of `enter` that linked the frame encloses this one, and `call` cannot
        // keep the reference. So the frame outlives it, as does what the frame borrows.
        let outer = unsafe { INNERMOST.with(Cell::get).cast::<Frame<'_>>().as_ref() };
        let (queue, depth) = outer.map_or((ptr::null(), 0), |outer| (outer.queue, outer.depth));
        call(Frame { outer, queue, depth, work: None, owes: Cell::new(false) })
    }

    impl Frame<'_> {
        /// The enclosing loops, innermost first, as far as a blocking wait.
        fn loops(&self) -> impl Iterator<Item = &Frame<'_>> {
            core::iter::successors(self.outer, |frame| frame.outer)
                .take_while(|frame| frame.work.is_some())
        }

        #[inline]
        fn enter<T>(&self, call: impl FnOnce() -> T) -> T {
            struct Restore(FramePtr);
            impl Drop for Restore {
                #[inline]
                fn drop(&mut self) {
                    INNERMOST.with(|innermost| innermost.set(self.0));
                }
            }
            let _restore = Restore(INNERMOST.with(|link| link.replace(ptr::from_ref(self).cast())));
            call()
        }
    }

    /// Stands for one queue. The byte gives it an address of its own.
    pub(crate) struct Nesting {
        _identity: u8,
    }

    impl Nesting {
        pub(crate) const fn new() -> Self {
            Self { _identity: 0 }
        }

        /// Runs wakers of this queue. `true` if they used [`Nesting::defer`], and the caller owes
        /// what `work` does.
        #[inline]
        pub(crate) fn run(&self, work: &dyn Fn(), wake: impl FnOnce()) -> bool {
            with_frame(|here| {
                let frame = Frame { queue: self, depth: here.depth + 1, work: Some(work), ..here };
                frame.enter(wake);
                frame.owes.get()
            })
        }

        /// Runs a blocking wait. It holds up the enclosing loops, so it first does what they owe.
        #[inline]
        pub(crate) fn block<T>(wait: impl FnOnce() -> T) -> T {
            with_frame(|frame| {
                frame.enter(|| {
                    let owing = frame.loops().filter(|outer| outer.owes.take());
                    owing.filter_map(|outer| outer.work).for_each(|work| work());
                    wait()
                })
            })
        }

        /// Whether the caller may take on wake-ups that another loop will otherwise deliver.
        /// Never directly inside a loop of this queue, where that would also disturb their order.
        #[inline]
        pub(crate) fn may_help(&self) -> bool {
            with_frame(|here| !ptr::eq(here.queue, self) && here.depth < MAX_DEPTH)
        }

        /// Leaves the caller's work to an enclosing loop of this queue, if the stack is deep and
        /// there is one.
        #[inline]
        pub(crate) fn defer(&self) -> bool {
            with_frame(|here| {
                let own_loop = || here.loops().find(|outer| ptr::eq(outer.queue, self));
                here.depth >= MAX_DEPTH && own_loop().map(|outer| outer.owes.set(true)).is_some()
            })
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

    impl Nesting {
        pub(crate) const fn new() -> Self {
            Self { loops: AtomicUsize::new(0) }
        }

        pub(crate) fn run(&self, _work: &dyn Fn(), wake: impl FnOnce()) -> bool {
            self.loops.fetch_add(1, Relaxed);
            wake();
            self.loops.fetch_sub(1, Relaxed);
            false
        }

        pub(crate) fn may_help(&self) -> bool {
            self.loops.load(Relaxed) < MAX_DEPTH
        }

        /// The count cannot show that a loop is on the caller's own stack.
        pub(crate) fn defer(&self) -> bool {
            false
        }
    }
}
