//! Every step that a segment's state word can take.
//!
//! All writes to the word are read-modify-writes, so an `Acquire` on the word pairs with every
//! earlier `Release` on it, not only with the latest.

use super::{Segment, Sequence, new_entries};
use crate::queue::backoff::Backoff;
use crate::queue::storage::segment_state::SegmentState;
use crate::queue::storage::segment_state::SlotState::{Armed, Gone, Swapping, Vacant};
use crate::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use alloc::boxed::Box;
use core::ptr;
use core::task::Waker;

/// A race for a segment's word is usually between two threads that each take one step, such as a
/// server and a waiter. The loser can then go on almost at once.
const FIRST_PAUSE: u32 = 1;

/// The result of [`Segment::reopen`].
#[derive(PartialEq)]
pub(crate) enum Listing {
    /// The segment never left the registry, and is reused where it stands there.
    StillListed,
    /// The segment's `listed` bit has just been set, so the caller must put it in the registry.
    MustRegister,
}

/// The result of giving up holds.
#[derive(PartialEq)]
pub(crate) enum Released {
    /// The segment has other holds.
    NotLast,
    /// Those were the segment's last holds, so the caller must recycle it.
    Last,
}

impl Released {
    /// What it means to have given up `holds` of the holds in the state `before`.
    #[inline]
    fn of(holds: usize, before: SegmentState) -> Self {
        if before.holds() == holds { Self::Last } else { Self::NotLast }
    }
}

/// The result of [`Segment::leave`].
#[derive(PartialEq)]
pub(crate) enum Leaving {
    /// The slot is empty now, and its hold has been given up.
    Left(Released),
    /// The queue took the waiter out first. Nothing has changed, and the waiter still has its hold.
    AlreadyGone,
}

// Reading and updating the word.
impl<P> Segment<P> {
    /// Loads the state. The load pairs with `arm` for a server that reads a request, with `serve`
    /// for a waiter that reads its answer, and with `release` for whoever recycles the segment.
    #[inline]
    pub(crate) fn state(&self) -> SegmentState {
        SegmentState(self.state.load(Acquire))
    }

    /// Applies `step`, and returns the state before it. If `step` returns `None`, changes nothing
    /// and returns `None`.
    ///
    /// # Safety
    ///
    /// The step is one that *Held* and the slot protocol allow the caller to take.
    #[inline]
    unsafe fn try_update(
        &self,
        order: Ordering,
        step: impl Fn(SegmentState) -> Option<SegmentState>,
    ) -> Option<SegmentState> {
        let old = SegmentState(self.state.load(Relaxed));
        let new = step(old)?;
        if self.state.compare_exchange(old.0, new.0, order, Relaxed).is_ok() {
            return Some(old);
        }
        // SAFETY: the caller promises that the step is allowed.
        unsafe { self.retry_update(order, step) }
    }

    /// The rest of [`Segment::try_update`], after a lost race. It is out of line so that the first
    /// attempt, which nearly always succeeds, has no loop to save registers for.
    ///
    /// # Safety
    ///
    /// As for [`Segment::try_update`].
    #[cold]
    #[inline(never)]
    unsafe fn retry_update(
        &self,
        order: Ordering,
        step: impl Fn(SegmentState) -> Option<SegmentState>,
    ) -> Option<SegmentState> {
        let mut backoff = Backoff::starting_at(FIRST_PAUSE);
        loop {
            backoff.pause();
            let old = SegmentState(self.state.load(Relaxed));
            let new = step(old)?;
            if self.state.compare_exchange(old.0, new.0, order, Relaxed).is_ok() {
                return Some(old);
            }
        }
    }

    /// Applies a step that is possible in any state, and returns the state before it.
    ///
    /// # Safety
    ///
    /// As for [`Segment::try_update`].
    #[inline]
    unsafe fn update(
        &self,
        order: Ordering,
        step: impl Fn(SegmentState) -> SegmentState,
    ) -> SegmentState {
        // SAFETY: the caller promises that the step is allowed.
        let before = unsafe { self.try_update(order, |state| Some(step(state))) };
        before.expect("it never declines")
    }
}

// The steps of a list, which holds segments and puts them into and out of service.
impl<P> Segment<P> {
    /// Takes a hold on a segment that another thread may have moved. The caller must then check
    /// that the segment is still where it was found.
    ///
    /// # Safety
    ///
    /// The caller gives the hold up again, or passes it on, so that the count cannot wrap.
    #[inline]
    pub(in crate::queue::storage) unsafe fn hold(&self) {
        // Pairs with `release` and `leave`, so that the caller's check sees each move of the
        // segment that came before those.
        let before = SegmentState(self.state.fetch_add(SegmentState::ONE_HOLD, Acquire));
        assert!(
            before.holds() < SegmentState::MAX_HOLDS,
            "too many threads in one waiter queue at once"
        );
    }

