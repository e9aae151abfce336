//! The slot protocol: storing a waker, swapping it, and taking it back on a cancel.
//!
//! ```text
//!             arm                disarm
//!   claimed ───────▶ armed ◀──────────────▶ swapping
//!                      │         rearm
//!                      ▼  the waiter leaves, or the queue takes the waker to wake it
//!                    gone
//! ```
//!
//! A waiter claims a slot. Only that waiter ever writes the slot's cell, and only while the slot is
//! not armed. An armed slot owns the waker.
//!
//! Each arrow is one atomic step, and **whoever takes a slot out of `armed` owns the waker**. So a
//! waker is woken or dropped exactly once, and no thread waits for another.
//!
//! The queue may also take a waiter out while its slot is claimed or swapping. The slot then
//! refuses `arm` or `rearm`, and the waker stays the waiter's.
//!
//! No waker is cloned, woken or dropped while a slot is claimed or swapping.

use super::inline::InlineSlots;
use super::list::{Claim, List};
use super::segment::Segment;
use super::segment_state::SlotState;
use crate::unwind::Panics;
use core::mem::{self, ManuallyDrop};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::{self, NonNull};
use core::task::Waker;

/// Where a slot is. The index is narrow, so that on 64-bit targets this is two words, with room for
/// the tags of the enums around it. With many waiters, the size of their futures shows in the time.
enum Place<P> {
    Inline { slots: NonNull<InlineSlots>, index: u32 },
    Segment { segment: NonNull<Segment<P>>, index: u32 },
}

/// A waiter's side of its slot. The `unsafe` blocks cite its invariant by name:
///
/// - **Claimed.** The slot is this handle's, and between calls it is armed or gone. If the slot is
///   in a segment, the handle has a hold on that segment. The pointer in `place` is valid, and so
///   is the segment's list, as the caller that made the handle has promised.
///
/// Dropping a handle leaks the slot. It also leaks the waker, until that is woken or the queue is
/// dropped.
///
/// The functions that make or consume a handle are always inlined. A handle that is passed through
/// memory is stored word by word and loaded in wider pieces, and the stalls that follow cost more
/// than all the locked instructions.
pub(crate) struct Handle<P> {
    place: Place<P>,
    /// A bitwise copy of the waker in the slot's cell. With this copy the waiter never has to read
    /// the cell, which the queue may be reading or freeing. The copy may be woken or dropped only
    /// while the protocol says that the waiter owns the waker.
    waker: ManuallyDrop<Waker>,
}

// SAFETY: a handle gives access to a `Waker`, which is `Send`, and to atomics.
unsafe impl Send for Handle<()> {}
// SAFETY: through a shared reference, safe code reaches atomics alone.
unsafe impl<P> Sync for Handle<P> {}
impl<P> UnwindSafe for Handle<P> {}
impl<P> RefUnwindSafe for Handle<P> {}

impl<P: Default> Handle<P> {
    /// Arms an inline slot. If the latch has opened, gives the slot up and returns the waker.
    ///
    /// # Safety
    ///
    /// The caller has just claimed that slot. `slots` must be alive, and must not have moved,
    /// whenever the handle is used.
    #[inline(always)]
    pub(crate) unsafe fn inline(
        slots: &InlineSlots,
        index: usize,
        waker: Waker,
    ) -> Result<Self, Waker> {
        // SAFETY: the caller has just claimed the slot. If the slot takes the waker, this copy goes
        // into a `ManuallyDrop`.
        let armed = unsafe { slots.arm(index, &waker) };
        if !armed {
            // SAFETY: the slot is the caller's, and it has refused the waker.
            unsafe { slots.release(index) };
            return Err(waker);
        }
        let place = Place::Inline { slots: slots.into(), index: index as u32 };
        Ok(Self { place, waker: ManuallyDrop::new(waker) })
    }

    /// Claims a slot behind every waiter in `list`, calls `fill` to write its payload, and arms it.
    /// If the segment is sealed in the meantime, starts again with another slot.
    ///
    /// # Safety
    ///
    /// `list` must be alive whenever the handle is used.
    #[inline(always)]
    pub(crate) unsafe fn join(list: &List<P>, waker: Waker, fill: impl Fn(&P)) -> Self {
        loop {
            let Claim { segment, index } = list.claim();
            // SAFETY: the claim is a hold, so by *Held* recycling does not free the entries. Nor
            // does a latch's opener, while a slot is claimed.
            let entry = unsafe { segment.entry(index) };
            fill(&entry.payload);
            // SAFETY: by the slot protocol, only one of the two copies is ever woken or dropped.
            let copy = unsafe { ptr::read(&waker) };
            // SAFETY: by *Held* the slot is this thread's alone, and it is not armed yet.
            unsafe { entry.waker.write(copy) };
            // SAFETY: the slot was claimed in the tail, its entry is written, and this is its first
            // step.
            let armed = unsafe { segment.arm(index) };
            if armed {
                let place = Place::Segment { segment: segment.into(), index: index as u32 };
                return Self { place, waker: ManuallyDrop::new(waker) };
            }
            // SAFETY: this thread claimed the slot, in a segment of this list.
            unsafe { list.abandon(segment, index) };
        }
    }
}

