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

    /// # Safety
    ///
    /// No other access may race this one.
    #[inline]
    pub(crate) unsafe fn write(&self, value: T) {
        // SAFETY: the caller has the cell to itself.
        self.0.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(value)) });
    }

    /// # Safety
    ///
    /// No write may race this read. The cell must have been written, and unless `T` is `Copy`,
    /// the caller must own that value, which it moves out, or treat what it gets as mere bits.
    #[inline]
    pub(crate) unsafe fn read(&self) -> T {
        // SAFETY: both conditions are the caller's.
        self.0.with(|cell| unsafe { cell.read().assume_init() })
    }

    /// # Safety
    ///
    /// The cell must hold a value, which nobody else uses or moves out during the borrow.
    #[inline]
    pub(crate) unsafe fn get(&self) -> &T {
        // SAFETY: the caller's.
        self.0.with(|cell| unsafe { (*cell).assume_init_ref() })
    }
}