    /// Gives up `holds` of the caller's holds.
    ///
    /// # Safety
    ///
    /// The caller has that many holds, and none is for a slot that is still in use.
    #[inline]
    pub(in crate::queue::storage) unsafe fn release(&self, holds: usize) -> Released {
        // Releases this use of the segment to whoever recycles it, and to `hold`.
        // SAFETY: the holds are the caller's, and no slot needs them (*Held*).
        let before = unsafe { self.update(Release, |state| state.released(holds)) };
        Released::of(holds, before)
    }

    /// Puts a spare segment into service, with slot 0 claimed.
    ///
    /// # Safety
    ///
    /// The caller has popped the segment from the spare ones, and so has two holds.
    pub(in crate::queue::storage) unsafe fn reopen(&self, sequence: Sequence) -> Listing
    where
        P: Default,
    {
        // SAFETY: nobody else reads the number of a spare segment.
        unsafe { self.sequence.write(sequence) };
        // SAFETY: only the thread that has popped a spare segment uses its pointer to the entries.
        let entries = unsafe { self.entries.read() };
        if entries.is_null() {
            let entries = Box::into_raw(Box::new(new_entries()));
            // SAFETY: the segment is still spare, so the pointer is still this thread's alone.
            unsafe { self.entries.write(entries) };
        }
        // Acquires from `seal` and `adopt`, which have finished with the registry's link. Releases
        // the number to `adopt`, and the entries to `claim`.
        // SAFETY: nobody uses the slots of a spare segment, so they can be handed out again.
        let before = unsafe { self.update(AcqRel, SegmentState::reopened) };
        if before.is_listed() { Listing::StillListed } else { Listing::MustRegister }
    }

    /// Takes a segment out of service again, after it has lost the race to become the tail.
    ///
    /// # Safety
    ///
    /// The caller put the segment into service, and it has not become the tail since.
    pub(in crate::queue::storage) unsafe fn abandon(&self) {
        // SAFETY: a slot is armed only in a segment that has been seen as the tail, so this step
        // takes no waker from its owner.
        unsafe { self.update(Relaxed, SegmentState::closed) };
    }
}

// The steps of a waiter.
impl<P> Segment<P> {
    /// Claims the next slot, with a hold, and returns its index. Returns `None` if the segment is
    /// full.
    #[inline]
    pub(in crate::queue::storage) fn claim(&self) -> Option<usize> {
        let step = |state: SegmentState| (!state.is_full()).then(|| state.with_claim());
        // Pairs with `reopen`, so that the caller's second look at the tail cannot see an earlier
        // use of this segment.
        // SAFETY: any thread may claim a free slot, since a spare segment has none.
        let before = unsafe { self.try_update(Acquire, step) }?;
        Some(before.claimed())
    }

    /// Gives the waker in a `Vacant` slot to the queue. Returns `false` if the segment was sealed
    /// first.
    ///
    /// A slot that has refused looks `Swapping` until it is given up. Only a late skim can
    /// see that. It makes the slot `Gone` again and takes no waker, which giving up allows for.
    ///
    /// # Safety
    ///
    /// The caller has claimed the slot in the tail, has written its entry, and has taken no other
    /// step with it.
    #[inline]
    pub(in crate::queue::storage) unsafe fn arm(&self, index: usize) -> bool {
        // Releases the entry to `seal`, `skim`, `serve` and `state`. Acquires the signal of an
        // opener whose `skim` came too early for this waker.
        let before = SegmentState(self.state.fetch_add(SegmentState::arming(index), AcqRel));
        before.is(index, Vacant)
    }

    /// Takes the waker in a slot back, and keeps the waiter's place. Returns `false` if the slot is
    /// `Gone`.
    ///
    /// # Safety
    ///
    /// The slot is the caller's, and is `Armed` or `Gone`.
    #[inline]
    pub(in crate::queue::storage) unsafe fn disarm(&self, index: usize) -> bool {
        let step = |state: SegmentState| state.shifted(index, Armed, Swapping);
        // SAFETY: the slot protocol lets a waiter disarm its own slot.
        let before = unsafe { self.try_update(Relaxed, step) };
        before.is_some()
    }

