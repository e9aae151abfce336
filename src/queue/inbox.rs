//! A lock-free list of values that any thread adds to, and that is emptied all at once.
//!
//! Since nobody takes a single node, nobody reads a node that another thread may free. An inbox can
//! be closed, for good, and then refuses new values.

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr;

struct Node<T> {
    value: T,
    /// Null, or a box that this node owns.
    next: *mut Node<T>,
}

pub(crate) struct Inbox<T> {
    /// Null, [`Self::CLOSED`], or a box that the inbox owns.
    newest: AtomicPtr<Node<T>>,
    values: PhantomData<T>,
}

// SAFETY: values move in and out whole, and are never shared by reference.
unsafe impl<T: Send> Sync for Inbox<T> {}

impl<T> Inbox<T> {
    /// No node has this address, since each is aligned for a pointer.
    const CLOSED: *mut Node<T> = ptr::without_provenance_mut(1);

    pub(crate) fn new() -> Self {
        Self { newest: AtomicPtr::new(ptr::null_mut()), values: PhantomData }
    }

    /// Adds `value`, or drops it if the inbox is closed.
    pub(crate) fn push(&self, value: T) {
        drop(self.try_push(value));
    }

    /// Adds `value`, or gives it back if the inbox is closed.
    pub(crate) fn try_push(&self, value: T) -> Result<(), T> {
        let node = Box::into_raw(Box::new(Node { value, next: ptr::null_mut() }));
        // Releases the node to `take_all` and `close`.
        let pushed = self.newest.fetch_update(Release, Relaxed, |newest| {
            // SAFETY: the node is ours until this update succeeds.
            unsafe { (*node).next = newest };
            (newest != Self::CLOSED).then_some(node)
        });
        // SAFETY: the update failed, so the node is still ours.
        pushed.map(drop).map_err(|_| unsafe { Box::from_raw(node) }.value)
    }

    /// Empties the inbox, and yields what was in it, oldest first.
    pub(crate) fn take_all(&self) -> Taken<T> {
        self.replace(ptr::null_mut())
    }

    /// As [`take_all`](Self::take_all), and refuses every later value.
    #[cfg(feature = "std")]
    pub(crate) fn close(&self) -> Taken<T> {
        self.replace(Self::CLOSED)
    }

    /// Takes the whole chain and leaves `empty`, which is null or `CLOSED`, in its place.
    fn replace(&self, empty: *mut Node<T>) -> Taken<T> {
        let change = |newest| (newest != empty && newest != Self::CLOSED).then_some(empty);
        // Pairs with every `try_push` in the chain: they are read-modify-writes.
        let mut node =
            self.newest.fetch_update(Acquire, Relaxed, change).unwrap_or(ptr::null_mut());
        let mut taken = Taken { oldest: ptr::null_mut(), values: PhantomData };
        while !node.is_null() {
            // SAFETY: the update made the whole chain ours.
            let older = unsafe { ptr::replace(&raw mut (*node).next, taken.oldest) };
            (taken.oldest, node) = (node, older);
        }
        taken
    }
}

impl<T> Drop for Inbox<T> {
    fn drop(&mut self) {
        drop(self.take_all());
    }
}

/// The values of one [`Inbox::take_all`].
pub(crate) struct Taken<T> {
    /// Null, or a box that this owns.
    oldest: *mut Node<T>,
    values: PhantomData<T>,
}

impl<T> Iterator for Taken<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        // SAFETY: we own the box, and move on from it before it is freed.
        let node = (!self.oldest.is_null()).then(|| unsafe { Box::from_raw(self.oldest) })?;
        self.oldest = node.next;
        Some(node.value)
    }
}

impl<T> Drop for Taken<T> {
    fn drop(&mut self) {
        self.for_each(drop);
    }
}
