//! The handles that [`FanIn::spawn`](super::FanIn::spawn) got back from the spawner.
//!
//! A handle is kept for two reasons. Some executors cancel a task whose handle is dropped. On the
//! others, whoever drops the last reference to a task frees it. That had best be the owner, which
//! allocated the task, since a worker would contend with the owner for the allocator's lock.

use crate::cell::{Erased, TakeOnce};
use alloc::boxed::Box;
use core::iter;

/// The handles of one batch's tickets. It allocates nothing until it has a handle to keep.
#[derive(Default)]
pub(super) struct Handles {
    /// Empty, or one place for each of the batch's slots.
    by_offset: Box<[Option<Erased>]>,
    /// How many of the places have a handle.
    len: usize,
}

impl Handles {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Keeps the handle of the ticket at `offset`, in a batch of `slots` slots.
    #[inline]
    pub(super) fn insert(&mut self, offset: usize, slots: usize, handle: Erased) {
        if self.by_offset.is_empty() {
            self.by_offset = iter::repeat_with(|| None).take(slots).collect();
        }
        self.by_offset[offset] = Some(handle);
        self.len += 1;
    }

    /// Takes the handle of the ticket at `offset`, if it has one.
    #[inline]
    pub(super) fn remove(&mut self, offset: usize) -> Option<Erased> {
        let handle = self.by_offset.get_mut(offset)?.take()?;
        self.len -= 1;
        Some(handle)
    }
}

/// The handles of one batch after `detach`. Each handle goes to whoever gets its ticket's result:
/// the owner if the ticket had reported when the slot was closed, and otherwise the ticket.
pub(super) struct DetachedHandles(Box<[TakeOnce<Erased>]>);

impl DetachedHandles {
    pub(super) fn new(handles: Handles) -> Self {
        Self(handles.by_offset.into_iter().map(TakeOnce::new).collect())
    }

    /// Takes the handle of the ticket at `offset`, if it has one.
    pub(super) fn take(&self, offset: usize) -> Option<Erased> {
        self.0.get(offset)?.take()
    }
}
