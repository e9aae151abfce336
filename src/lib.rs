// The examples in the docs may use every default feature, so they are tested only with all of them.
// A plain `cfg` would do that too, but rustdoc would show its condition on every page.
#![cfg_attr(doctest, cfg(all(feature = "timer", feature = "progress")))]
// Without `std`, these two types are missing, and their links lead to the table that says so.
#![cfg_attr(not(feature = "std"), doc = "[`Barrier`]: #features\n[`Timeout`]: #features")]
#![doc = include_str!("overview.md")]
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![deny(unsafe_code)]
#![warn(clippy::multiple_unsafe_ops_per_block)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[macro_use]
mod cfg;

#[cfg(feature = "std")]
mod barrier;
mod fan_in;
mod latch;
mod phaser;
mod result_latch;
mod semaphore;
mod synchronizer;
mod wait_group;

mod error;
mod wait;
mod work;

#[allow(unsafe_code)]
mod queue;

#[allow(unsafe_code)]
mod cell;
#[allow(unsafe_code)]
mod nesting;
mod progress;
mod shrink;
mod sync;
mod unwind;

#[cfg(test)]
mod tests;

#[cfg(feature = "std")]
pub use barrier::{Arrival, Barrier, BarrierWait, OnCancel, OwnedBarrierWait};
pub use error::{Broken, Cancelled, Closed, TimedOut, TryAcquireError};
pub use fan_in::{
    Failure, FanIn, FanInAll, FanInAtLeast, FanInNextFinished, FanInNextFinishedWithIndex,
    FanInNextInOrder, FanInPending, FanInPendingBelow, FanInSettled, FanInStream, FanInSummary,
    NoQuorum, NoResult, Success, Summary, Ticket, TicketCancelled, TicketRun, Unfinished,
};
pub use latch::{Latch, LatchGuard, LatchWait};
#[cfg(target_has_atomic = "ptr")]
pub use latch::{OwnedLatchGuard, OwnedLatchWait};
pub use phaser::{Party, PartyWait, Phaser, PhaserWait};
cfg_progress! {
    pub use progress::Progress;
}
pub use result_latch::{
    OwnedResultLatchWait, Promise, PromiseRun, ResultLatch, ResultLatchWait, SharedFailure,
};
pub use semaphore::{Acquire, Permit, Semaphore};
#[cfg(target_has_atomic = "ptr")]
pub use semaphore::{OwnedAcquire, OwnedPermit};
#[cfg(target_has_atomic = "ptr")]
pub use synchronizer::OwnedSynchronizerWait;
pub use synchronizer::{Decision, Rules, Synchronizer, SynchronizerWait};
#[cfg(feature = "std")]
pub use wait::Timeout;
pub use wait::{TimeoutWith, Unless, Wait};
pub use wait_group::{OwnedWaitGroupWait, Token, Tracked, WaitGroup, WaitGroupWait};
pub use work::Reason;

// This module exists only in the documentation, which also runs its programs. Miri skips them,
// because it cannot run smol's reactor.
#[cfg(doc)]
#[cfg_attr(miri, cfg(not(doctest)))]
pub mod guide;

/// Runs the code in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
