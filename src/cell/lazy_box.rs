//! A value that is allocated when it is first needed, and stays until this is dropped.

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::const_fn;
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr::{self, NonNull};

pub(crate) struct LazyBox<T>(AtomicPtr<T>, PhantomData<Box<T>>);

// SAFETY: the value is shared, and may be made on one thread and dropped on another.
unsafe impl<T: Send + Sync> Sync for LazyBox<T> {}

impl<T> LazyBox<T> {
    const_fn! {
        #[inline]
        pub(crate) const fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: the load pairs with `install`, and the value stays as long as `self`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    pub(crate) fn get_or_create(&self, create: impl FnOnce() -> T) -> &T {
        // SAFETY: the pointer is a new box.
        self.get().unwrap_or_else(|| unsafe { self.install(Box::leak(Box::new(create())).into()) })
    }

    /// Makes `ours` the value, or drops it if another thread came first.
    ///
    /// # Safety
    ///
    /// The pointer is a box that the caller gives up, and that nobody else has seen.
    pub(crate) unsafe fn install(&self, ours: NonNull<T>) -> &T {
        // Releases our value, or acquires the winner's.
        match self.0.compare_exchange(ptr::null_mut(), ours.as_ptr(), Release, Acquire) {
            // SAFETY: the value stays as long as `self`.
            Ok(_) => unsafe { ours.as_ref() },
            // SAFETY: the same, and ours is still the caller's box.
            Err(theirs) => unsafe {
                drop(Box::from_raw(ours.as_ptr()));
                &*theirs
            },
        }
    }
}

impl<T> Drop for LazyBox<T> {
    #[inline]
    fn drop(&mut self) {
        /// Out of line, so that the check before it is small enough to be inlined.
        #[inline(never)]
        fn free<T>(value: Box<T>) {
            drop(value);
        }

        let value = self.0.load(Relaxed);
        if !value.is_null() {
            // SAFETY: `install` was given a box, and nothing borrows `self` now.
            free(unsafe { Box::from_raw(value) });
        }
    }
}
