//! A value that is read without a lock and replaced now and then.
//!
//! Readers are counted. A replaced value is kept until a writer finds no reader at work.

use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{Mutex, UnsafeCell, const_fn};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::{self, NonNull};
use std::sync::PoisonError;

/// A box that readers may still be borrowing, which a `Box` would forbid.
struct Retired<T>(NonNull<UnsafeCell<T>>);

// SAFETY: it only drops the value.
unsafe impl<T: Send> Send for Retired<T> {}

impl<T> Drop for Retired<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer is a box from `replace`, and is dropped once no reader can have it.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// Takes a reader off the count, even if it panics.
struct Reader<'a>(&'a AtomicUsize);

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        // Releases this use to the `replace` that frees the value.
        self.0.fetch_sub(1, Release);
    }
}

pub(crate) struct Published<T> {
    /// Null, or a box. The cell is never written: it lets loom check the reads against the drop.
    current: AtomicPtr<UnsafeCell<T>>,
    readers: AtomicUsize,
    retired: Mutex<Vec<Retired<T>>>,
    shared: PhantomData<T>,
}

// No user's code runs while a value is being replaced.
impl<T: RefUnwindSafe> UnwindSafe for Published<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Published<T> {}

impl<T> Published<T> {
    const_fn! {
        pub(crate) const fn new() -> Self {
            Self {
                current: AtomicPtr::new(ptr::null_mut()),
                readers: AtomicUsize::new(0),
                retired: Mutex::new(Vec::new()),
                shared: PhantomData,
            }
        }
    }

    /// Wait-free.
    pub(crate) fn read<R>(&self, read: impl FnOnce(Option<&T>) -> R) -> R {
        // Pairs with `replace`: a reader that it did not count sees the new value.
        self.readers.fetch_add(1, Acquire);
        let _counted = Reader(&self.readers);
        // SAFETY: the load pairs with `replace`, which frees nothing while we are counted.
        read(unsafe { self.current.load(Acquire).as_ref().map(|cell| cell.with(|value| &*value)) })
    }

    pub(crate) fn replace(&self, value: T) {
        let mut retired = self.retired.lock().unwrap_or_else(PoisonError::into_inner);
        // Releases the value to `read`. The lock orders it with the last one.
        let old = self.current.swap(Box::into_raw(Box::new(UnsafeCell::new(value))), Release);
        retired.extend(NonNull::new(old).map(Retired));
        // A read-modify-write, so that it pairs with both steps of `read`.
        if self.readers.fetch_add(0, AcqRel) == 0 {
            for value in retired.drain(..) {
                // SAFETY: the box is still alive. To loom, this write stands for dropping it.
                unsafe { value.0.as_ref() }.with_mut(|_| ());
            }
        }
    }
}

impl<T> Drop for Published<T> {
    fn drop(&mut self) {
        drop(NonNull::new(self.current.load(Relaxed)).map(Retired));
    }
}
