//! The synchronisation types that the crate is built from: the real ones, or loom's when the
//! models are being built.

#[cfg(not(latchwork_loom))]
mod chosen {
    pub(crate) use alloc::sync::Arc;
    #[cfg(feature = "progress")]
    pub(crate) use atomic_waker::AtomicWaker;
    pub(crate) use core::sync::atomic;
    #[cfg(target_has_atomic = "64")]
    pub(crate) use core::sync::atomic::AtomicU64;
    #[cfg(not(target_has_atomic = "64"))]
    pub(crate) use portable_atomic::AtomicU64;
    #[cfg(feature = "std")]
    #[allow(unused_imports, reason = "needed only where there is no futex")]
    pub(crate) use std::sync::Condvar;
    #[cfg(feature = "std")]
    pub(crate) use std::sync::{Mutex, MutexGuard};

    /// `core::cell::UnsafeCell` with the interface through which loom watches each access.
    pub(crate) struct UnsafeCell<T>(core::cell::UnsafeCell<T>);

    impl<T> UnsafeCell<T> {
        #[inline]
        pub(crate) const fn new(value: T) -> Self {
            Self(core::cell::UnsafeCell::new(value))
        }

        #[inline]
        pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
            read(self.0.get())
        }

        #[inline]
        pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
            write(self.0.get())
        }
    }
}

#[cfg(latchwork_loom)]
mod chosen {
    pub(crate) use crate::models::stand_in::AtomicWaker;
    pub(crate) use loom::cell::UnsafeCell;
    pub(crate) use loom::sync::atomic::AtomicU64;
    pub(crate) use loom::sync::{Arc, Condvar, Mutex, MutexGuard, atomic};
}

pub(crate) use chosen::*;

/// Declares a function `const`, except under loom, whose atomics are made at run time.
#[cfg(not(latchwork_loom))]
macro_rules! const_fn {
    ($function:item) => {
        $function
    };
}

#[cfg(latchwork_loom)]
macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => {
        $(#[$attr])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;
