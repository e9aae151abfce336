//! A run of slots, and every step that its state word can take.
//!
//! All writes to the word are read-modify-writes, so an `Acquire` on it pairs with every earlier
//! `Release` on it, not only with the latest.

use super::state::{SLOTS, Slot, SlotSet, State};
use crate::queue::util::backoff::Backoff;
use crate::queue::util::raw_cell::RawCell;
use crate::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use core::ptr;
use core::task::Waker;

/// A segment's place in the order of service: one more than that of the tail it replaced.
pub(in crate::queue) type Sequence = u64;

/// What a waiter keeps in its slot. `P` is whatever the way of serving needs beside the waker.
pub(in crate::queue) struct Entry<P> {
    /// Written only by the slot's waiter, while the slot is `Vacant` or `Swapping`.
    pub(in crate::queue) waker: RawCell<Waker>,
    pub(in crate::queue) payload: P,
}

#[repr(C)]
pub(in crate::queue) struct Segment<P> {
    state: AtomicUsize,
    /// Written before [`Segment::open`]; constant from then until the segment is recycled.
    pub(in crate::queue) sequence: RawCell<Sequence>,
    /// The registry's link. Written by whoever sets `listed`, read by whoever is about to clear it.
    pub(in crate::queue) listed_after: RawCell<*mut Self>,
    /// The link of whichever stack the segment lies on.
    pub(in crate::queue) below: AtomicPtr<Self>,
    /// The wakers that [`Segment::seal`] took. Belongs to the owner of the seal's hold.
    pub(in crate::queue) due: RawCell<SlotSet>,
    /// The link of the chain of all allocations. Written once.
    pub(in crate::queue) allocated_after: RawCell<*mut Self>,
    pub(in crate::queue) entries: [Entry<P>; SLOTS],
    #[cfg(latchwork_loom)]
    _leak_check: loom::alloc::Track<()>,
}

impl<P: Default> Segment<P> {
    #[inline]
    pub(in crate::queue) fn new(state: State) -> Self {
        Self {
            state: AtomicUsize::new(state.0),
            sequence: RawCell::empty(),
            listed_after: RawCell::empty(),
            below: AtomicPtr::new(ptr::null_mut()),
            due: RawCell::empty(),
            allocated_after: RawCell::empty(),
            entries: core::array::from_fn(|_| Entry {
                waker: RawCell::empty(),
                payload: P::default(),
            }),
            #[cfg(latchwork_loom)]
            _leak_check: loom::alloc::Track::new(()),
        }
    }
}

impl<P> Segment<P> {
    #[inline]
    pub(in crate::queue) fn as_ptr(&self) -> *mut Self {
        ptr::from_ref(self).cast_mut()
    }

    /// Applies `step` unless it declines, and returns the state that it was applied to.
    #[inline]
    fn try_update(&self, order: Ordering, step: impl Fn(State) -> Option<State>) -> Option<State> {
        let mut backoff = Backoff::new();
        loop {
            let old = State(self.state.load(Relaxed));
            if self.state.compare_exchange(old.0, step(old)?.0, order, Relaxed).is_ok() {
                return Some(old);
            }
            backoff.pause();
        }
    }

    #[inline]
    fn update(&self, order: Ordering, step: impl Fn(State) -> State) -> State {
        self.try_update(order, |state| Some(step(state))).expect("the step never declines")
    }

    /// Pairs with `arm`, for a server that reads a request, with `serve`, for a waiter that
    /// reads its answer, and with `release`, for whoever recycles the segment.
    #[inline]
    pub(in crate::queue) fn state(&self) -> State {
        State(self.state.load(Acquire))
    }

    /// Takes a hold on a segment that may be anywhere. The caller must then check that it is
    /// still where it was found.
    #[inline]
    pub(in crate::queue) fn hold(&self) {
        // Pairs with `release` and `leave`: that check sees each move that came before them.
        let old = State(self.state.fetch_add(State::ONE_HOLD, Acquire));
        assert!(old.holds() < State::MAX_HOLDS, "too many threads in one waiter queue at once");
    }

