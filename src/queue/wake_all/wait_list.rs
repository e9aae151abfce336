//! The queue as used to wake everyone at once.
//!
//! A waiter registers and then looks at its signal again. An opener changes the signal and then
//! wakes everyone. Wherever the two could miss each other (the state, the inline cell, the registry,
//! a segment) both write the same word, so one of them sees the other.
//!
//! The *state* is a word with two flags that say where waiters may be. Its other bits are the
//! owner's. A latch keeps its count there, so that one step both opens it and finds its waiters.

use crate::queue::storage::lazy::LazyList;
use crate::queue::storage::list::List;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{AtomicWaker, const_fn};
use crate::unwind::Panics;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

/// A waiter has the inline cell. It can be had only before `LIST` is set, so whoever has it is
/// older than everyone in the list.
const CELL: usize = 1;
/// There is a list. Never cleared.
const LIST: usize = 2;

pub(crate) struct WaitList {
    state: AtomicUsize,
    /// The oldest waiter's waker, so that a lone waiter allocates nothing.
    pub(in crate::queue) cell: AtomicWaker,
    pub(in crate::queue) list: LazyList<()>,
}

// No waker runs while the list is inconsistent, and a cell that a panic has jammed is retired.
impl UnwindSafe for WaitList {}
impl RefUnwindSafe for WaitList {}

/// Where a newcomer is to wait.
pub(in crate::queue) enum Admitted<'a> {
    ToCell,
    ToList(&'a List<()>),
}

impl WaitList {
    /// The lowest bit of the state that is the owner's.
    pub(crate) const OWNER_BIT: usize = 4;

    const_fn! {
        /// `state` is a multiple of [`WaitList::OWNER_BIT`].
        #[inline]
        pub(crate) const fn new(state: usize) -> Self {
            Self { state: AtomicUsize::new(state), cell: AtomicWaker::new(), list: LazyList::new() }
        }
    }

    /// The owner may change its own bits, with read-modify-writes only.
    #[inline]
    pub(crate) fn state(&self) -> &AtomicUsize {
        &self.state
    }

    /// An opener that comes to the state later finds the newcomer's flag. The signal of one that
    /// came earlier is visible when this returns.
    #[inline]
    pub(in crate::queue) fn admit(&self) -> Admitted<'_> {
        // Each acquires from the opener. Taking the cell also pairs with `free_cell`.
        let mut state = self.state.load(Acquire);
        if state & (CELL | LIST) == 0 {
            state = self.state.fetch_or(CELL, Acquire);
            if state & (CELL | LIST) == 0 {
                return Admitted::ToCell;
            }
        }
        let list = self.list.get_or_create();
        if state & LIST == 0 {
            // Also releases the list to the opener.
            self.state.fetch_or(LIST, AcqRel);
        }
        Admitted::ToList(list)
    }

    /// For the waiter that has the cell, once it has emptied it.
    #[inline]
    pub(in crate::queue) fn free_cell(&self) {
        // Pairs with `admit`: the emptying cannot take the next waiter's waker.
        self.state.fetch_and(!CELL, Release);
    }

    #[inline]
    pub(crate) fn may_have_waiters(state: usize) -> bool {
        state & (CELL | LIST) != 0
    }

    /// Wakes every waiter, oldest first. `state` is what an `AcqRel` update of the state returned,
    /// made with or after the change of the signal.
    #[inline]
    pub(crate) fn wake_behind(&self, state: usize, panics: &mut Panics) {
        self.wake_from(self.empty_cell(state), state, panics);
    }

    /// Wakes every waiter, for an owner that keeps its signal elsewhere. The owner's bits then
    /// count the openers that are at the cell.
    pub(crate) fn wake_all(&self, panics: &mut Panics) {
        // Pairs with `admit` in both directions.
        let state = self.state.fetch_add(Self::OWNER_BIT, AcqRel);
        let oldest = self.empty_cell(state);
        self.state.fetch_sub(Self::OWNER_BIT, Relaxed);
        self.wake_from(oldest, state, panics);
    }

    /// Whether a call of [`WaitList::wake_all`] is at the cell.
    pub(in crate::queue) fn cell_is_busy(&self) -> bool {
        self.state.load(Relaxed) >= Self::OWNER_BIT
    }

    #[inline]
    fn empty_cell(&self, state: usize) -> Option<Waker> {
        (state & CELL != 0).then(|| self.cell.take())?
    }

    #[inline]
    fn wake_from(&self, oldest: Option<Waker>, state: usize, panics: &mut Panics) {
        match (state & LIST != 0).then(|| self.list.get()).flatten() {
            Some(list) => list.wake_all(oldest, panics),
            None => oldest.into_iter().for_each(|waker| panics.wake(waker)),
        }
    }
}
