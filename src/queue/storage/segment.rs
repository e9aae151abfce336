//! A run of slots, and every step that its state word can take.
//!
//! All writes to the word are read-modify-writes, so an `Acquire` on it pairs with every earlier
//! `Release` on it, not only with the latest.

use super::segment_state::{SLOTS, SegmentState, SlotState};
use crate::cell::RawCell;
use crate::queue::backoff::Backoff;
use crate::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use alloc::boxed::Box;
use core::ptr;
use core::task::Waker;

/// A segment's place in the order of service: one more than that of the tail it replaced.
pub(crate) type Sequence = u64;

/// What a waiter keeps in its slot. `P` is whatever the way of serving needs beside the waker.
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

/// A segment's header. Its entries are allocated apart, so that they can be freed while a stale
/// pointer to the header is still in use.
pub(crate) struct Segment<P> {
    state: AtomicUsize,
    /// Null only while no slot is in use, and none can be claimed.
    entries: RawCell<*mut Entries<P>>,
    /// Constant while the segment is in service.
    pub(crate) sequence: RawCell<Sequence>,
    /// The registry's link. Written by whoever sets `listed`, read by whoever is about to clear it.
    pub(super) listed_after: RawCell<*mut Self>,
    /// The link of whichever stack the segment lies on.
    pub(crate) below: AtomicPtr<Self>,
    /// What [`Segment::seal`] returned. Belongs to the owner of the seal's hold.
    pub(crate) sealed: RawCell<SegmentState>,
    /// The link of the chain of all allocations. Written once.
    pub(super) allocated_after: RawCell<*mut Self>,
    /// The entries are part of the list's own allocation.
    is_first: bool,
    #[cfg(latchwork_loom)]
    _leak_check: loom::alloc::Track<()>,
}

impl<P: Default> Segment<P> {
    /// A list's first segment, which starts as its tail.
    #[inline]
    pub(super) fn first(entries: *mut Entries<P>) -> Self {
        Self {
            state: AtomicUsize::new(SegmentState::EMPTY.0),
            entries: RawCell::new(entries),
            sequence: RawCell::new(0),
            listed_after: RawCell::new(ptr::null_mut()),
            below: AtomicPtr::new(ptr::null_mut()),
            sealed: RawCell::empty(),
            allocated_after: RawCell::empty(),
            is_first: true,
            #[cfg(latchwork_loom)]
            _leak_check: loom::alloc::Track::new(()),
        }
    }

    /// A segment in service with slot 0 claimed, which the caller must put in the registry.
    pub(super) fn new(sequence: Sequence) -> Self {
        Self {
            state: AtomicUsize::new(SegmentState::EMPTY.with_claim().0),
            sequence: RawCell::new(sequence),
            is_first: false,
            ..Self::first(Box::into_raw(Box::new(new_entries())))
        }
    }

    /// Puts a spare segment into service with slot 0 claimed. `true` if the caller must put it in
    /// the registry.
    ///
    /// # Safety
    ///
    /// The caller has popped it from the spare segments, and so has two holds.
    pub(super) unsafe fn reopen(&self, sequence: Sequence) -> bool {
        // SAFETY: nobody else reads a spare segment's number or entries.
        unsafe {
            self.sequence.write(sequence);
            if self.entries.read().is_null() {
                self.entries.write(Box::into_raw(Box::new(new_entries())));
            }
        }
        // Acquires from `seal` and `adopt`, which are done with the registry's link. Releases the
        // number to `adopt`, and the entries to `claim`.
        !self.update(AcqRel, SegmentState::reopened).is_listed()
    }
}

impl<P> Segment<P> {
    #[inline]
    pub(crate) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    /// # Safety
    ///
    /// The caller has a hold, has seen the slot in use, and knows that the entries stay.
    #[inline]
    pub(crate) unsafe fn entry(&self, index: usize) -> &Entry<P> {
        // SAFETY: the caller's.
        unsafe { &self.entries.read().as_ref().expect("a slot in use has an entry")[index] }
    }

    /// Frees the entries, unless they are the list's own or have been freed.
    ///
    /// # Safety
    ///
    /// Every other use of them happens before this call, or after the next `reopen`.
    pub(crate) unsafe fn free_entries(&self) {
        // SAFETY: the caller's. Unless null, the entries of any segment but the first are a box.
        unsafe {
            let entries = self.entries.read();
            if !self.is_first && !entries.is_null() {
                self.entries.write(ptr::null_mut());
                drop(Box::from_raw(entries));
            }
        }
    }

    /// Applies `step` unless it declines, and returns the state that it was applied to.
    #[inline]
    fn try_update(
        &self,
        order: Ordering,
        step: impl Fn(SegmentState) -> Option<SegmentState>,
    ) -> Option<SegmentState> {
        let mut backoff = Backoff::new();
        loop {
            let old = SegmentState(self.state.load(Relaxed));
            if self.state.compare_exchange(old.0, step(old)?.0, order, Relaxed).is_ok() {
                return Some(old);
            }
            backoff.pause();
        }
    }

