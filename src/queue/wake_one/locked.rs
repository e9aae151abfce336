//! Chooses a line's server with a lock, for a policy that must serve several waiters as one step.

use super::order::Order;
use super::requests::Requests;
use crate::sync::{Mutex, MutexGuard, const_fn};
use core::task::Waker;
use std::sync::PoisonError;

pub(crate) struct LockedRequests<Q, A> {
    requests: Requests<Q, A>,
    order: Mutex<Order<Q, A>>,
}

impl<Q: Copy, A> LockedRequests<Q, A> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self { requests: Requests::new(), order: Mutex::new(Order::new()) }
        }
    }

    #[inline]
    pub(crate) fn requests(&self) -> &Requests<Q, A> {
        &self.requests
    }

    /// None of the user's code may run under this lock.
    #[inline]
    pub(crate) fn lock(&self) -> Locked<'_, Q, A> {
        Locked {
            requests: &self.requests,
            order: self.order.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }
}

/// The right to serve.
pub(crate) struct Locked<'a, Q, A> {
    requests: &'a Requests<Q, A>,
    order: MutexGuard<'a, Order<Q, A>>,
}

impl<Q: Copy, A> Locked<'_, Q, A> {
    /// Gives each waiter an answer, oldest first, and passes its waker on.
    #[inline]
    pub(crate) fn serve_all(&mut self, answer: impl FnMut() -> A, wake_later: impl FnMut(Waker)) {
        // SAFETY: a `LockedRequests` keeps this order and line together.
        unsafe { self.order.serve_all(self.requests, answer, wake_later) }
    }
}
