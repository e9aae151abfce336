//! What a result latch's handles, waits and promise share: the result, and the waiters for it.
//!
//! The latch is open as soon as the result is set, so an open latch costs a reader one load. The
//! thread that set it then counts the wait list down, which wakes the waiters. A waiter that joins
//! the list after that count-down sees the result at its second look.

use super::failure::SharedFailure;
use crate::cell::SetOnce;
use crate::progress::Observers;
use crate::queue::{Signal, Usage, WaitList};
use crate::unwind::contain;
use crate::work::Outcome;

pub(super) struct Shared<T, E> {
    result: SetOnce<Result<T, SharedFailure<E>>>,
    waiters: WaitList,
}

impl<T, E> Shared<T, E> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { result: SetOnce::new(), waiters: WaitList::new(1) }
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.result.get().is_some()
    }

    #[inline]
    pub(super) fn get(&self) -> Option<Result<&T, SharedFailure<E>>> {
        let result = self.result.get()?;
        Some(result.as_ref().map_err(SharedFailure::clone))
    }

    /// Opens the latch with `outcome`, and wakes the waiters. If another outcome came first, drops
    /// this one and returns `false`.
    #[inline]
    pub(super) fn open(&self, outcome: Outcome<T, E>) -> bool {
        let result = outcome.into_result().map_err(SharedFailure::new);
        if let Err(unwanted) = self.result.set(result) {
            contain(|| drop(unwanted));
            return false;
        }
        // A result latch has no progress stream, so there is never anyone to notify.
        self.waiters.count_down(&Observers::new());
        true
    }
}

impl<T, E> Signal for Shared<T, E> {
    const USAGE: Usage = Usage::OneShot;
    type Round = ();

    #[inline]
    fn wait_list(&self, (): ()) -> &WaitList {
        &self.waiters
    }

    #[inline]
    fn is_over(&self, (): ()) -> bool {
        self.is_open()
    }
}
