//! The waiter queue: the only part of the crate with `unsafe` code.
//!
//! Waiters sit in the slots of fixed-size segments. A [`list`] hands out slots in arrival order
//! and recycles a segment once everyone in it has gone. Joining, swapping a waker and leaving are
//! lock-free and are the same code for every primitive. The primitives differ in how waiters are
//! let out:
//!
//! - [`Broadcast`] wakes everyone, for the latch and the wait group.
//! - [`Line`] serves the oldest, one at a time, and leaves an answer in its slot. It has one
//!   server at a time, chosen by a [`Relay`] (synchronizer, semaphore) or a lock (barrier).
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

mod backoff;
mod broadcast;
mod cell;
mod drain;
#[cfg(any(feature = "std", feature = "progress"))]
mod inbox;
mod lazy;
mod line;
mod list;
#[cfg(feature = "std")]
mod locked;
mod nesting;
mod order;
mod relay;
mod seat;
mod segment;
mod stack;
mod state;
mod tally;
mod watch;

pub(crate) use broadcast::Broadcast;
#[cfg(any(feature = "std", feature = "progress"))]
pub(crate) use inbox::Inbox;
pub(crate) use line::{HasLine, Left, Line, Place};
#[cfg(feature = "std")]
pub(crate) use locked::{Locked, LockedLine};
pub(crate) use nesting::Nesting;
pub(crate) use order::Oldest;
pub(crate) use relay::Relay;
pub(crate) use tally::{Change, Listener, MAX_UNITS, Round, Tally, Unit};
pub(crate) use watch::{Signal, Watch};
