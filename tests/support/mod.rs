//! What the test programs share: a timeout, sizes, wakers that can be watched, and polling by hand.

#![allow(dead_code, reason = "each test program uses a part")]

pub mod drops;
pub mod handles;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub mod linux;
pub mod probe;
mod size;
pub mod subject;
mod watchdog;

#[allow(unused_imports, reason = "each test program uses a part")]
pub use {
    size::{size, size_or},
    watchdog::{Watchdog, watchdog},
};

use latchwork::{Failure, FanIn, Party, Phaser};
use probe::Probe;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Duration;

/// A timeout that no passing test reaches.
pub const LONG: Duration = Duration::from_secs(3_600);
/// A timeout that is meant to run out.
pub const SHORT: Duration = Duration::from_millis(20);

pub fn poll<F: Future + Unpin>(future: &mut F, waker: &Waker) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(waker))
}

/// The output of a future that must be ready.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    match poll(&mut std::pin::pin!(future), Waker::noop()) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("the future is pending"),
    }
}

/// The message with which `call` must panic.
#[track_caller]
pub fn panic_of<T>(call: impl FnOnce() -> T) -> String {
    let Err(payload) = catch_unwind(AssertUnwindSafe(call)) else {
        panic!("it did not panic");
    };
    let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
    text.or_else(|| payload.downcast_ref::<String>().cloned()).expect("a message")
}

/// Panics without the hook, and so without noise.
pub fn fail(message: impl Into<String>) -> ! {
    std::panic::resume_unwind(Box::new(message.into()))
}

/// Waits for something that another thread is about to do.
pub fn until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::yield_now();
    }
}

/// Takes out the results that are in, in the order of finishing.
pub fn drain<T, E>(fan_in: &mut FanIn<T, E>) -> Vec<Result<T, Failure<E>>> {
    std::iter::from_fn(|| fan_in.try_next_finished()).collect()
}

pub fn with_parties<const N: usize>() -> (Phaser, [Party; N]) {
    let (phaser, parties) = Phaser::new(N);
    (phaser, parties.try_into().unwrap())
}

/// Returns the phase in which `party` arrived.
pub fn arrive_and_leave(mut party: Party) -> u64 {
    let phase = party.arrive();
    party.leave();
    phase
}

/// A future that has been polled and found pending.
pub struct Pending<F> {
    pub future: F,
    pub probe: Probe,
}

impl<F: Future + Unpin> Pending<F> {
    #[track_caller]
    pub fn new(future: F) -> Self {
        Self::with(future, Probe::new())
    }

    #[track_caller]
    pub fn with(future: F, probe: Probe) -> Self {
        let mut pending = Self { future, probe };
        assert!(pending.poll().is_pending(), "the future is ready");
        pending
    }

    pub fn poll(&mut self) -> Poll<F::Output> {
        poll(&mut self.future, &self.probe.waker())
    }

    /// It has not been woken, and would stay pending if it were.
    #[track_caller]
    pub fn assert_asleep(&mut self) {
        assert_eq!(self.probe.wakes(), 0, "it was woken");
        assert!(self.poll().is_pending(), "it is ready");
    }

    /// It may have been woken for nothing. It stays pending, and counts its wake-ups afresh.
    #[track_caller]
    pub fn go_back_to_sleep(&mut self) {
        self.probe = Probe::new();
        self.assert_asleep();
    }

    /// It has been woken once, is ready, and has let go of its waker.
    #[track_caller]
    pub fn finish(mut self) -> F::Output {
        assert_eq!(self.probe.wakes(), 1, "wake-ups");
        let Poll::Ready(output) = self.poll() else {
            panic!("it was woken, and is still pending");
        };
        assert_eq!(self.probe.held(), 0, "wakers still held");
        output
    }
}

#[track_caller]
pub fn assert_woken_in_order<'a, F: 'a>(waiters: impl IntoIterator<Item = &'a Pending<F>>) {
    let times: Vec<_> = waiters.into_iter().map(|waiter| waiter.probe.woken_at()).collect();
    assert!(times.iter().all(Option::is_some), "not all were woken: {times:?}");
    assert!(times.is_sorted(), "woken out of order: {times:?}");
}
