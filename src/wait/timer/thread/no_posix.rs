//! What takes the place of `posix/` where there is no `fork`, and under Miri.

#[inline]
pub(super) fn fork_depth() -> usize {
    0
}

pub(super) fn count_forks() {}

pub(super) fn with_signals_blocked<T>(call: impl FnOnce() -> T) -> T {
    call()
}

pub(super) fn unblock_faults() {}
