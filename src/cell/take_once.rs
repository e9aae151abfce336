//! A value that any number of threads may ask for, and that the first of them gets.

use super::RawCell;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::Relaxed;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// Holds a value until it is taken. A value that nobody takes is dropped with the cell.
pub(crate) struct TakeOnce<T> {
    /// Whether `value` holds a value. The thread that clears this flag owns that value.
    is_full: AtomicBool,
    /// It is written only before the cell can be shared.
    value: RawCell<T>,
}

// SAFETY: the value moves to one thread whole, and is never shared by reference.
unsafe impl<T: Send> Sync for TakeOnce<T> {}
// Nobody can look at the value while it is in the cell, so nobody can see it in a broken state.
impl<T> UnwindSafe for TakeOnce<T> {}
impl<T> RefUnwindSafe for TakeOnce<T> {}

impl<T> TakeOnce<T> {
    pub(crate) fn new(value: Option<T>) -> Self {
        let is_full = AtomicBool::new(value.is_some());
        let value = value.map_or_else(RawCell::empty, RawCell::new);
        Self { is_full, value }
    }

    pub(crate) fn take(&self) -> Option<T> {
        // Whatever shared the cell has ordered the only write of `value` before this call.
        let is_ours = self.is_full.swap(false, Relaxed);
        // SAFETY: `new` wrote the value, and only one swap can find the flag set.
        is_ours.then(|| unsafe { self.value.read() })
    }
}

impl<T> Drop for TakeOnce<T> {
    fn drop(&mut self) {
        if self.is_full.load(Relaxed) {
            drop(self.take());
        }
    }
}
