//! Running the user's code so that one panic does not cost other waiters their wake-up.

use alloc::boxed::Box;
use alloc::string::String;
use core::any::Any;
use core::task::Waker;
use system::{catch, resume};

/// What a panic carries as it unwinds.
pub(crate) type Payload = Box<dyn Any + Send>;

#[cfg(feature = "std")]
mod system {
    pub(super) use std::panic::resume_unwind as resume;
    pub(crate) use std::thread::panicking as is_unwinding;

    #[inline]
    pub(super) fn catch<T>(call: impl FnOnce() -> T) -> Result<T, super::Payload> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(call))
    }
}

/// Without `std` a panic can be neither noticed nor caught, so it propagates at once.
#[cfg(not(feature = "std"))]
mod system {
    pub(super) fn resume(_: super::Payload) {}

    pub(crate) fn is_unwinding() -> bool {
        false
    }

    #[inline]
    pub(super) fn catch<T>(call: impl FnOnce() -> T) -> Result<T, super::Payload> {
        Ok(call())
    }
}

pub(crate) use system::is_unwinding;

/// Holds back the first panic of a series of calls until the series is over. Later panics are
/// discarded.
#[derive(Default)]
pub(crate) struct Panics {
    first: Option<Payload>,
}

impl Panics {
    /// Runs a series of calls, and then [resumes](Self::resume).
    #[inline(always)]
    pub(crate) fn around(series: impl FnOnce(&mut Self)) {
        let mut panics = Self::default();
        series(&mut panics);
        panics.resume();
    }

    /// Runs `call`. `None` means that it panicked.
    #[inline]
    pub(crate) fn catch<T>(&mut self, call: impl FnOnce() -> T) -> Option<T> {
        match catch(call) {
            Ok(value) => Some(value),
            Err(payload) => {
                self.keep(payload);
                None
            }
        }
    }

    #[inline]
    pub(crate) fn wake(&mut self, waker: Waker) {
        self.catch(|| waker.wake());
    }

    /// Drops every value, even if the destructors of some of them panic.
    #[inline]
    pub(crate) fn drop_each(&mut self, values: impl IntoIterator) {
        for value in values {
            self.catch(|| drop(value));
        }
    }

    #[cold]
    fn keep(&mut self, payload: Payload) {
        match self.first {
            None => self.first = Some(payload),
            Some(_) => discard(payload),
        }
    }

    /// Returns the first panic, which then does not go on.
    #[inline]
    pub(crate) fn into_first(self) -> Option<Payload> {
        self.first
    }

    /// Resumes the first panic, if there was one.
    ///
    /// The thread may be unwinding already, as when a panic drops a guard. A second panic would
    /// then abort the process, so the one that was held back is discarded.
    #[inline]
    pub(crate) fn resume(self) {
        match self.first {
            None => {}
            Some(payload) if is_unwinding() => discard(payload),
            Some(payload) => resume(payload),
        }
    }

    /// Resumes the first panic, even on a thread that is already unwinding. This is for a caller
    /// that has no correct result to return instead.
    #[cfg(any(feature = "std", feature = "progress"))]
    pub(crate) fn resume_always(self) {
        if let Some(payload) = self.first {
            resume(payload);
        }
    }
}

/// The text of a panic, if it has one.
pub(crate) fn text_of(payload: &Payload) -> Option<&str> {
    if let Some(literal) = payload.downcast_ref::<&str>() {
        return Some(literal);
    }
    payload.downcast_ref::<String>().map(String::as_str)
}

/// Runs `call`, and discards its panic if it has one. The panic hook still runs.
#[inline]
pub(crate) fn contain(call: impl FnOnce()) {
    if let Err(payload) = catch(call) {
        discard(payload);
    }
}

/// Drops a panic's payload, whose own destructor may panic.
#[cold]
pub(crate) fn discard(payload: Payload) {
    let Err(nested) = catch(|| drop(payload)) else { return };
    // A text is dropped. Any other payload could panic in turn, without end, so it is leaked.
    if text_of(&nested).is_none() {
        core::mem::forget(nested);
    }
}
