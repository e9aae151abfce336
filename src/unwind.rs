//! Running the user's code so that one panic does not cost other waiters their wake-up.

use core::task::Waker;
#[cfg(feature = "std")]
use std::{any::Any, boxed::Box, panic, thread};

/// Holds back the first panic of a series of calls until the series is over.
///
/// Without `std` a panic cannot be caught, and goes on at once.
#[derive(Default)]
pub(crate) struct Panics {
    #[cfg(feature = "std")]
    first: Option<Box<dyn Any + Send>>,
}

impl Panics {
    #[inline]
    pub(crate) fn wake(&mut self, waker: Waker) {
        self.catch(|| waker.wake());
    }
}

#[cfg(feature = "std")]
impl Panics {
    /// Runs `call`. `None` means that it panicked.
    #[inline]
    pub(crate) fn catch<T>(&mut self, call: impl FnOnce() -> T) -> Option<T> {
        panic::catch_unwind(panic::AssertUnwindSafe(call))
            .map_err(|payload| self.keep(payload))
            .ok()
    }

    #[cold]
    fn keep(&mut self, payload: Box<dyn Any + Send>) {
        match self.first {
            None => self.first = Some(payload),
            Some(_) => discard(payload),
        }
    }

    /// Lets the first panic go on. On a thread that is already unwinding, as when a guard is
    /// dropped by a panic, that would abort the process, so there the earlier panic stands alone.
    #[inline]
    pub(crate) fn resume(self) {
        match self.first {
            None => {}
            Some(payload) if thread::panicking() => discard(payload),
            Some(payload) => panic::resume_unwind(payload),
        }
    }

    /// Lets no panic go further than the panic hook.
    #[cfg(feature = "progress")]
    pub(crate) fn discard(self) {
        self.first.into_iter().for_each(discard);
    }

    /// Lets the first panic go on, where the caller has no true result to return without it.
    pub(crate) fn resume_always(self) {
        if let Some(payload) = self.first {
            panic::resume_unwind(payload);
        }
    }
}

/// Drops a panic's payload, whose own destructor may panic.
#[cfg(feature = "std")]
#[cold]
pub(crate) fn discard(payload: Box<dyn Any + Send>) {
    if let Err(nested) = panic::catch_unwind(panic::AssertUnwindSafe(|| drop(payload))) {
        core::mem::forget(nested);
    }
}

#[cfg(not(feature = "std"))]
impl Panics {
    #[inline]
    pub(crate) fn catch<T>(&mut self, call: impl FnOnce() -> T) -> Option<T> {
        Some(call())
    }

    #[inline]
    pub(crate) fn resume(self) {}

    #[cfg(feature = "progress")]
    pub(crate) fn discard(self) {}

    #[cfg(feature = "progress")]
    pub(crate) fn resume_always(self) {}
}
