//! A lock-free stack of segments.
//!
//! A pop holds the top segment while it reads the link. By *Held* that segment cannot come back
//! to this stack meanwhile, so the compare-and-swap needs no tag against ABA.

use super::segment::Segment;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::ptr;

/// Each segment on the stack has one hold, which a push gives and a pop takes over.
pub(crate) struct Stack<P> {
    top: AtomicPtr<Segment<P>>,
}

impl<P> Stack<P> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { top: AtomicPtr::new(ptr::null_mut()) }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.top.load(Relaxed).is_null()
    }

    /// Pushes the chain that runs from `first` to `last`, so that `first` is popped first.
    pub(crate) fn push(&self, first: &Segment<P>, last: &Segment<P>) {
        // Releases the segments to the loads in `pop`.
        let _ = self.top.fetch_update(Release, Relaxed, |top| {
            last.below.store(top, Relaxed);
            Some(first.as_ptr())
        });
    }

    /// The segment comes with two holds: the stack's, and the one under which it was popped.
    /// `release` gives up a hold on a segment that another thread popped first.
    pub(crate) fn pop(&self, release: impl Fn(&Segment<P>)) -> Option<&Segment<P>> {
        loop {
            let top = self.top()?;
            top.hold();
            // If the segment left and came back, this look sees its new link.
            if self.top().is_some_and(|now| ptr::eq(now, top)) && self.unlink(top) {
                return Some(top);
            }
            release(top);
        }
    }

    /// A cheaper pop for a stack that is pushed only once, so that no segment can come back. The
    /// segment comes with the stack's hold.
    pub(crate) fn pop_once(&self) -> Option<&Segment<P>> {
        core::iter::from_fn(|| self.top()).find(|top| self.unlink(top))
    }

    #[inline]
    fn top(&self) -> Option<&Segment<P>> {
        // SAFETY: *Stable*. The load pairs with `push`, so the segment is initialised.
        unsafe { self.top.load(Acquire).as_ref() }
    }

    #[inline]
    fn unlink(&self, top: &Segment<P>) -> bool {
        self.top.compare_exchange(top.as_ptr(), top.below.load(Relaxed), Relaxed, Relaxed).is_ok()
    }
}
