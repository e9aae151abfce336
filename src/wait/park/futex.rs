//! Sleeping on a word, through Linux's futex.

use core::sync::atomic::AtomicU32;
use rustix::thread::futex::{self, Flags, Timespec};
use std::time::Duration;

#[derive(Default)]
pub(super) struct Word {
    pub(super) value: AtomicU32,
}

impl Word {
    /// Sleeps if the value is `expected`. May return early, so the caller looks again.
    pub(super) fn sleep_if(&self, expected: u32, timeout: Option<Duration>) {
        let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
        // An error is a changed value, a signal or the timeout.
        let _ = futex::wait(&self.value, Flags::PRIVATE, expected, timeout.as_ref());
    }

    /// Wakes the sleeper. The caller has changed the value.
    pub(super) fn wake(&self) {
        let _ = futex::wake(&self.value, Flags::PRIVATE, 1);
    }
}
