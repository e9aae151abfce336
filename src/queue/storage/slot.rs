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

use crate::unwind::Panics;
use core::mem::ManuallyDrop;
use core::ptr;
use core::task::Waker;

/// One waiter's claim on a slot.
///
/// # Safety
///
/// The steps must follow the protocol above.
pub(crate) unsafe trait Slot: Sized {
    /// # Safety
    ///
    /// The slot is claimed or swapping.
    unsafe fn write(&self, waker: Waker);
    /// Gives the waker in a claimed slot to the queue. `false` if that is too late.
    fn arm(&self) -> bool;
    /// Takes the waker back and keeps the place in the queue. `false` if the queue has taken it.
    fn disarm(&self) -> bool;
    /// Gives the waker in a swapping slot to the queue. `false` if that is too late.
    fn rearm(&self) -> bool;
    /// Whether the queue has taken the waiter out.
    fn is_taken(&self) -> bool;
    /// Takes the waker back and gives up the slot, unless the queue has taken the waiter out.
    fn leave(self) -> Result<(), Self>;
    /// Gives up a slot that the queue has taken the waiter out of.
    fn release(self);
}

/// A waiter's side of its slot, which between calls is armed or gone.
///
/// Dropping a handle leaks the slot, and the waker until it is woken or the queue is dropped.
///
/// What makes or uses up a handle is always inlined. Passed through memory, it is stored by words
/// and loaded in wider pieces, and the stalls cost more than all the locked instructions.
pub(crate) struct Handle<S> {
    slot: S,
    /// The same bits as in the cell, so that the waiter never has to read what the queue may be
    /// reading or freeing. It is a live waker only for whoever the protocol says owns it.
    waker: ManuallyDrop<Waker>,
}

impl<S: Slot> Handle<S> {
    /// Arms a slot that has just been claimed. If that is too late, gives the slot up and returns
    /// the waker.
    ///
    /// # Safety
    ///
    /// The slot has taken no step since it was claimed.
    #[inline(always)]
    pub(crate) unsafe fn arm(slot: S, waker: Waker) -> Result<Self, Waker> {
        let handle = Self { slot, waker: ManuallyDrop::new(waker) };
        // SAFETY: the slot is claimed. Only one of the two copies is ever used up.
        unsafe { handle.slot.write(ptr::read(&*handle.waker)) };
        if handle.slot.arm() {
            return Ok(handle);
        }
        handle.slot.leave().unwrap_or_else(S::release);
        Err(ManuallyDrop::into_inner(handle.waker))
    }

    #[inline]
    pub(crate) fn slot(&self) -> &S {
        &self.slot
    }

    /// Whether the slot has, or had, a waker that wakes the same task. It compares addresses, so
    /// the old waker need not be alive.
    #[inline]
    pub(crate) fn will_wake(&self, waker: &Waker) -> bool {
        self.waker.will_wake(waker)
    }

    /// Sees to it that `waker` is the one woken, unless the waiter has been taken out by the time
    /// this returns. Ask [`Slot::is_taken`] afterwards.
    #[inline]
    pub(crate) fn set_waker(&mut self, waker: &Waker) {
        if !self.will_wake(waker) {
            self.swap(waker.clone());
        }
    }

    fn swap(&mut self, new: Waker) {
        if !self.slot.disarm() {
            return;
        }
        // Disarming made the old waker ours.
        let old = core::mem::replace(&mut *self.waker, new);
        // SAFETY: the slot is swapping. Only one of the two copies is ever used up.
        unsafe { self.slot.write(ptr::read(&*self.waker)) };
        let mut panics = Panics::default();
        if !self.slot.rearm() {
            // SAFETY: the queue passed the slot while it was swapping, so the waker is still ours.
            // The slot now counts as taken, so this copy is not used up again.
            panics.catch(|| drop(unsafe { ptr::read(&*self.waker) }));
        }
        panics.catch(|| drop(old));
        panics.resume();
    }

    /// Cancels the wait and returns the waker, or the slot if the waiter was taken out first.
    #[inline(always)]
    pub(crate) fn leave(self) -> Result<Waker, S> {
        self.slot.leave().map(|()| ManuallyDrop::into_inner(self.waker))
    }

    /// The slot of a waiter that has been taken out.
    #[inline]
    pub(crate) fn into_slot(self) -> S {
        self.slot
    }
}
