//! Chooses the server without making anyone wait.
//!
//! A thread with a reason to serve takes the turn if it is free. Otherwise it leaves a mark and
//! goes on its way, and the thread whose turn it is looks at the queue again on finding the mark.
//! The mark does the job of `PROPAGATE` in JDK 8's queued synchronizer.

use super::order::{Oldest, Order};
use super::requests::Requests;
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{UnsafeCell, const_fn};
use core::mem::ManuallyDrop;
use core::panic::{RefUnwindSafe, UnwindSafe};

#[repr(u8)]
enum Role {
    Free,
    Taken,
    /// Taken, and something has changed that the server may not have seen.
    Marked,
}

/// Requests, and the turn to serve them.
pub(crate) struct ServedQueue<Q, A> {
    requests: Requests<Q, A>,
    role: AtomicU8,
    /// Belongs to the one [`Turn`].
    order: UnsafeCell<Order<Q, A>>,
}

// SAFETY: the order is `Send`, and only one thread at a time has a turn.
unsafe impl<Q: Send, A: Send> Sync for ServedQueue<Q, A> {}
impl<Q, A> UnwindSafe for ServedQueue<Q, A> {}
impl<Q, A> RefUnwindSafe for ServedQueue<Q, A> {}

impl<Q: Copy, A> ServedQueue<Q, A> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                requests: Requests::new(),
                role: AtomicU8::new(Role::Free as u8),
                order: UnsafeCell::new(Order::new()),
            }
        }
    }

    #[inline]
    pub(crate) fn requests(&self) -> &Requests<Q, A> {
        &self.requests
    }

    /// Takes the turn to serve if it is free.
    #[inline]
    pub(crate) fn try_take_turn(&self) -> Option<Turn<'_, Q, A>> {
        // Acquires the order from `Turn::free`.
        let taken =
            self.role.compare_exchange(Role::Free as u8, Role::Taken as u8, Acquire, Relaxed);
        taken.is_ok().then(|| Turn(self))
    }

    /// Takes the turn to serve, or else leaves a mark for the thread that has it.
    #[inline]
    pub(crate) fn take_turn(&self) -> Option<Turn<'_, Q, A>> {
        // Releases the caller's change with the mark. Acquires the order if the turn has just
        // ended.
        let mark = || self.role.swap(Role::Marked as u8, AcqRel);
        self.try_take_turn().or_else(|| (mark() == Role::Free as u8).then(|| Turn(self)))
    }
}

/// The right to serve.
pub(crate) struct Turn<'a, Q, A>(&'a ServedQueue<Q, A>);

impl<Q, A> Turn<'_, Q, A> {
    #[inline]
    pub(crate) fn oldest(&mut self) -> Option<Oldest<'_, Q, A>> {
        // SAFETY: this is the only turn, and the queue keeps this order and these requests
        // together.
        self.0.order.with_mut(|order| unsafe { (*order).oldest(&self.0.requests) })
    }

    /// `true` if a mark was left, which obliges the caller to take another turn.
    #[inline]
    pub(crate) fn end(self) -> bool {
        // SAFETY: the turn is used up, and is not dropped.
        unsafe { ManuallyDrop::new(self).free() }
    }

    /// # Safety
    ///
    /// The turn is not used again.
    #[inline]
    unsafe fn free(&self) -> bool {
        // Releases the order to `take_turn`, which is also where a mark's change is acquired.
        self.0.role.swap(Role::Free as u8, Release) == Role::Marked as u8
    }
}

impl<Q, A> Drop for Turn<'_, Q, A> {
    /// Reached only by a panic that could not be caught.
    fn drop(&mut self) {
        // SAFETY: the turn is being dropped.
        unsafe { self.free() };
    }
}