    /// Gives up a hold. `true` if it was the last, and the caller must recycle the segment.
    #[inline]
    pub(in crate::queue) fn release(&self) -> bool {
        // Releases this use to whoever recycles the segment, and to `hold`.
        self.update(Release, State::released).holds() == 1
    }

    /// Puts a spare segment into service, with slot 0 claimed. `true` if the caller must put it
    /// on the registry.
    #[inline]
    pub(in crate::queue) fn open(&self) -> bool {
        // Acquires from `seal` and `adopt`, which are done with the registry link. Releases the
        // sequence number to `adopt`.
        !self.update(AcqRel, |state| state.opened().with_claim()).is_listed()
    }

    /// Takes a segment that never became the tail out of service again.
    pub(in crate::queue) fn abandon(&self) {
        self.update(Relaxed, State::closed);
    }

    /// Claims and holds the next slot, if there is one.
    #[inline]
    pub(in crate::queue) fn claim(&self) -> Option<usize> {
        // Pairs with `open`: the caller's second look at the tail cannot see an earlier use.
        self.try_update(Acquire, |state| (!state.is_full()).then(|| state.with_claim()))
            .map(State::claimed)
    }

    #[inline]
    fn shift(&self, index: usize, from: Slot, to: Slot, order: Ordering) -> bool {
        self.try_update(order, |state| state.is(index, from).then(|| state.with(index, to)))
            .is_some()
    }

    /// Gives the waker in a `Vacant` slot to the queue. `false` if the segment was sealed first.
    /// The slot then looks `Swapping` until it is given up, to nobody: its segment is unlisted.
    #[inline]
    pub(in crate::queue) fn arm(&self, index: usize) -> bool {
        // Releases the entry to `seal`, `serve` and `state`.
        State(self.state.fetch_add(State::arming(index), Release)).is(index, Slot::Vacant)
    }

    /// Gives the waker in a `Swapping` slot to the queue. `false` if the slot is `Gone`.
    #[inline]
    pub(in crate::queue) fn rearm(&self, index: usize) -> bool {
        // Ordered as `arm` is.
        self.shift(index, Slot::Swapping, Slot::Armed, Release)
    }

    /// Takes the waker in a slot back, keeping the place. `false` if the slot is `Gone`.
    #[inline]
    pub(in crate::queue) fn disarm(&self, index: usize) -> bool {
        self.shift(index, Slot::Armed, Slot::Swapping, Relaxed)
    }

    /// Empties a slot and gives up its hold, with the result of [`Segment::release`]. Does
    /// nothing if the slot is `Gone` already.
    #[inline]
    pub(in crate::queue) fn leave(&self, index: usize) -> Option<bool> {
        // Ordered as `release` is.
        self.try_update(Release, |state| {
            (!state.is(index, Slot::Gone)).then(|| state.with(index, Slot::Gone).released())
        })
        .map(|old| old.holds() == 1)
    }

    /// Takes waiters out, and returns the state before, in which some may have been `Gone`.
    #[inline]
    pub(in crate::queue) fn serve(&self, slots: SlotSet) -> State {
        // Acquires the waker from `arm`. Releases the answer to `state`.
        self.update(AcqRel, |state| state.without(slots))
    }

    /// Unlists the segment and takes every waiter out. The caller owns the wakers of the slots
    /// returned, and a hold if there are any.
    #[inline]
    pub(in crate::queue) fn seal(&self) -> SlotSet {
        // Acquires the wakers from `arm`. Releases the registry link to `open`.
        self.update(AcqRel, |state| {
            state.closed().unlisted().with_hold_if(!state.armed().is_empty())
        })
        .armed()
    }

    /// Unlists the segment and leaves it in service. `true`, with a hold, unless it is spent.
    #[inline]
    pub(in crate::queue) fn adopt(&self) -> bool {
        // Acquires the sequence number from `open`, and releases the registry link to it.
        !self.update(AcqRel, |state| state.unlisted().with_hold_if(!state.is_spent())).is_spent()
    }
}
