//! The auto traits and sizes that programs may rely on. Most of this is checked by compiling.

use crate::support::subject::CountDown;
use futures::future::FusedFuture;
use futures::stream::FusedStream;
use latchwork::*;
use std::error::Error;
use std::fmt::Debug;
use std::future::Ready;
use std::panic::{RefUnwindSafe, UnwindSafe};

const fn wait<T: Send + Sync + Unpin + Debug + FusedFuture>() {}
const fn stream<T: Send + Sync + Unpin + Debug + FusedStream>() {}
const fn value<T: Send + Sync + Unpin + Debug + UnwindSafe + RefUnwindSafe>() {}
const fn error<T: Error + Copy + Eq + Send + Sync + 'static>() {}

const _: () = {
    wait::<LatchWait<'_>>();
    wait::<OwnedLatchWait>();
    wait::<WaitGroupWait<'_>>();
    wait::<OwnedWaitGroupWait>();
    wait::<BarrierWait<'_>>();
    wait::<OwnedBarrierWait>();
    wait::<Acquire<'_>>();
    wait::<OwnedAcquire>();
    wait::<SynchronizerWait<'_, CountDown>>();
    wait::<OwnedSynchronizerWait<CountDown>>();
    wait::<Timeout<LatchWait<'_>>>();
    wait::<OrCancel<Timeout<Acquire<'_>>, LatchWait<'_>>>();
    wait::<Tracked<Ready<()>>>();
    stream::<Progress<'_>>();

    value::<Latch>();
    value::<LatchGuard<'_>>();
    value::<OwnedLatchGuard>();
    value::<WaitGroup>();
    value::<Token>();
    value::<Barrier>();
    value::<Arrival>();
    value::<Semaphore>();
    value::<Permit<'_>>();
    value::<OwnedPermit>();
    value::<Synchronizer<CountDown>>();

    error::<TimedOut>();
    error::<Cancelled>();
    error::<Broken>();
    error::<Closed>();
    error::<TryAcquireError>();
};

#[test]
fn a_latch_is_at_most_64_bytes() {
    assert!(size_of::<Latch>() <= 64);
}

#[test]
fn the_constructors_are_const() {
    static BARRIER: Barrier = Barrier::new(3).on_cancel(OnCancel::Withdraw);
    static SEMAPHORE: Semaphore = Semaphore::new(2);
    static LATCH: Latch = Latch::new(1);
    assert_eq!((BARRIER.parties(), SEMAPHORE.available_permits(), LATCH.count()), (3, 2, 1));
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
