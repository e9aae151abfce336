//! `atomic_waker::AtomicWaker` for loom, which cannot see inside the real one. It takes the same
//! steps with the same orderings, so it promises no more.

use core::task::Waker;
use loom::cell::Cell;
use loom::sync::atomic::AtomicUsize;
use loom::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::Mutex;

const IDLE: usize = 0;
const STORING: usize = 1;
const TAKING: usize = 2;

pub(crate) struct AtomicWaker {
    state: AtomicUsize,
    /// The mutex only makes this `Sync`. loom does not see it, and checks the cell for races.
    waker: Mutex<Cell<Option<Waker>>>,
}

impl AtomicWaker {
    pub(crate) fn new() -> Self {
        Self { state: AtomicUsize::new(IDLE), waker: Mutex::new(Cell::new(None)) }
    }

    fn replace(&self, waker: Option<Waker>) -> Option<Waker> {
        self.waker.lock().unwrap().replace(waker)
    }

    pub(crate) fn register(&self, waker: &Waker) {
        if let Err(state) = self.state.compare_exchange(IDLE, STORING, Acquire, Acquire) {
            assert_eq!(state, TAKING, "two waiters are in the cell");
            return waker.wake_by_ref();
        }
        self.replace(Some(waker.clone()));
        if self.state.compare_exchange(STORING, IDLE, AcqRel, Acquire).is_err() {
            let missed = self.replace(None);
            self.state.swap(IDLE, AcqRel);
            missed.unwrap().wake();
        }
    }

    pub(crate) fn take(&self) -> Option<Waker> {
        let before = self.state.fetch_or(TAKING, AcqRel);
        if before != IDLE {
            return None;
        }
        let waker = self.replace(None);
        self.state.fetch_and(!TAKING, Release);
        waker
    }
}
