//! A waiter's side of its slot: joining, swapping the waker, leaving.

use super::list::List;
use super::segment::{Entry, Segment};
use super::state::Slot;
use crate::unwind::Panics;
use core::ptr::NonNull;
use core::task::Waker;

/// Owns one slot's hold. Between calls the slot is `Armed` or `Gone`.
///
/// Dropping a handle leaks the hold, and the waker until it is woken or the list is dropped.
pub(in crate::queue) struct Handle<P> {
    list: NonNull<List<P>>,
    segment: NonNull<Segment<P>>,
    index: usize,
}

impl<P: Default> Handle<P> {
    /// Joins the back of `list`. `fill` writes the payload of a slot that nobody else can see.
    ///
    /// # Safety
    ///
    /// The list must be alive whenever the handle is used.
    #[inline]
    pub(in crate::queue) unsafe fn join(
        list: &List<P>,
        mut waker: Waker,
        fill: impl Fn(&P),
    ) -> Self {
        loop {
            let (segment, index) = list.claim();
            let entry = &segment.entries[index];
            fill(&entry.payload);
            // SAFETY: by *Held* the slot is ours, and nobody reads it until it is armed.
            unsafe { entry.waker.write(waker) };
            if segment.arm(index) {
                return Self { list: list.into(), segment: segment.into(), index };
            }
            // SAFETY: the segment was sealed first, so the waker is still ours.
            waker = unsafe { entry.waker.read() };
            list.give_up(segment, index);
        }
    }
}

impl<P> Handle<P> {
    #[inline]
    fn parts(&self) -> (&List<P>, &Segment<P>, &Entry<P>) {
        // SAFETY: the caller of `join` keeps the list alive, and by *Stable* the segment too.
        let (list, segment) = unsafe { (self.list.as_ref(), self.segment.as_ref()) };
        (list, segment, &segment.entries[self.index])
    }

    #[inline]
    pub(in crate::queue) fn payload(&self) -> &P {
        &self.parts().2.payload
    }

    /// Whether the waiter has been taken out. If so, what its server wrote before is visible.
    #[inline]
    pub(in crate::queue) fn is_served(&self) -> bool {
        self.parts().1.state().is(self.index, Slot::Gone)
    }

    /// Sees to it that `waker` is the one woken, unless the waiter has been taken out by the time
    /// this returns. Ask [`Handle::is_served`] afterwards.
    #[inline]
    pub(in crate::queue) fn set_waker(&mut self, waker: &Waker) {
        let (_, segment, entry) = self.parts();
        // SAFETY: only this handle writes the cell. A server may have consumed the waker, so the
        // copy is never dropped or called: `will_wake` compares two addresses.
        if unsafe { entry.waker.peek().assume_init_ref().will_wake(waker) } {
            return;
        }
        let new = waker.clone();
        if !segment.disarm(self.index) {
            return;
        }
        // SAFETY: while the slot is `Swapping`, the cell and the waker in it are ours.
        let old = unsafe {
            let old = entry.waker.read();
            entry.waker.write(new);
            old
        };
        let mut panics = Panics::default();
        if !segment.rearm(self.index) {
            // SAFETY: the server found the slot `Swapping`, and so left the cell alone.
            panics.catch(|| drop(unsafe { entry.waker.read() }));
        }
        panics.catch(|| drop(old));
        panics.resume();
    }

    /// Leaves the queue and returns the waker, or the handle if the waiter was taken out first.
    #[inline]
    pub(in crate::queue) fn leave(self) -> Result<Waker, Self> {
        let (list, segment, entry) = self.parts();
        // SAFETY: only this handle writes the cell. The copy comes first, since leaving gives up
        // the hold and with it the cell.
        let waker = unsafe { entry.waker.peek() };
        if list.leave(segment, self.index) {
            // SAFETY: we brought the slot from `Armed` to `Gone`, so its waker is ours.
            Ok(unsafe { waker.assume_init() })
        } else {
            Err(self)
        }
    }

    /// Gives up the slot of a waiter that has been taken out.
    #[inline]
    pub(in crate::queue) fn vacate(self) {
        let (list, segment, _) = self.parts();
        list.release(segment);
    }
}
