//! The auto traits and sizes that programs may rely on. `released_api.rs` has those of the
//! released types. Most of this is checked by compiling.

#![allow(dead_code, reason = "Rust 1.85 does not count uses in `const _`")]

use futures::future::FusedFuture;
use latchwork::*;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

const fn wait<T: Wait + Send + Sync + Unpin + Debug + FusedFuture>() {}
const fn value<T: Send + Sync + Unpin + Debug + UnwindSafe + RefUnwindSafe + 'static>() {}

const _: () = {
    wait::<OrCancel<Timeout<Acquire<'_>>, LatchWait<'_>>>();
    wait::<Unless<Timeout<OwnedBarrierWait>, WaitGroupWait<'_>>>();
    wait::<PartyWait<'_>>();
    wait::<PhaserWait<'_>>();

    value::<Phaser>();
    value::<Party>();
};

#[test]
fn a_latch_is_at_most_64_bytes() {
    assert!(size_of::<Latch>() <= 64);
}

#[test]
fn errors_say_what_happened() {
    let io = std::io::Error::from(TimedOut);
    assert_eq!(
        (io.kind(), io.to_string().as_str()),
        (std::io::ErrorKind::TimedOut, "the wait timed out")
    );
    assert_eq!(TryAcquireError::from(Closed).to_string(), "the semaphore is closed");
}