impl<P> Handle<P> {
    /// The payload of the handle's slot.
    ///
    /// # Safety
    ///
    /// The slot is in a list that is not one-shot. Other threads may be using the payload, so the
    /// caller touches only its atomics, and the cells that the slot's state makes the waiter's.
    #[inline]
    pub(crate) unsafe fn payload(&self) -> &P {
        let Place::Segment { segment, index } = self.place else {
            unreachable!("an inline slot has no payload");
        };
        // SAFETY: by *Claimed* the pointer is valid.
        let segment = unsafe { segment.as_ref() };
        // SAFETY: by *Claimed* the handle has a hold, so by *Held* recycling does not free the
        // entries. Only a one-shot list frees them in any other way.
        let entry = unsafe { segment.entry(index as usize) };
        &entry.payload
    }

    /// Whether the queue has taken the waiter out. If a server has, what it wrote beforehand is
    /// visible.
    #[inline(always)]
    pub(crate) fn is_taken(&self) -> bool {
        match self.place {
            Place::Inline { slots, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let slots = unsafe { slots.as_ref() };
                slots.is_taken(index as usize)
            }
            Place::Segment { segment, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let segment = unsafe { segment.as_ref() };
                segment.state().is(index as usize, SlotState::Gone)
            }
        }
    }

    /// Whether the slot has, or had, a waker that wakes the same task as `waker`. Only addresses
    /// are compared, so the old waker need not be alive.
    #[inline]
    pub(crate) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.will_wake(waker)
    }

    /// Makes `waker` the one that will be woken, unless the waiter has been taken out by the time
    /// this returns. So the caller must check [`Handle::is_taken`] afterwards.
    #[inline]
    pub(crate) fn set_waker(&mut self, waker: &Waker) {
        if !self.will_wake(waker) {
            self.swap(waker.clone());
        }
    }

    /// Replaces the slot's waker with `new`, and keeps the waiter's place.
    fn swap(&mut self, new: Waker) {
        let disarmed = match self.place {
            Place::Inline { slots, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let slots = unsafe { slots.as_ref() };
                // SAFETY: by *Claimed* the slot is this handle's, and is armed or gone.
                unsafe { slots.disarm(index as usize) }
            }
            Place::Segment { segment, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let segment = unsafe { segment.as_ref() };
                // SAFETY: by *Claimed* the slot is this handle's, and is armed or gone.
                unsafe { segment.disarm(index as usize) }
            }
        };
        if !disarmed {
            return;
        }
        // This handle took the slot out of `armed`, so it owns the old waker.
        let old = mem::replace(&mut *self.waker, new);
        let rearmed = match self.place {
            Place::Inline { slots, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let slots = unsafe { slots.as_ref() };
                // SAFETY: the slot is swapping, and the handle's copy is in a `ManuallyDrop`.
                unsafe { slots.arm(index as usize, &self.waker) }
            }
            Place::Segment { segment, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let segment = unsafe { segment.as_ref() };
                // SAFETY: the slot is swapping, and the handle's copy is in a `ManuallyDrop`.
                unsafe { segment.rearm(index as usize, &self.waker) }
            }
        };
        let mut panics = Panics::default();
        if !rearmed {
            // SAFETY: the queue took the waiter out while the slot was swapping, so the handle
            // still owns the new waker. The slot is now gone, so the handle's copy is never woken
            // or dropped after this.
            let refused = unsafe { ptr::read(&*self.waker) };
            panics.catch(|| drop(refused));
        }
        panics.catch(|| drop(old));
        panics.resume();
    }

    /// Gives up the slot and returns the waker. If the queue has taken the waiter out first,
    /// returns the handle, which still has its slot.
    #[inline(always)]
    pub(crate) fn leave(self) -> Result<Waker, Self> {
        let left = match self.place {
            Place::Inline { slots, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let slots = unsafe { slots.as_ref() };
                // SAFETY: by *Claimed* the slot is this handle's, and is armed or gone. If the call
                // succeeds, the handle is consumed.
                unsafe { slots.leave(index as usize) }
            }
            Place::Segment { segment, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let segment = unsafe { segment.as_ref() };
                // SAFETY: by *Claimed* the list is alive, and is not being dropped.
                let list = unsafe { segment.list() };
                // SAFETY: by *Claimed* the slot is this handle's, and the list is the segment's
                // own. If the call succeeds, the handle is consumed.
                unsafe { list.leave(segment, index as usize) }
            }
        };
        if left { Ok(ManuallyDrop::into_inner(self.waker)) } else { Err(self) }
    }

    /// Gives up the slot.
    ///
    /// # Safety
    ///
    /// The waiter has been taken out.
    #[inline(always)]
    pub(crate) unsafe fn release(self) {
        match self.place {
            Place::Inline { slots, index } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let slots = unsafe { slots.as_ref() };
                // SAFETY: by *Claimed* the slot is this handle's. It is gone, so it has no waker.
                unsafe { slots.release(index as usize) };
            }
            Place::Segment { segment, .. } => {
                // SAFETY: by *Claimed* the pointer is valid.
                let segment = unsafe { segment.as_ref() };
                // SAFETY: by *Claimed* the list is alive, and is not being dropped.
                let list = unsafe { segment.list() };
                // SAFETY: by *Claimed* the handle has a hold. Its slot is gone, and so not in use.
                unsafe { list.release(segment, 1) };
            }
        }
    }
}
