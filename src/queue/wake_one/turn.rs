//! Chooses the server without making anyone wait.
//!
//! The *turn* is the right to serve, which one thread has at a time. A thread with a reason to
//! serve takes the turn if it is free. Otherwise the thread sets a *mark* and returns. The server
//! finds the mark when it ends its turn, and then looks at the queue again. The mark does the job
//! of `PROPAGATE` in JDK 8's queued synchronizer.

use super::order::{Oldest, Order};
use super::requests::Requests;
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{UnsafeCell, const_fn};
use core::mem::ManuallyDrop;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// The state of the turn.
#[repr(u8)]
enum Role {
    Free,
    Taken,
    /// The turn is taken, and something has changed that the server may not have seen.
    Marked,
}

/// What a server must do once it has ended its turn.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AfterTurn {
    MayStop,
    /// Another thread left a mark, so the server must take another turn.
    MustServeAgain,
}

/// Requests, and the turn to serve them.
pub(crate) struct ServedQueue<Q, A> {
    requests: Requests<Q, A>,
    role: AtomicU8,
    /// Only the thread that has the [`Turn`] uses this.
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
        if taken.is_ok() { Some(Turn(self)) } else { None }
    }

    /// Takes the turn to serve, or else leaves a mark for the thread that has it.
    #[inline]
    pub(crate) fn take_turn(&self) -> Option<Turn<'_, Q, A>> {
        if let Some(turn) = self.try_take_turn() {
            return Some(turn);
        }
        // Releases the caller's change with the mark. Acquires the order if the turn has just
        // ended, in which case this swap takes the turn.
        let before = self.role.swap(Role::Marked as u8, AcqRel);
        if before == Role::Free as u8 { Some(Turn(self)) } else { None }
    }
}

/// The right to serve.
pub(crate) struct Turn<'a, Q, A>(&'a ServedQueue<Q, A>);

impl<Q, A> Turn<'_, Q, A> {
    /// Finds the oldest waiter in the queue.
    #[inline]
    pub(crate) fn oldest(&mut self) -> Option<Oldest<'_, Q, A>> {
        let requests = &self.0.requests;
        // SAFETY: the queue keeps this order and these requests together, and uses neither with any
        // other.
        unsafe { self.order().oldest(requests) }
    }

    /// Gives back the memory of the requests that have left, if there are enough of them.
    #[inline]
    pub(crate) fn tidy(&mut self) {
        let requests = &self.0.requests;
        // SAFETY: as in `oldest`.
        unsafe { self.order().sweep_if_halved(requests) };
    }

    #[inline]
    fn order(&mut self) -> &mut Order<Q, A> {
        // SAFETY: this is the only turn, and it is borrowed mutably for as long as the order is.
        self.0.order.with_mut(|order| unsafe { &mut *order })
    }

    /// Ends the turn.
    #[inline]
    pub(crate) fn end(self) -> AfterTurn {
        let turn = ManuallyDrop::new(self);
        // SAFETY: the turn has been consumed, and its destructor will not run.
        unsafe { turn.free() }
    }

    /// Lets another thread take the turn.
    ///
    /// # Safety
    ///
    /// The turn is not used again.
    #[inline]
    unsafe fn free(&self) -> AfterTurn {
        // Releases the order to `take_turn`. If there is a mark, the change that came with it is
        // acquired there too, when this thread takes its next turn.
        let before = self.0.role.swap(Role::Free as u8, Release);
        if before == Role::Marked as u8 { AfterTurn::MustServeAgain } else { AfterTurn::MayStop }
    }
}

impl<Q, A> Drop for Turn<'_, Q, A> {
    /// A turn is dropped, rather than ended, only by a panic that could not be caught.
    fn drop(&mut self) {
        // SAFETY: the turn is being dropped, so it is not used again.
        unsafe { self.free() };
    }
}
