//! A cell whose contents are owned according to a state word kept elsewhere.

use crate::sync::{UnsafeCell, const_fn};
use core::mem::MaybeUninit;

/// Room for a `T`. It never drops what it holds, and does not know whether it holds anything.
pub(crate) struct RawCell<T>(UnsafeCell<MaybeUninit<T>>);

impl<T> RawCell<T> {
    const_fn! {
        #[inline]
        pub(crate) const fn empty() -> Self {
            Self(UnsafeCell::new(MaybeUninit::uninit()))
        }
    }

    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(UnsafeCell::new(MaybeUninit::new(value)))
    }

    /// Stores `value`, without dropping any earlier one.
    ///
    /// # Safety
    ///
    /// No other access may race this one.
    #[inline]
    pub(crate) unsafe fn write(&self, value: T) {
        // SAFETY: the caller has the cell to itself.
        self.0.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(value)) });
    }

    /// Returns a bitwise copy of the value.
    ///
    /// # Safety
    ///
    /// No write may race this read, and the cell must have been written. Unless `T` is `Copy`, the
    /// caller must either own the value, which this moves out, or never use or drop the copy.
    #[inline]
    pub(crate) unsafe fn read(&self) -> T {
        // SAFETY: the caller promises that no write races this read.
        let value = self.0.with(|cell| unsafe { cell.read() });
        // SAFETY: the caller promises that the cell has been written, and answers for the copy.
        unsafe { value.assume_init() }
    }

    /// Borrows the value.
    ///
    /// # Safety
    ///
    /// The cell must hold a value, which nobody writes or moves out during the borrow. Another
    /// thread may use the value meanwhile only if that is sound for a shared `T`.
    #[inline]
    pub(crate) unsafe fn get(&self) -> &T {
        // SAFETY: the caller promises that nobody writes the cell during the borrow.
        let value = self.0.with(|cell| unsafe { &*cell });
        // SAFETY: the caller promises that the cell holds a value.
        unsafe { value.assume_init_ref() }
    }
}
