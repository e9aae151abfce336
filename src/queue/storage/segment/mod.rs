//! A segment's memory: its header, and the entries of its slots.
//!
//! [`steps`] has every update of the header's state word.

mod steps;

pub(super) use self::steps::{Leaving, Listing, Released};
use super::list::List;
use super::segment_state::{SLOTS, SegmentState};
use crate::cell::RawCell;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use alloc::boxed::Box;
use core::ptr::{self, NonNull};
use core::task::Waker;

/// A segment's place in the order of service: one more than that of the tail it replaced.
pub(crate) type Sequence = u64;

/// What a waiter keeps in its slot. The payload `P` is whatever the queue needs beside the waker.
pub(crate) struct Entry<P> {
    /// Written only by the slot's waiter, while the slot is `Vacant` or `Swapping`.
    pub(crate) waker: RawCell<Waker>,
    pub(crate) payload: P,
    #[cfg(latchwork_loom)]
    _leak_check: loom::alloc::Track<()>,
}

pub(super) type Entries<P> = [Entry<P>; SLOTS];

#[inline]
pub(super) fn new_entries<P: Default>() -> Entries<P> {
    core::array::from_fn(|_| Entry {
        waker: RawCell::empty(),
        payload: P::default(),
        #[cfg(latchwork_loom)]
        _leak_check: loom::alloc::Track::new(()),
    })
}

/// A segment's header. The entries are allocated separately, so that they can be freed while a
/// stale pointer to the header is still in use.
pub(crate) struct Segment<P> {
    /// A [`SegmentState`].
    state: AtomicUsize,
    /// This is null only while no slot is in use and none can be claimed.
    entries: RawCell<*mut Entries<P>>,
    /// This is constant while the segment is in service.
    pub(crate) sequence: RawCell<Sequence>,
    /// The next segment in the registry. The thread that puts this one there writes the link, and
    /// the thread that takes it from there reads it.
    pub(super) listed_after: RawCell<*mut Self>,
    /// The next segment on whichever stack this one lies on. It is null, or a segment of the same
    /// list.
    below: AtomicPtr<Self>,
    /// The state that [`Segment::seal`] returned. The cell belongs to whoever owns the hold that
    /// sealing took.
    pub(crate) sealed: RawCell<SegmentState>,
    /// The list that owns the segment. It is kept here, so that each waiter need not keep it.
    list: NonNull<List<P>>,
    #[cfg(latchwork_loom)]
    _leak_check: loom::alloc::Track<()>,
}

impl<P: Default> Segment<P> {
    /// Makes a segment as a list's first one starts: as the tail, with no slot claimed.
    ///
    /// # Safety
    ///
    /// The entries are this segment's alone. They and the list are valid for as long as the segment
    /// is in use. Unless the segment is stored at [`List::first_of`] that list, the entries are a
    /// box that the caller gives up.
    #[inline]
    pub(super) unsafe fn with_entries(list: NonNull<List<P>>, entries: *mut Entries<P>) -> Self {
        Self {
            state: AtomicUsize::new(SegmentState::EMPTY.0),
            entries: RawCell::new(entries),
            sequence: RawCell::new(0),
            listed_after: RawCell::new(ptr::null_mut()),
            below: AtomicPtr::new(ptr::null_mut()),
            sealed: RawCell::empty(),
            list,
            #[cfg(latchwork_loom)]
            _leak_check: loom::alloc::Track::new(()),
        }
    }

    /// Makes a segment that is in service, with slot 0 claimed. The caller must put it in the
    /// registry.
    ///
    /// # Safety
    ///
    /// The list stays alive, and in place, for as long as the segment is in use.
    pub(super) unsafe fn new(list: &List<P>, sequence: Sequence) -> Self {
        Self {
            state: AtomicUsize::new(SegmentState::EMPTY.with_claim().0),
            sequence: RawCell::new(sequence),
            // SAFETY: the entries are a new box, which only this segment's `free_entries` frees.
            // The caller answers for the list.
            ..unsafe { Self::with_entries(list.into(), Box::into_raw(Box::new(new_entries()))) }
        }
    }
}

impl<P> Segment<P> {
    /// The list that owns the segment.
    ///
    /// # Safety
    ///
    /// The list is not being built or dropped.
    #[inline]
    pub(super) unsafe fn list(&self) -> &List<P> {
        // SAFETY: whoever made the segment promised that the list is valid while it is in use, and
        // the caller that nobody has the list to itself.
        unsafe { self.list.as_ref() }
    }

    #[inline]
    pub(crate) fn below(&self) -> *mut Self {
        self.below.load(Relaxed)
    }

    /// Links this segment to the one that will lie below it on a stack.
    ///
    /// # Safety
    ///
    /// The segment lies on no stack, and the caller owns the hold that a stack is about to be
    /// given. `below` is null, or a segment of the same list.
    #[inline]
    pub(crate) unsafe fn set_below(&self, below: *mut Self) {
        self.below.store(below, Relaxed);
    }

    #[inline]
    pub(crate) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    /// The entry of the slot at `index`.
    ///
    /// # Safety
    ///
    /// The caller has a hold, has seen the slot in use, and knows that the entries will not be
    /// freed during the borrow.
    #[inline]
    pub(crate) unsafe fn entry(&self, index: usize) -> &Entry<P> {
        // SAFETY: the pointer is written only when the entries are freed or allocated again, and
        // the caller rules that out.
        let entries = unsafe { self.entries.read() };
        // SAFETY: the caller knows that the entries stay allocated during the borrow.
        let entries = unsafe { entries.as_ref() };
        &entries.expect("a slot in use has an entry")[index]
    }

    /// Frees the entries, unless they are part of the list's allocation or have been freed already.
    ///
    /// # Safety
    ///
    /// Every other use of the entries happens before this call, or after the next `reopen`.
    pub(crate) unsafe fn free_entries(&self) {
        // SAFETY: the caller promises that no other use of the entries races this call.
        let entries = unsafe { self.entries.read() };
        let is_first = ptr::eq(self, List::first_of(self.list));
        if is_first || entries.is_null() {
            return;
        }
        // SAFETY: by the same promise, nobody else is reading the pointer.
        unsafe { self.entries.write(ptr::null_mut()) };
        // SAFETY: the entries of any segment but the first are a box, and the segment no longer
        // points to that box.
        drop(unsafe { Box::from_raw(entries) });
    }
}