    #[inline]
    fn update(&self, order: Ordering, step: impl Fn(SegmentState) -> SegmentState) -> SegmentState {
        self.try_update(order, |state| Some(step(state))).expect("the step never declines")
    }

    /// Pairs with `arm`, for a server that reads a request, with `serve`, for a waiter that
    /// reads its answer, and with `release`, for whoever recycles the segment.
    #[inline]
    pub(crate) fn state(&self) -> SegmentState {
        SegmentState(self.state.load(Acquire))
    }

    /// Takes a hold on a segment that may be anywhere. The caller must then check that it is
    /// still where it was found.
    #[inline]
    pub(super) fn hold(&self) {
        // Pairs with `release` and `leave`: that check sees each move that came before them.
        let old = SegmentState(self.state.fetch_add(SegmentState::ONE_HOLD, Acquire));
        assert!(
            old.holds() < SegmentState::MAX_HOLDS,
            "too many threads in one waiter queue at once"
        );
    }

    /// Gives up holds. `true` if they were the last, and the caller must recycle the segment.
    #[inline]
    pub(super) fn release(&self, holds: usize) -> bool {
        // Releases this use to whoever recycles the segment, and to `hold`.
        self.update(Release, |state| state.released(holds)).holds() == holds
    }

    /// Takes a segment that never became the tail out of service again.
    pub(super) fn abandon(&self) {
        self.update(Relaxed, SegmentState::closed);
    }

    /// Claims and holds the next slot, if there is one.
    #[inline]
    pub(super) fn claim(&self) -> Option<usize> {
        // Pairs with `reopen`: the caller's second look at the tail cannot see an earlier use.
        self.try_update(Acquire, |state| (!state.is_full()).then(|| state.with_claim()))
            .map(SegmentState::claimed)
    }

    #[inline]
    fn shift(&self, index: usize, from: SlotState, to: SlotState, order: Ordering) -> bool {
        self.try_update(order, |state| state.is(index, from).then(|| state.with(index, to)))
            .is_some()
    }

    /// Gives the waker in a `Vacant` slot to the queue. `false` if the segment was sealed first.
    /// The slot then looks `Swapping` until it is given up, to nobody: its segment is unlisted.
    #[inline]
    pub(super) fn arm(&self, index: usize) -> bool {
        // Releases the entry to `seal`, `serve` and `state`.
        SegmentState(self.state.fetch_add(SegmentState::arming(index), Release))
            .is(index, SlotState::Vacant)
    }

    /// Gives the waker in a `Swapping` slot to the queue. `false` if the slot is `Gone`.
    #[inline]
    pub(super) fn rearm(&self, index: usize) -> bool {
        // Ordered as `arm` is.
        self.shift(index, SlotState::Swapping, SlotState::Armed, Release)
    }

    /// Takes the waker in a slot back, keeping the place. `false` if the slot is `Gone`.
    #[inline]
    pub(super) fn disarm(&self, index: usize) -> bool {
        self.shift(index, SlotState::Armed, SlotState::Swapping, Relaxed)
    }

    /// Empties a slot and gives up its hold, with the result of [`Segment::release`]. Does
    /// nothing if the slot is `Gone` already.
    #[inline]
    pub(super) fn leave(&self, index: usize) -> Option<bool> {
        // Ordered as `release` is.
        self.try_update(Release, |state| {
            (!state.is(index, SlotState::Gone))
                .then(|| state.with(index, SlotState::Gone).released(1))
        })
        .map(|old| old.holds() == 1)
    }

    /// Takes a waiter out, and returns the state before, in which it may have been `Gone`.
    #[inline]
    pub(crate) fn serve(&self, index: usize) -> SegmentState {
        // Acquires the waker from `arm`. Releases the answer to `state`.
        self.update(AcqRel, |state| state.with(index, SlotState::Gone))
    }

    /// Unlists the segment and takes every waiter out. Returns the state before. The caller owns
    /// the wakers of the slots that were `Armed`, and a hold if there are any.
    #[inline]
    pub(crate) fn seal(&self) -> SegmentState {
        // Acquires the wakers from `arm`. Releases the registry's link to `reopen`.
        self.update(AcqRel, |state| {
            state.closed().unlisted().with_hold_if(!state.armed().is_empty())
        })
    }

    /// Unlists the segment and leaves it in service. `true`, with a hold, unless it is spent.
    #[inline]
    pub(crate) fn adopt(&self) -> bool {
        // Acquires the sequence number from `reopen`, and releases the registry's link to it.
        !self.update(AcqRel, |state| state.unlisted().with_hold_if(!state.is_spent())).is_spent()
    }
}
