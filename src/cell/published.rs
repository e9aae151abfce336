//! A value that is read without a lock and replaced now and then.
//!
//! Each reader is counted while it reads. A value that has been replaced is *retired*, and is kept
//! until a writer finds that there is no reader.

use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use crate::sync::{Mutex, UnsafeCell, const_fn};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::{self, NonNull};
use std::sync::PoisonError;

/// Owns a box that readers may still be borrowing. A `Box` would forbid those borrows.
struct Retired<T>(NonNull<UnsafeCell<T>>);

// SAFETY: all that a `Retired` does with its value is to drop it, which `T: Send` allows anywhere.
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
        // Releases this use to the `free_retired` that frees the value.
        self.0.fetch_sub(1, Release);
    }
}

pub(crate) struct Published<T> {
    /// Null, or a box. Nothing writes the `UnsafeCell`, which is there so that loom can check the
    /// reads against the drop.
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

    /// Calls `read` with the current value, or with `None` if there has never been one. This is
    /// wait-free.
    pub(crate) fn read<R>(&self, read: impl FnOnce(Option<&T>) -> R) -> R {
        // Pairs with `free_retired`: a reader that it did not count sees the new value.
        self.readers.fetch_add(1, Acquire);
        let _counted = Reader(&self.readers);
        // Pairs with the swap in `replace`.
        let current = self.current.load(Acquire);
        // SAFETY: the pointer is null or a box, and `free_retired` frees nothing while this reader
        // is counted.
        let cell = unsafe { current.as_ref() };
        // SAFETY: nothing writes the value, and it lives as long as its cell.
        let value = cell.map(|cell| cell.with(|value| unsafe { &*value }));
        read(value)
    }

    /// Makes `value` the current value. The old one is retired.
    pub(crate) fn replace(&self, value: T) {
        let mut retired = self.retired.lock().unwrap_or_else(PoisonError::into_inner);
        let new = Box::into_raw(Box::new(UnsafeCell::new(value)));
        // Releases the value to `read`. The lock orders this swap after the previous one.
        let old = self.current.swap(new, Release);
        if let Some(old) = NonNull::new(old) {
            retired.push(Retired(old));
        }
    }

    /// Frees the retired values if there is no reader, and returns whether it did.
    pub(crate) fn free_retired(&self) -> bool {
        let mut retired = self.retired.lock().unwrap_or_else(PoisonError::into_inner);
        // The count is read with a read-modify-write, so that it pairs with both of a reader's
        // updates. The lock orders it after the swap of each retired value.
        let has_no_reader = self.readers.fetch_add(0, AcqRel) == 0;
        if has_no_reader {
            for value in retired.drain(..) {
                // SAFETY: the box is alive until `value` is dropped, at the end of this iteration.
                let cell = unsafe { value.0.as_ref() };
                // To loom, this write stands for dropping the value.
                cell.with_mut(|_| ());
            }
        }
        has_no_reader
    }
}

impl<T> Drop for Published<T> {
    fn drop(&mut self) {
        if let Some(current) = NonNull::new(self.current.load(Relaxed)) {
            drop(Retired(current));
        }
    }
}
