//! A place to leave a waker, in which a suspended thread holds up nobody.
//!
//! A thread has the cell to itself while it moves a waker in or out. Whoever finds it in use goes
//! on to the next cell, which is allocated then. (`AtomicWaker` has a task poll in a loop instead.)

use super::{LazyBox, RawCell};
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

const EMPTY: u8 = 0;
const FULL: u8 = 1;
/// The thread that made it so has `waker` to itself.
const IN_USE: u8 = 2;

pub(crate) struct WakerCell {
    state: AtomicU8,
    waker: RawCell<Waker>,
    next: LazyBox<WakerCell>,
}

// SAFETY: `waker` is touched only under `IN_USE`, and a waker may move between threads.
unsafe impl Sync for WakerCell {}
// It never runs a waker's code, except in its destructor.
impl UnwindSafe for WakerCell {}
impl RefUnwindSafe for WakerCell {}

impl WakerCell {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { state: AtomicU8::new(EMPTY), waker: RawCell::empty(), next: LazyBox::new() }
    }

    #[inline]
    fn enter(&self, from: u8) -> bool {
        // Pairs with `leave`.
        self.state.load(Relaxed) == from
            && self.state.compare_exchange(from, IN_USE, Acquire, Relaxed).is_ok()
    }

    /// # Safety
    ///
    /// The caller has entered the cell from `EMPTY` or `FULL`. `to` is `FULL` only if it has a waker.
    #[inline]
    unsafe fn leave(&self, to: u8) {
        // Releases this use of `waker` to `enter`.
        self.state.store(to, Release);
    }

    /// Adds `waker`. To replace one, [`take`](Self::take) it first.
    #[inline]
    pub(crate) fn put(&self, waker: Waker) {
        let mut cell = self;
        while !cell.enter(EMPTY) {
            cell = cell.next.get_or_create(Self::new);
        }
        // SAFETY: this thread has set `IN_USE`.
        unsafe { cell.waker.write(waker) };
        // SAFETY: the same, and the cell now holds a waker.
        unsafe { cell.leave(FULL) };
    }

    /// Takes a waker out. It never allocates or frees.
    #[inline]
    pub(crate) fn take(&self) -> Option<Waker> {
        let mut cell = self;
        while !cell.enter(FULL) {
            cell = cell.next.get()?;
        }
        // SAFETY: this thread has set `IN_USE`, and the cell was full.
        let waker = unsafe { cell.waker.read() };
        // SAFETY: the same.
        unsafe { cell.leave(EMPTY) };
        Some(waker)
    }
}

impl Drop for WakerCell {
    #[inline]
    fn drop(&mut self) {
        drop(self.take());
    }
}
