//! The word through which a queue finds its list, which is allocated when first needed.
//!
//! ```text
//! EMPTY <--> RESERVED
//!    \        /
//!     v      v
//!   a list, for good
//! ```
//!
//! `RESERVED` gives one waiter the inline cell of a broadcast. It can be had only while there is
//! no list, so whoever has the cell is older than everyone in the list.

use super::list::List;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::const_fn;
use alloc::boxed::Box;
use core::ptr;

pub(super) struct Door<P> {
    word: AtomicPtr<List<P>>,
}

/// Who may be waiting behind a door.
pub(super) enum Behind<'a, P> {
    Nobody,
    CellOnly,
    CellAndList(&'a List<P>),
}

impl<P> Door<P> {
    const EMPTY: *mut List<P> = ptr::null_mut();
    const RESERVED: *mut List<P> = ptr::without_provenance_mut(1);

    const_fn! {
        #[inline]
        pub(super) const fn new() -> Self {
            Self { word: AtomicPtr::new(Self::EMPTY) }
        }
    }

    #[inline]
    fn is_list(word: *mut List<P>) -> bool {
        word.addr() > Self::RESERVED.addr()
    }

    #[inline]
    pub(super) fn list(&self) -> Option<&List<P>> {
        // Pairs with `create`.
        let word = self.word.load(Acquire);
        // SAFETY: a list stays until the door is dropped.
        Self::is_list(word).then(|| unsafe { &*word })
    }

    #[inline]
    pub(super) fn reserve(&self) -> bool {
        // Pairs with `knock`, and with `unreserve`, before which the cell was emptied.
        self.word.compare_exchange(Self::EMPTY, Self::RESERVED, Acquire, Relaxed).is_ok()
    }

    #[inline]
    pub(super) fn unreserve(&self) {
        // Pairs with `reserve`. Fails if there is a list by now, and the cell is not used again.
        let _ = self.word.compare_exchange(Self::RESERVED, Self::EMPTY, Release, Relaxed);
    }

    /// Looks behind the door. A waiter that this misses sees what the caller did before it.
    #[inline]
    pub(super) fn knock(&self) -> Behind<'_, P> {
        // Writing the same value back gives a later `reserve` or `create` a release to pair with.
        let rewrite = |word| (!Self::is_list(word)).then_some(word);
        match self.word.fetch_update(Release, Acquire, rewrite) {
            Ok(word) if word == Self::EMPTY => Behind::Nobody,
            Ok(_) => Behind::CellOnly,
            // SAFETY: the failed update pairs with `create`, and a list stays as long as the door.
            Err(list) => Behind::CellAndList(unsafe { &*list }),
        }
    }
}

impl<P: Default> Door<P> {
    #[inline]
    pub(super) fn list_or_create(&self) -> &List<P> {
        self.list().unwrap_or_else(|| self.create())
    }

    #[cold]
    fn create(&self) -> &List<P> {
        let ours = List::allocate().as_ptr();
        // Releases our list, and acquires from `knock`. On failure, acquires the winner's list.
        let install = |word| (!Self::is_list(word)).then_some(ours);
        match self.word.fetch_update(AcqRel, Acquire, install) {
            // SAFETY: a list stays until the door is dropped.
            Ok(_) => unsafe { &*ours },
            // SAFETY: the same, and nobody else has seen ours.
            Err(theirs) => unsafe {
                drop(Box::from_raw(ours));
                &*theirs
            },
        }
    }
}

impl<P> Drop for Door<P> {
    #[inline]
    fn drop(&mut self) {
        let word = self.word.load(Relaxed);
        if Self::is_list(word) {
            // SAFETY: the list came from `List::allocate`, and nothing borrows the door now.
            drop(unsafe { Box::from_raw(word) });
        }
    }
}
