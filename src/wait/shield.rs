//! A stand-in for the user's waker, to be given to a dependency.
//!
//! `futures-timer` runs wakers on one thread for the whole process, and `event-listener` runs them
//! in the middle of updating its list. Neither survives one that panics. Through a shield, such a
//! panic is reported by the panic hook and goes no further. The shield also lets go of the user's
//! waker as soon as it is dropped, however long the dependency keeps the stand-in.

use crate::unwind::discard;
use core::task::Waker;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Wake;

#[derive(Default)]
pub(crate) struct Shield(Arc<Target>);

#[derive(Default)]
struct Target(Mutex<Option<Waker>>);

impl Target {
    /// Returns the old waker, so that none of the user's code runs under the lock.
    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        core::mem::replace(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner), waker)
    }
}

impl Wake for Target {
    fn wake(self: Arc<Self>) {
        if let Some(waker) = self.replace(None) {
            catch_unwind(AssertUnwindSafe(|| waker.wake())).unwrap_or_else(discard);
        }
    }
}

impl Shield {
    /// A waker that wakes `waker`, once.
    pub(crate) fn cover(&self, waker: &Waker) -> Waker {
        self.0.replace(Some(waker.clone()));
        Waker::from(Arc::clone(&self.0))
    }
}

impl Drop for Shield {
    fn drop(&mut self) {
        self.0.replace(None);
    }
}
