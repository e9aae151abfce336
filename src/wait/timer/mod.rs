//! Waking a task at a deadline, on any executor.
//!
//! Nearly every timeout is cancelled long before it is due, so setting and cancelling are what is
//! made cheap: each takes one lock that other threads seldom want, and neither allocates nor wakes
//! the timer thread, amortised.
//!
//! - [`Timer`] is the handle that a future holds.
//! - `thread` has the thread and the shards, once for each process.
//!
//! A waker is the user's code. It is cloned, woken and dropped outside every lock.

mod thread;

use self::thread::{Driver, Registration};
use core::ptr;
use core::task::Waker;
use std::time::Instant;

/// Tells whether a waker is the one that was stored, without the lock. The stored waker keeps its
/// addresses from being reused until the deadline has passed.
#[derive(PartialEq)]
struct WakerId(usize, usize);

impl WakerId {
    #[inline]
    fn of(waker: &Waker) -> Self {
        Self(waker.data().addr(), ptr::from_ref(waker.vtable()).addr())
    }
}

/// Does nothing, and costs nothing, until [`Timer::wake_at`] is called.
#[derive(Default)]
pub(super) struct Timer(Option<(Registration, WakerId)>);

impl Timer {
    /// `deadline` is the same in every call, and had not passed when this poll began.
    ///
    /// # Panics
    ///
    /// If the timer thread is needed and cannot be started.
    pub(super) fn wake_at(&mut self, deadline: Instant, waker: &Waker) {
        let set = self.0.as_ref().filter(|(registration, _)| !registration.is_inherited());
        if set.is_some_and(|(_, stored)| *stored == WakerId::of(waker)) {
            return;
        }
        let (driver, waker) = (Driver::running(), waker.clone());
        let id = WakerId::of(&waker);
        // Dropping an earlier registration releases its waker.
        drop(self.0.replace((driver.register(deadline, waker), id)));
    }
}
