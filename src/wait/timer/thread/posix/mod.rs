//! What the timer thread needs on a system that has `fork` and signals.

mod fork;
mod signals;

pub(super) use self::fork::{count_forks, fork_depth};
pub(super) use self::signals::{unblock_faults, with_signals_blocked};
