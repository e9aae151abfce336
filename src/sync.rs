//! The synchronisation types that the crate is built from. They are the standard library's, with
//! two exceptions: `portable-atomic`'s stand in for those that the target lacks, and loom's are
//! used when the models are being built.
//!
//! A target without compare-and-swap is one for which `target_has_atomic = "ptr"` is false. It has
//! no `alloc::sync::Arc`, and stable Rust accepts no other `Arc` as the type of `self`. So the
//! methods that take `self: Arc<Self>`, and the types that only they return, are left out there.

/// The types that stay the same under loom.
pub(crate) mod unmodelled {
    #[cfg(target_has_atomic = "ptr")]
    pub(crate) use alloc::sync::Arc;
    #[cfg(not(target_has_atomic = "ptr"))]
    pub(crate) use portable_atomic_util::Arc;
}

#[cfg(not(latchwork_loom))]
mod chosen {
    pub(crate) use super::unmodelled::Arc;
    cfg_progress! {
        pub(crate) use atomic_waker::AtomicWaker;
    }
    #[cfg(target_has_atomic = "ptr")]
    pub(crate) use core::sync::atomic;
    #[cfg(target_has_atomic = "64")]
    pub(crate) use core::sync::atomic::AtomicU64;
    #[cfg(not(target_has_atomic = "ptr"))]
    pub(crate) use portable_atomic as atomic;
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
    pub(crate) use crate::tests::models::stand_in::AtomicWaker;
    pub(crate) use loom::cell::UnsafeCell;
    pub(crate) use loom::sync::atomic::AtomicU64;
    pub(crate) use loom::sync::{Arc, Condvar, Mutex, MutexGuard, atomic};
}

pub(crate) use chosen::*;

/// The compare-and-swap loop of an atomic, under a name that every supported compiler accepts.
pub(crate) trait UpdateIf {
    /// What the atomic holds.
    type Value;

    /// Replaces the value with what `change` makes of it, unless `change` returns `None`. `change`
    /// runs again whenever another thread has changed the value in the meantime.
    ///
    /// Returns the value that `change` saw last: as `Ok` if it was replaced, and otherwise as
    /// `Err`. `set_order` orders the replacement, and `fetch_order` orders each load.
    fn update_if(
        &self,
        set_order: atomic::Ordering,
        fetch_order: atomic::Ordering,
        change: impl FnMut(Self::Value) -> Option<Self::Value>,
    ) -> Result<Self::Value, Self::Value>;
}

macro_rules! impl_update_if {
    ($atomic:ty, $value:ty $(, $pointee:ident)?) => {
        impl<$($pointee)?> UpdateIf for $atomic {
            type Value = $value;

            #[inline]
            #[allow(
                deprecated,
                deprecated_in_future,
                reason = "Rust 1.99 deprecates `fetch_update` for `try_update`, which 1.85 lacks"
            )]
            fn update_if(
                &self,
                set_order: atomic::Ordering,
                fetch_order: atomic::Ordering,
                change: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                self.fetch_update(set_order, fetch_order, change)
            }
        }
    };
}

impl_update_if!(atomic::AtomicU32, u32);
impl_update_if!(AtomicU64, u64);
impl_update_if!(atomic::AtomicUsize, usize);
impl_update_if!(atomic::AtomicIsize, isize);
impl_update_if!(atomic::AtomicPtr<T>, *mut T, T);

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
