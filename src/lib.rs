//! Wait for "N things are done", from any executor and from any thread.
//!
//! | To wait until | use |
//! |---|---|
//! | a known number of things have happened, once | [`Latch`] |
//! | work of unknown size has drained, any number of times | [`WaitGroup`] |
//! | workers have returned their results, or one has failed | `FanIn` |
//! | a fixed set of parties has met, round after round | `Barrier` |
//! | one of a limited number of permits is free | [`Semaphore`] |
//! | a condition of your own holds | [`Synchronizer`] |
//!
//! # One vocabulary
//!
//! Every method that waits returns a future, which joins a first-in, first-out queue at its first
//! poll. Each has the same methods, and they chain:
//!
//! | On a wait with output `T` | gives |
//! |---|---|
//! | `.await` | `T`, on any executor |
//! | `.block()` | `T`, by parking this thread |
//! | `.timeout(duration)`, `.deadline(instant)` | a `Timeout`, with output `Result<T, TimedOut>` |
//! | `.or_cancel(signal)` | an `OrCancel`, with output `Result<T, Cancelled>`; success wins a tie |
//! | `.unless(signal)` | an `Unless`, with the same output; the signal wins a tie |
//!
//! ```
//! # #[cfg(feature = "timer")] {
//! use latchwork::Latch;
//! use std::{thread, time::Duration};
//!
//! let (done, stop) = (Latch::new(2), Latch::new(1));
//! thread::scope(|scope| {
//!     scope.spawn(|| done.count_down());
//!     scope.spawn(|| done.count_down());
//!     let wait = done.wait().or_cancel(stop.wait()).timeout(Duration::from_secs(60));
//!     assert_eq!(wait.block(), Ok(Ok(())));
//! });
//! # }
//! ```
//!
//! A wait that is ready at once does not yield to the executor.
//!
//! # Blocking
//!
//! Never call `block` on an executor's thread.
//!
//! # Features
//!
//! All are on by default. With none, the crate is `no_std` and needs `alloc`.
//!
//! | Feature | adds |
//! |---|---|
//! | `std` | `block`, the `_blocking` methods, blocking timeouts, `Barrier`, `FanIn`, and carrying on past a waker that panics |
//! | `timer` | awaiting `timeout` and `deadline`; implies `std` |
//! | `progress` | `Latch::progress` and `WaitGroup::progress` |

#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
mod barrier;
#[cfg(feature = "std")]
mod fan_in;
mod latch;
mod phaser;
#[cfg(feature = "progress")]
mod progress;
mod semaphore;
mod synchronizer;
mod wait_group;

mod error;
#[cfg_attr(not(feature = "progress"), path = "no_observers.rs")]
mod observers;
mod wait;

#[allow(unsafe_code)]
mod queue;
mod sync;
mod unwind;

#[cfg(all(test, not(latchwork_loom)))]
#[path = "../tests/wrapping/mod.rs"]
mod wrapping;

#[cfg(all(test, latchwork_loom))]
#[path = "../tests/models/mod.rs"]
mod models;

#[cfg(feature = "std")]
pub use barrier::{Arrival, Barrier, BarrierWait, OnCancel, OwnedBarrierWait};
pub use error::{Broken, Cancelled, Closed, TimedOut, TryAcquireError};
#[cfg(feature = "std")]
pub use fan_in::{
    Failure, FanIn, FanInAll, FanInAtLeast, FanInNextFinished, FanInPending, FanInSettled,
    NoQuorum, Reason, Ticket, TicketCancelled, TicketRun,
};
pub use latch::{Latch, LatchGuard, LatchWait, OwnedLatchGuard, OwnedLatchWait};
pub use phaser::{Party, PartyWait, Phaser, PhaserWait};
#[cfg(feature = "progress")]
pub use progress::Progress;
pub use semaphore::{Acquire, OwnedAcquire, OwnedPermit, Permit, Semaphore};
pub use synchronizer::{Decision, OwnedSynchronizerWait, Rules, Synchronizer, SynchronizerWait};
#[cfg(feature = "std")]
pub use wait::Timeout;
pub use wait::{OrCancel, Unless, Wait};
pub use wait_group::{OwnedWaitGroupWait, Token, Tracked, WaitGroup, WaitGroupWait};

/// Runs the code in the manual.
#[cfg(all(doctest, feature = "timer"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/choosing.md")]
struct Manual;
