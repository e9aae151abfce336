//! The waiter queue.
//!
//! | Folder | Its job | Used by |
//! |---|---|---|
//! | [`wake_all`] | waking every waiter at once | latch, wait group, barrier, phaser |
//! | [`wake_one`] | answering the oldest waiter, one at a time | synchronizer, semaphore |
//! | [`storage`] | storing wakers in slots, swapping them, and taking them back on a cancel | both of those |
//! | [`counter`] | a count that keeps its own allocation alive | wait group |
//!
//! A folder imports only from those below it. Between them, holds and slots are passed by the rules
//! that [`storage`] states, which the types do not enforce. What is exported here is safe, provided
//! that [`Signal`] and [`HasRequests`] are implemented as they say. `docs/design.md` has the whole
//! argument.

mod backoff;
mod counter;
mod storage;
mod wake_all;
mod wake_one;

pub(crate) use counter::{Counter, MAX_UNITS, Unit};
pub(crate) use storage::Usage;
pub(crate) use wake_all::{Alternating, Signal, WaitList, Waiter};
pub(crate) use wake_one::{HasRequests, Left, Oldest, QueuedRequest, Requests, ServedQueue};