    /// Gives a bitwise copy of `waker` to the queue. Returns `false` if the slot is `Gone`, in
    /// which case the waker is still the caller's.
    ///
    /// # Safety
    ///
    /// The caller has just disarmed the slot. If this returns `true`, the slot owns the waker, and
    /// the caller must not wake or drop it.
    #[inline]
    pub(in crate::queue::storage) unsafe fn rearm(&self, index: usize, waker: &Waker) -> bool {
        // SAFETY: the slot has a hold, so by *Held* recycling does not free the entries. Nor does a
        // latch's opener, while a slot is swapping.
        let entry = unsafe { self.entry(index) };
        // SAFETY: by the slot protocol, only one of the two copies is ever woken or dropped.
        let copy = unsafe { ptr::read(waker) };
        // SAFETY: the slot is the caller's and is not armed, so nobody else uses its cell.
        unsafe { entry.waker.write(copy) };
        let step = |state: SegmentState| state.shifted(index, Swapping, Armed);
        // Releases the entry, as `arm` does.
        // SAFETY: the slot protocol lets a waiter rearm its own slot once the cell has a waker.
        let before = unsafe { self.try_update(Release, step) };
        before.is_some()
    }

    /// Empties a slot and gives up its hold, unless the slot is `Gone` already.
    ///
    /// # Safety
    ///
    /// The slot is the caller's.
    #[inline]
    pub(in crate::queue::storage) unsafe fn leave(&self, index: usize) -> Leaving {
        let step = move |state: SegmentState| {
            if state.is(index, Gone) {
                return None;
            }
            Some(state.with(index, Gone).released(1))
        };
        // Releases this use of the segment, as `release` does.
        // SAFETY: the slot protocol lets a waiter leave its own slot, whose hold it owns.
        let before = unsafe { self.try_update(Release, step) };
        match before {
            Some(before) => Leaving::Left(Released::of(1, before)),
            None => Leaving::AlreadyGone,
        }
    }
}

// The steps of a server or an opener.
impl<P> Segment<P> {
    /// Takes one waiter out. Returns the state before, in which the slot is `Gone` if the waiter
    /// had left already.
    ///
    /// # Safety
    ///
    /// The caller is the server, has seen the slot queued while it had a hold, and has written the
    /// answer.
    #[inline]
    pub(crate) unsafe fn serve(&self, index: usize) -> SegmentState {
        // Acquires the waker from `arm`. Releases the answer to `state`.
        // SAFETY: by *Held* the slot has not been reused, and its waiter will find an answer.
        unsafe { self.update(AcqRel, |state| state.with(index, Gone)) }
    }

    /// Clears the `listed` bit and takes every waiter out. Returns the state before.
    ///
    /// The caller then owns the wakers of the slots that were `Armed`. If there are any, the caller
    /// also gets a hold, which is called *the seal's hold*.
    ///
    /// # Safety
    ///
    /// As for [`Segment::adopt`], and no waiter in the segment expects an answer.
    #[inline]
    pub(crate) unsafe fn seal(&self) -> SegmentState {
        let step = |state: SegmentState| {
            let has_wakers = !state.armed().is_empty();
            state.closed().unlisted().with_hold_if(has_wakers)
        };
        // Acquires the wakers from `arm`. Releases the registry's link to `reopen`.
        // SAFETY: the caller took the segment from the registry, and so may clear `listed`. The
        // waiters expect no answer, so they may be taken out without one.
        unsafe { self.update(AcqRel, step) }
    }

    /// Takes the queued waiters out, and leaves the segment's other slots to later waiters. Returns
    /// the state before.
    ///
    /// The caller then owns the wakers of the slots that were `Armed`. If there are any, the caller
    /// also gets a hold.
    ///
    /// # Safety
    ///
    /// No waiter in the segment expects an answer.
    #[inline]
    pub(crate) unsafe fn skim(&self) -> SegmentState {
        let step = |state: SegmentState| {
            let has_wakers = !state.armed().is_empty();
            state.without_queued().with_hold_if(has_wakers)
        };
        // Pairs with `arm` in both directions.
        // SAFETY: the waiters expect no answer, so they may be taken out without one. A segment
        // that has an armed slot is in service, so the new hold promises all that *Held* says.
        unsafe { self.update(AcqRel, step) }
    }

    /// Clears the `listed` bit and leaves the segment in service. Returns `true`, and gives the
    /// caller a hold, unless every slot is `Gone`.
    ///
    /// # Safety
    ///
    /// The caller has taken the segment from the registry, and has not sealed or adopted it since.
    #[inline]
    pub(crate) unsafe fn adopt(&self) -> bool {
        let step = |state: SegmentState| state.unlisted().with_hold_if(!state.is_spent());
        // Acquires the sequence number from `reopen`, and releases the registry's link to `reopen`.
        // SAFETY: the caller took the segment from the registry, and so may clear `listed`.
        let before = unsafe { self.update(AcqRel, step) };
        !before.is_spent()
    }
}
