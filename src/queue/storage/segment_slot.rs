//! A slot in a segment.

use super::list::List;
use super::segment::Segment;
use super::segment_state::SlotState;
use super::slot::Slot;
use core::ptr::NonNull;
use core::task::Waker;

/// Owns one hold on its segment.
pub(crate) struct SegmentSlot<P> {
    list: NonNull<List<P>>,
    segment: NonNull<Segment<P>>,
    index: usize,
}

impl<P: Default> SegmentSlot<P> {
    /// # Safety
    ///
    /// The list must be alive whenever the slot is used.
    #[inline]
    pub(crate) unsafe fn claim(list: &List<P>) -> Self {
        let (segment, index) = list.claim();
        Self { list: list.into(), segment: segment.into(), index }
    }
}

impl<P> SegmentSlot<P> {
    #[inline]
    fn parts(&self) -> (&List<P>, &Segment<P>, usize) {
        // SAFETY: the caller of `claim` keeps the list alive, and by *Stable* the segment too.
        unsafe { (self.list.as_ref(), self.segment.as_ref(), self.index) }
    }

    /// # Safety
    ///
    /// The list is not one-shot.
    #[inline]
    pub(crate) unsafe fn payload(&self) -> &P {
        let (_, segment, index) = self.parts();
        // SAFETY: this slot is a hold, so by *Held* the entries stay.
        unsafe { &segment.entry(index).payload }
    }
}

// SAFETY: each step is one update of the segment's word, as are the queue's `seal` and `serve`.
unsafe impl<P> Slot for SegmentSlot<P> {
    #[inline]
    unsafe fn write(&self, waker: Waker) {
        let (_, segment, index) = self.parts();
        // SAFETY: the caller's. By *Held* the slot is ours and recycling spares the entries, and so
        // does a latch's opener while a slot is claimed or swapping.
        unsafe { segment.entry(index).waker.write(waker) };
    }

    #[inline]
    fn arm(&self) -> bool {
        let (_, segment, index) = self.parts();
        segment.arm(index)
    }

    #[inline]
    fn disarm(&self) -> bool {
        let (_, segment, index) = self.parts();
        segment.disarm(index)
    }

    #[inline]
    fn rearm(&self) -> bool {
        let (_, segment, index) = self.parts();
        segment.rearm(index)
    }

    /// If so, what its server wrote before is visible.
    #[inline]
    fn is_taken(&self) -> bool {
        let (_, segment, index) = self.parts();
        segment.state().is(index, SlotState::Gone)
    }

    #[inline]
    fn leave(self) -> Result<(), Self> {
        let (list, segment, index) = self.parts();
        if list.leave(segment, index) { Ok(()) } else { Err(self) }
    }

    #[inline]
    fn release(self) {
        let (list, segment, _) = self.parts();
        list.release(segment, 1);
    }
}
