//! A cell whose contents are owned according to a state word kept elsewhere.

use crate::sync::UnsafeCell;
use core::mem::MaybeUninit;

/// Room for a `T`. It never drops what it holds, and does not know whether it holds anything.
pub(in crate::queue) struct RawCell<T>(UnsafeCell<MaybeUninit<T>>);

impl<T> RawCell<T> {
    #[inline]
    pub(in crate::queue) fn empty() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    /// # Safety
    ///
    /// No other access may race this one.
    #[inline]
    pub(in crate::queue) unsafe fn write(&self, value: T) {
        // SAFETY: the caller has the cell to itself.
        self.0.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(value)) });
    }

    /// Copies the bits, without claiming that they are a live value.
    ///
    /// # Safety
    ///
    /// No write may race this read.
    #[inline]
    pub(in crate::queue) unsafe fn peek(&self) -> MaybeUninit<T> {
        // SAFETY: the caller excludes writers, and any bits are a valid `MaybeUninit`.
        self.0.with(|cell| unsafe { cell.read() })
    }

    /// # Safety
    ///
    /// No write may race this read. The cell must have been written, and unless `T` is `Copy`,
    /// the caller must own that value, which it moves out.
    #[inline]
    pub(in crate::queue) unsafe fn read(&self) -> T {
        // SAFETY: both conditions are the caller's.
        unsafe { self.peek().assume_init() }
    }
}
