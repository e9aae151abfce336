//! The pointers through which a wait reaches its primitive.

use crate::sync::unmodelled::Arc;
use core::ops::Deref;

/// A pointer that keeps its target alive and in place. A waiter stores such a pointer beside the
/// handle of its slot, because that handle points into the target, or into something that the
/// target lends out.
///
/// # Safety
///
/// A reference from `deref` must stay valid until the pointer is dropped or borrowed mutably, even
/// if the pointer is moved.
pub(crate) unsafe trait StableDeref: Deref {}

// SAFETY: the target is borrowed for as long as the reference exists.
unsafe impl<T> StableDeref for &T {}
// SAFETY: the target is on the heap, and nobody can free or change it while this `Arc` exists.
unsafe impl<T> StableDeref for Arc<T> {}
// SAFETY: loom's `Arc` keeps its target in a standard one.
#[cfg(latchwork_loom)]
unsafe impl<T> StableDeref for crate::sync::Arc<T> {}
