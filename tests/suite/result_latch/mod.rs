//! The behaviour of `ResultLatch`, `Promise` and `SharedFailure`. The tests that hold for every
//! kind of wait, in `wakers.rs`, `vocabulary.rs` and `queue.rs`, cover its waits too.

mod failures;
mod faults;
mod opening;
mod threads;
mod work;

use latchwork::{ResultLatch, SharedFailure};

type Number = ResultLatch<u8, &'static str>;

/// The failure with which `latch` must have opened.
#[track_caller]
fn failure_of<T, E>(latch: &ResultLatch<T, E>) -> SharedFailure<E> {
    latch.get().expect("the latch is closed").err().expect("the latch has a value")
}
