//! A value that any number of threads may offer, of which the first stays and is only read.

use super::RawCell;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::panic::{RefUnwindSafe, UnwindSafe};

/// Unlike with `OnceLock`, a thread that loses the race to set the value does not wait for the
/// winner. The type is invariant in `T`, as `RawCell` is.
pub(crate) struct SetOnce<T> {
    /// The thread that sets this flag is the only one that ever writes `value`.
    is_claimed: AtomicBool,
    /// Set once `value` has been written.
    is_set: AtomicBool,
    value: RawCell<T>,
}

// SAFETY: the value is shared by reference, and may be set on one thread and dropped on another.
unsafe impl<T: Send + Sync> Sync for SetOnce<T> {}
// None of the user's code runs while the value is being set.
impl<T: UnwindSafe + RefUnwindSafe> RefUnwindSafe for SetOnce<T> {}

impl<T> SetOnce<T> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            is_claimed: AtomicBool::new(false),
            is_set: AtomicBool::new(false),
            value: RawCell::empty(),
        }
    }

    /// Stores `value`, or gives it back if another call came first. That call may not have stored
    /// its own yet.
    #[inline]
    pub(crate) fn set(&self, value: T) -> Result<(), T> {
        // The flag guards no earlier write, so no ordering is needed.
        let lost_the_race = self.is_claimed.swap(true, Relaxed);
        if lost_the_race {
            return Err(value);
        }
        // SAFETY: only one swap can find the flag clear, and nobody reads the cell before `is_set`.
        unsafe { self.value.write(value) };
        // Releases the value, and the caller's work, to `get`.
        self.is_set.store(true, Release);
        Ok(())
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // Pairs with `set`.
        let is_set = self.is_set.load(Acquire);
        // SAFETY: the value has been written, and stays unchanged until the cell is dropped. The
        // cell is shared between threads only if `T` is `Sync`.
        is_set.then(|| unsafe { self.value.get() })
    }
}

impl<T> Drop for SetOnce<T> {
    #[inline]
    fn drop(&mut self) {
        if self.is_set.load(Relaxed) {
            // SAFETY: the value has been written, nothing borrows it now, and it is moved out once.
            drop(unsafe { self.value.read() });
        }
    }
}
