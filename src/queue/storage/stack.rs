//! A lock-free stack of segments.
//!
//! A pop holds the top segment while it reads the link. By *Held* that segment cannot come back
//! to this stack meanwhile, so the compare-and-swap needs no tag against ABA.

use super::list::List;
use super::segment::Segment;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::ptr;

/// Each segment on the stack has one hold, which a push gives and a pop takes.
pub(in crate::queue) struct Stack<P> {
    top: AtomicPtr<Segment<P>>,
}

impl<P> Stack<P> {
    #[inline]
    pub(in crate::queue) fn new() -> Self {
        Self { top: AtomicPtr::new(ptr::null_mut()) }
    }

    #[inline]
    pub(in crate::queue) fn is_empty(&self) -> bool {
        self.top.load(Relaxed).is_null()
    }

    /// Pushes the chain that runs from `first` to `last`, so that `first` is popped first.
    pub(in crate::queue) fn push(&self, first: &Segment<P>, last: &Segment<P>) {
        // Releases the segments to the loads in `pop`.
        let _ = self.top.fetch_update(Release, Relaxed, |top| {
            last.below.store(top, Relaxed);
            Some(first.as_ptr())
        });
    }

    /// `list` is the owner of this stack.
    pub(in crate::queue) fn pop<'l>(&'l self, list: &List<P>) -> Option<&'l Segment<P>> {
        loop {
            // SAFETY: *Stable*. The load pairs with `push`, so the segment is initialised.
            let top = unsafe { self.top.load(Acquire).as_ref() }?;
            top.hold();
            // Pairs with `push`: if the segment left and came back, this sees its new link.
            let popped = self.top.load(Acquire) == top.as_ptr() && {
                let below = top.below.load(Relaxed);
                self.top.compare_exchange(top.as_ptr(), below, Relaxed, Relaxed).is_ok()
            };
            list.release(top);
            if popped {
                return Some(top);
            }
        }
    }
}
