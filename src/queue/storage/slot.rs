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
//! A waiter claims a slot, and only that waiter ever writes the slot's cell, while the slot is not
//! armed. An armed slot owns the waker. Each arrow is one atomic step, and **whoever takes a slot
//! out of `armed` owns the waker**. So a waker is released exactly once, and nobody waits for
//! anyone. A slot that the queue has passed may refuse `arm` and `rearm`; the waker then stays the
//! waiter's.
//!
//! No waker is cloned, woken or dropped while a slot is claimed or swapping.

use super::inline::InlineSlots;
use super::list::List;
use super::segment::Segment;
use super::segment_state::SlotState;
use crate::unwind::Panics;
use core::mem::{self, ManuallyDrop};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::{self, NonNull};
use core::task::Waker;

/// Where a slot is, and its index there.
enum Place<P> {
    Inline(NonNull<InlineSlots>, usize),
    Segment(NonNull<List<P>>, NonNull<Segment<P>>, usize),
}

/// A waiter's side of its slot. The `unsafe` blocks cite its invariant by name:
///
/// - **Claimed.** The slot is this handle's, and between calls is armed or gone. A segment's slot
///   is a hold. What the slot points to is alive, as the handle's maker has promised.
///
/// Dropping a handle leaks the slot, and the waker until it is woken or the queue is dropped.
///
/// What makes or uses up a handle is always inlined. Passed through memory, it is stored by words
/// and loaded in wider pieces, and the stalls cost more than all the locked instructions.
pub(crate) struct Handle<P> {
    place: Place<P>,
    /// The same bits as in the cell, so that the waiter never has to read what the queue may be
    /// reading or freeing. It is a live waker only for whoever the protocol says owns it.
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
        // SAFETY: the slot is claimed. Only one of the two copies is ever used up.
        unsafe {
            if !slots.arm(index, &waker) {
                slots.release(index);
                return Err(waker);
            }
        }
        Ok(Self { place: Place::Inline(slots.into(), index), waker: ManuallyDrop::new(waker) })
    }

    /// Claims a slot behind every waiter in `list`, has `fill` write its payload, and arms it.
    ///
    /// # Safety
    ///
    /// `list` must be alive whenever the handle is used.
    #[inline(always)]
    pub(crate) unsafe fn join(list: &List<P>, waker: Waker, fill: impl Fn(&P)) -> Self {
        loop {
            let (segment, index) = list.claim();
            // SAFETY: by *Held* the slot is ours and recycling spares the entries, and so does a
            // latch's opener while a slot is claimed. Only one of the two copies is ever used up.
            unsafe {
                let entry = segment.entry(index);
                fill(&entry.payload);
                entry.waker.write(ptr::read(&waker));
                if segment.arm(index) {
                    let place = Place::Segment(list.into(), segment.into(), index);
                    return Self { place, waker: ManuallyDrop::new(waker) };
                }
                list.abandon(segment, index);
            }
        }
    }
}

impl<P> Handle<P> {
    /// # Safety
    ///
    /// The slot is in a list that is not one-shot. Other threads may be using the payload, so the
    /// caller touches only its atomics, and the cells that the slot's state makes the waiter's.
    #[inline]
    pub(crate) unsafe fn payload(&self) -> &P {
        let Place::Segment(_, segment, index) = self.place else {
            unreachable!("an inline slot has no payload");
        };
        // SAFETY: *Claimed*, so by *Held* the entries stay.
        unsafe { &segment.as_ref().entry(index).payload }
    }

    /// Whether the queue has taken the waiter out. If so, what its server wrote before is visible.
    #[inline(always)]
    pub(crate) fn is_taken(&self) -> bool {
        // SAFETY: *Claimed*.
        unsafe {
            match self.place {
                Place::Inline(slots, i) => slots.as_ref().is_taken(i),
                Place::Segment(_, segment, i) => segment.as_ref().state().is(i, SlotState::Gone),
            }
        }
    }

    /// Whether the slot has, or had, a waker that wakes the same task. It compares addresses, so
    /// the old waker need not be alive.
    #[inline]
    pub(crate) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.will_wake(waker)
    }

    /// Sees to it that `waker` is the one woken, unless the waiter has been taken out by the time
    /// this returns. Ask [`Handle::is_taken`] afterwards.
    #[inline]
    pub(crate) fn set_waker(&mut self, waker: &Waker) {
        if !self.will_wake(waker) {
            self.swap(waker.clone());
        }
    }

    fn swap(&mut self, new: Waker) {
        // SAFETY: *Claimed*.
        let disarmed = unsafe {
            match self.place {
                Place::Inline(slots, index) => slots.as_ref().disarm(index),
                Place::Segment(_, segment, index) => segment.as_ref().disarm(index),
            }
        };
        if !disarmed {
            return;
        }
        // Disarming made the old waker ours.
        let old = mem::replace(&mut *self.waker, new);
        // SAFETY: the slot is swapping. Only one of the two copies is ever used up.
        let rearmed = unsafe {
            match self.place {
                Place::Inline(slots, index) => slots.as_ref().arm(index, &self.waker),
                Place::Segment(_, segment, index) => segment.as_ref().rearm(index, &self.waker),
            }
        };
        let mut panics = Panics::default();
        if !rearmed {
            // SAFETY: the queue passed the slot while it was swapping, so the waker is still ours.
            // The slot now counts as taken, so this copy is not used up again.
            panics.catch(|| drop(unsafe { ptr::read(&*self.waker) }));
        }
        panics.catch(|| drop(old));
        panics.resume();
    }

    /// Gives up the slot and returns the waker, or the handle if the waiter was taken out first.
    #[inline(always)]
    pub(crate) fn leave(self) -> Result<Waker, Self> {
        // SAFETY: *Claimed*, and the handle is used up if this succeeds.
        let left = unsafe {
            match self.place {
                Place::Inline(slots, i) => slots.as_ref().leave(i),
                Place::Segment(list, segment, i) => list.as_ref().leave(segment.as_ref(), i),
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
        // SAFETY: *Claimed*, and the slot is gone.
        unsafe {
            match self.place {
                Place::Inline(slots, index) => slots.as_ref().release(index),
                Place::Segment(list, segment, _) => list.as_ref().release(segment.as_ref(), 1),
            }
        }
    }
}
