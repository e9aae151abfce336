//! A value that cannot be reached through a shared reference.

use core::panic::{RefUnwindSafe, UnwindSafe};

/// Keeps its value from affecting any auto trait of its owner but `Send`.
#[derive(Default)]
pub(crate) struct Unshared<T>(T);

// SAFETY: no method reaches the value through a shared reference.
unsafe impl<T> Sync for Unshared<T> {}
// No method pins the value.
impl<T> Unpin for Unshared<T> {}
// The owner only moves whole values in and out, so nobody can see one in a broken state.
impl<T> UnwindSafe for Unshared<T> {}
impl<T> RefUnwindSafe for Unshared<T> {}

impl<T> Unshared<T> {
    #[inline]
    pub(crate) fn get_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
