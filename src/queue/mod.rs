//! The waiter queue: the only part of the crate with `unsafe` code.
//!
//! Waiters sit in the slots of fixed-size segments. A [`list`] hands out slots in arrival order
//! and recycles a segment once everyone in it has gone. Joining, swapping a waker and leaving are
//! lock-free and are the same code for every primitive. The primitives differ in how waiters are
//! let out:
//!
//! - [`WaitList`] wakes everyone, for the latch and the wait group.
//! - [`Requests`] serves the oldest, one at a time, and leaves an answer in its slot. It has one
//!   server at a time, chosen by a [`ServedQueue`] (synchronizer, semaphore) or a lock (barrier).
//!
//! Two invariants carry the `unsafe` blocks, which cite them by name:
//!
//! - **Stable.** A segment is freed only with its list. A pointer to one may be out of date, but
//!   it never dangles while the list is borrowed.
//! - **Held.** A segment is recycled only by giving up its last *hold*. Each claimed slot is a
//!   hold, and so is being the tail, lying on a stack, or being looked at. While a thread has a
//!   hold, no slot is handed out twice and the segment returns to no place that it has left.
//!
//! No waker is cloned, woken or dropped while a slot is between two states.
//! `docs/design.md` has the whole argument.

mod counter;
#[cfg(any(feature = "std", feature = "progress"))]
mod inbox;
mod storage;
mod util;
mod wake_all;
mod wake_one;

pub(crate) use counter::{Change, Counter, Listener, MAX_UNITS, Round, Unit};
#[cfg(any(feature = "std", feature = "progress"))]
pub(crate) use inbox::Inbox;
pub(crate) use util::nesting::Nesting;
pub(crate) use wake_all::wait_list::WaitList;
pub(crate) use wake_all::waiter::{Signal, Waiter};
#[cfg(feature = "std")]
pub(crate) use wake_one::locked::{Locked, LockedRequests};
pub(crate) use wake_one::order::Oldest;
pub(crate) use wake_one::requests::{HasRequests, Left, QueuedRequest, Requests};
pub(crate) use wake_one::turn::ServedQueue;
