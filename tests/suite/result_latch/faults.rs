//! A result latch with results and wakers that panic or call back in.

use super::Number;
use crate::support::drops::{OnDrop, PanicsOnDrop, on_drop};
use crate::support::probe::{Probe, Step};
use crate::support::{Pending, fail, now, panic_of, watchdog};
use latchwork::{Reason, ResultLatch};
use std::sync::{Arc, Mutex};

#[test]
fn a_losing_results_destructor_may_call_its_own_latch_and_promise() {
    let _watchdog = watchdog();
    // The mutex only makes the value `Sync`.
    let (promise, latch) = ResultLatch::<Option<Mutex<OnDrop>>>::new();
    let promise = Arc::new(promise);
    let waiter = Pending::new(latch.wait());
    let theirs = (promise.clone(), latch.clone());
    let loser = on_drop(move || {
        assert!(!theirs.0.try_finish(Ok(None)));
        assert!(theirs.1.wait_blocking().unwrap().is_none());
    });
    assert!(promise.try_finish(Ok(None)));
    assert!(!promise.try_finish(Ok(Some(Mutex::new(loser)))));
    assert!(waiter.finish().unwrap().is_none());
    assert_eq!(Arc::strong_count(&promise), 1);
}

#[test]
fn a_panic_in_a_losing_results_destructor_is_caught() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8, PanicsOnDrop>::new();
    let waiter = Pending::new(latch.wait());
    assert!(promise.try_finish(Ok(7)));
    assert!(!promise.try_finish(Err(PanicsOnDrop)));
    promise.finish(Err(PanicsOnDrop));
    assert_eq!(waiter.finish().ok(), Some(&7));
}

#[test]
fn a_values_destructor_panics_in_whoever_drops_the_last_handle() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<PanicsOnDrop>::new();
    let waiter = Pending::new(latch.wait());
    promise.finish(Ok(PanicsOnDrop));
    assert!(waiter.finish().is_ok());
    assert_eq!(panic_of(|| drop(latch)), "destructor");
}

#[test]
fn a_clone_that_panics_costs_no_other_waiter_its_value() {
    let _watchdog = watchdog();
    struct PanicsOnClone;
    impl Clone for PanicsOnClone {
        fn clone(&self) -> Self {
            fail("clone")
        }
    }
    let (promise, latch) = ResultLatch::<PanicsOnClone>::new();
    let owned = Pending::new(latch.clone().wait_owned());
    let borrowed = Pending::new(latch.wait());
    promise.finish(Ok(PanicsOnClone));
    assert_eq!(panic_of(|| owned.finish()), "clone");
    assert!(borrowed.finish().is_ok());
}

#[test]
fn a_waker_finds_the_result_in_place_and_may_drop_the_last_handle() {
    let _watchdog = watchdog();
    let (promise, latch) = Number::new();
    let Pending { future, probe } = Pending::new(latch.clone().wait_owned());
    probe.on(Step::Wake, move || {
        assert_eq!(latch.get(), Some(Ok(&7)));
        assert_eq!(now(future), Ok(7));
    });
    promise.finish(Ok(7));
    assert_eq!((probe.wakes(), probe.held()), (1, 0));
}

#[test]
fn a_waker_that_panics_does_not_turn_a_value_into_a_failure() {
    let _watchdog = watchdog();
    let (promise, latch) = Number::new();
    let first = Pending::with(latch.wait(), Probe::new().on(Step::Wake, || fail("waker")));
    let second = Pending::new(latch.wait());
    assert_eq!(panic_of(promise.job(|| Ok(7))), "waker");
    assert_eq!([first.finish(), second.finish()], [Ok(&7), Ok(&7)]);
}

#[test]
fn a_waker_that_panics_under_a_panicking_holder_does_not_abort() {
    let _watchdog = watchdog();
    let (promise, latch) = Number::new();
    let waiter = Pending::with(latch.wait(), Probe::new().on(Step::Wake, || fail("waker")));
    let holder = move || {
        let _promise = promise;
        fail("holder")
    };
    assert_eq!(panic_of(holder), "holder");
    assert_eq!(waiter.finish().unwrap_err().reason(), &Reason::Panicked);
}
