//! A list that is allocated when it is first needed, and stays until this is dropped.

use super::list::List;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::const_fn;
use alloc::boxed::Box;
use core::ptr;

pub(in crate::queue) struct LazyList<P>(AtomicPtr<List<P>>);

impl<P> LazyList<P> {
    const_fn! {
        #[inline]
        pub(in crate::queue) const fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    #[inline]
    pub(in crate::queue) fn get(&self) -> Option<&List<P>> {
        // SAFETY: the load pairs with `create`, and a list stays as long as `self`.
        unsafe { self.0.load(Acquire).as_ref() }
    }
}

impl<P: Default> LazyList<P> {
    #[inline]
    pub(in crate::queue) fn get_or_create(&self) -> &List<P> {
        self.get().unwrap_or_else(|| self.create())
    }

    #[cold]
    fn create(&self) -> &List<P> {
        let ours = List::allocate().as_ptr();
        // Releases our list, or acquires the winner's.
        match self.0.compare_exchange(ptr::null_mut(), ours, Release, Acquire) {
            // SAFETY: a list stays as long as `self`.
            Ok(_) => unsafe { &*ours },
            // SAFETY: the same, and nobody else has seen ours.
            Err(theirs) => unsafe {
                drop(Box::from_raw(ours));
                &*theirs
            },
        }
    }
}

impl<P> Drop for LazyList<P> {
    #[inline]
    fn drop(&mut self) {
        let list = self.0.load(Relaxed);
        if !list.is_null() {
            // SAFETY: the list came from `List::allocate`, and nothing borrows `self` now.
            drop(unsafe { Box::from_raw(list) });
        }
    }
}
