//! Waking every waiter at once.

pub(super) mod drain;
pub(super) mod wait_list;
pub(super) mod waiter;
