//! A ticket's side of its slot. The parent module states the rules that are cited here.

use super::{CLOSED, FULL, REVOKED, SlotRef, WAKER};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::unwind::Panics;
use core::mem::ManuallyDrop;
use core::task::Waker;

/// The sole right to fill one slot. Dropping a sender leaks the waker, if one is stored.
pub(in crate::fan_in) struct Sender<V, C>(SlotRef<V, C>);

/// What is left of a sender once it has sent its value.
pub(in crate::fan_in) struct Sent<V, C> {
    pub(in crate::fan_in) slot: SlotRef<V, C>,
    /// The stored waker, unless the receiver has taken it.
    pub(in crate::fan_in) waker: Option<Waker>,
    /// The value, if the slot had been closed.
    pub(in crate::fan_in) refused: Option<V>,
}

impl<V, C> Sender<V, C> {
    /// # Safety
    ///
    /// The slot has never had a sender.
    #[inline]
    pub(super) unsafe fn new(slot: SlotRef<V, C>) -> Self {
        Self(slot)
    }

    #[inline]
    pub(in crate::fan_in) fn slot(&self) -> &SlotRef<V, C> {
        &self.0
    }

    /// Stores `waker` for [`revoke`](super::Receiver::revoke) to find. Returns `false` if the
    /// receiver has called that already.
    #[inline]
    pub(in crate::fan_in) fn set_waker(&mut self, waker: &Waker) -> bool {
        let slot = self.0.get();
        let state = slot.state.load(Relaxed);
        if state & REVOKED == 0 {
            if state & WAKER == 0 {
                // SAFETY: both flags were clear, after every earlier step of this sender.
                let unused = unsafe { self.store_waker(waker.clone()) };
                Panics::around(|panics| panics.drop_each(unused));
            } else {
                // SAFETY: only this sender writes the waker, and `WAKER` says that it has. The
                // copy is never dropped, and only its addresses are compared.
                let stored = ManuallyDrop::new(unsafe { slot.waker.read() });
                if !stored.will_wake(waker) {
                    // SAFETY: `WAKER` was set and `REVOKED` clear, after every earlier step of
                    // this sender.
                    unsafe { self.replace_waker(waker.clone()) };
                }
            }
        }
        // Pairs with `revoke`.
        self.0.get().state.load(Acquire) & REVOKED == 0
    }

    /// Stores `waker`, and gives it back if the receiver has revoked the slot in the meantime.
    ///
    /// # Safety
    ///
    /// `WAKER` is clear, and no earlier step of this sender has met `REVOKED`.
    #[inline]
    unsafe fn store_waker(&mut self, waker: Waker) -> Option<Waker> {
        let slot = self.0.get();
        // SAFETY: by *Waker*, no waker has passed, and none can while `WAKER` is clear.
        unsafe { slot.waker.write(waker) };
        // Releases the waker to `revoke`.
        let too_late = slot.state.fetch_add(WAKER, Release) & REVOKED != 0;
        // SAFETY: by *Waker* the waker has stayed ours, and `send` leaves it alone after `REVOKED`.
        too_late.then(|| unsafe { slot.waker.read() })
    }

    /// # Safety
    ///
    /// `WAKER` is set, and no earlier step of this sender has met `REVOKED`.
    unsafe fn replace_waker(&mut self, waker: Waker) {
        let slot = self.0.get();
        let old_has_passed = slot.state.fetch_sub(WAKER, Relaxed) & REVOKED != 0;
        if old_has_passed {
            return;
        }
        // SAFETY: by *Waker* the old waker has stayed ours, and it is overwritten next.
        let old = unsafe { slot.waker.read() };
        // SAFETY: the update above cleared `WAKER`, and did not meet `REVOKED`.
        let unused = unsafe { self.store_waker(waker) };
        Panics::around(|panics| {
            panics.catch(|| drop(old));
            panics.catch(|| drop(unused));
        });
    }

    /// Stores the value and takes the waker back, in one step.
    #[inline]
    pub(in crate::fan_in) fn send(self, value: V) -> Sent<V, C> {
        let slot = self.0.get();
        // SAFETY: the receiver does not touch the value before `FULL`, which only this call sets.
        unsafe { slot.value.write(value) };
        // Releases the value to `is_ready`. Pairs with `close` too.
        let before = slot.state.fetch_add(FULL, AcqRel);

        let waker_is_ours = before & (WAKER | REVOKED) == WAKER;
        // SAFETY: by *Waker* the waker has stayed ours, and `WAKER` says that one was written.
        let waker = waker_is_ours.then(|| unsafe { slot.waker.read() });
        let is_refused = before & CLOSED != 0;
        // SAFETY: by *Value* the value has stayed ours.
        let refused = is_refused.then(|| unsafe { slot.value.read() });
        Sent { slot: self.0, waker, refused }
    }
}
