//! How a result latch opens, and what it keeps. `without_std.rs` runs these too.

use crate::support::{Pending, assert_woken_in_order, fail, now, panic_of, size, watchdog};
use futures::future::FusedFuture;
use latchwork::{Cancelled, Reason, ResultLatch, TimedOut};
use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;

#[test]
fn every_wait_gets_the_same_value_in_order_and_takes_nothing_out() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<String>::new();
    let waiters: Vec<_> = (0..size(300)).map(|_| Pending::new(latch.wait())).collect();
    let owned = Pending::new(latch.clone().wait_owned());
    assert_eq!(latch.get(), None);

    promise.finish(Ok("loaded".into()));
    assert_woken_in_order(&waiters);
    let value = latch.get().unwrap().unwrap();
    assert_eq!(value, "loaded");
    waiters.into_iter().for_each(|waiter| assert!(std::ptr::eq(waiter.finish().unwrap(), value)));
    assert_eq!(owned.finish().unwrap(), "loaded");
    assert_eq!(now(latch.wait()), Ok(value));
    assert_eq!(now(latch.wait_owned()).unwrap(), "loaded");
}

#[test]
fn every_wait_gets_the_same_error() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8, &str>::new();
    let borrowed = Pending::new(latch.wait());
    let owned = Pending::new(latch.clone().wait_owned());
    promise.finish(Err("refused"));
    let failure = borrowed.finish().unwrap_err();
    assert_eq!(failure.reason(), &Reason::Error("refused"));
    assert!(std::ptr::eq(owned.finish().unwrap_err().reason(), failure.reason()));
    assert_eq!(now(latch.wait()), Err(failure.clone()));
    assert_eq!(latch.get(), Some(Err(failure)));
}

#[test]
fn a_promise_that_is_dropped_at_a_question_mark_is_abandoned() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8>::new();
    let waiter = Pending::new(latch.wait());
    let load = |input: &str| {
        let number = input.parse().ok()?;
        promise.finish(Ok(number));
        Some(())
    };
    assert_eq!(load("not a number"), None);
    assert_eq!(waiter.finish().unwrap_err().reason(), &Reason::Abandoned);
}

#[test]
fn a_panic_is_a_failure_and_is_told_apart_only_with_std() {
    let _watchdog = watchdog();
    let has_std = cfg!(feature = "std");
    let expected = if has_std { Reason::Panicked } else { Reason::Abandoned };

    let (promise, latch) = ResultLatch::<u8>::new();
    let holder = move || {
        let _promise = promise;
        fail("holder")
    };
    assert_eq!(panic_of(holder), "holder");
    let failure = now(latch.wait()).unwrap_err();
    assert_eq!((failure.reason(), failure.panic_message()), (&expected, None));

    let (promise, latch) = ResultLatch::<u8>::new();
    let is_caught = catch_unwind(AssertUnwindSafe(promise.job(|| fail("job")))).is_ok();
    assert_eq!(is_caught, has_std);
    assert_eq!(now(latch.wait()).unwrap_err().reason(), &expected);
}

#[test]
fn the_first_result_wins_and_a_call_that_loses_drops_its_own() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<Arc<u8>, Arc<u8>>::new();
    let loser = Arc::new(2);
    assert!(promise.try_finish(Ok(Arc::new(1))));
    assert!(!promise.try_finish(Ok(loser.clone())));
    assert!(!promise.try_finish(Err(loser.clone())));
    promise.finish(Ok(loser.clone()));
    assert_eq!(Arc::strong_count(&loser), 1);
    assert_eq!(latch.get(), Some(Ok(&Arc::new(1))));
}

#[test]
fn dropping_a_promise_that_has_given_its_result_changes_nothing() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8, &str>::new();
    assert!(promise.try_finish(Err("late")));
    drop(promise);
    assert_eq!(now(latch.wait()).unwrap_err().error(), Some(&"late"));
}

#[test]
fn a_wait_that_gives_up_leaves_the_latch_as_it_was() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8>::new();
    drop(Pending::new(latch.wait()));
    assert_eq!(now(latch.wait().timeout_with(ready(()))), Err(TimedOut));
    assert_eq!(latch.get(), None);

    // A result that comes with the timer wins, and one that comes with a signal does not.
    assert_eq!(now(latch.wait().timeout_with(async { promise.finish(Ok(7)) })), Ok(Ok(&7)));
    assert_eq!(now(latch.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!(now(latch.wait().unless(pending())), Ok(Ok(&7)));
}

#[test]
fn finished_futures_are_terminated_and_work_panics_if_polled_again() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8>::new();
    let mut run = promise.run(ready(Ok(7)));
    let mut borrowed = latch.wait();
    let mut owned = latch.clone().wait_owned();
    assert!(!run.is_terminated() && !borrowed.is_terminated() && !owned.is_terminated());
    now(&mut run);
    assert_eq!((now(&mut borrowed), now(&mut owned)), (Ok(&7), Ok(7)));
    assert!(run.is_terminated() && borrowed.is_terminated() && owned.is_terminated());
    assert!(panic_of(|| now(run)).contains("after it had finished"));
}

#[test]
fn the_value_is_dropped_once_with_the_last_handle_wait_or_promise() {
    let _watchdog = watchdog();
    for last in 0..3 {
        let value = Arc::new(());
        let (promise, latch) = ResultLatch::<Arc<()>>::new();
        let wait = Pending::new(latch.clone().wait_owned());
        assert!(promise.try_finish(Ok(value.clone())));
        let mut holders: Vec<Box<dyn Send>> =
            vec![Box::new(promise), Box::new(latch), Box::new(wait)];
        let last = holders.remove(last);
        drop(holders);
        assert_eq!(Arc::strong_count(&value), 2);
        drop(last);
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn a_failure_keeps_its_error_after_the_latch_has_gone() {
    let _watchdog = watchdog();
    let error = Arc::new(7);
    let (promise, latch) = ResultLatch::<(), Arc<u8>>::new();
    promise.finish(Err(error.clone()));
    let failure = now(latch.wait_owned()).unwrap_err();
    assert_eq!((failure.error(), Arc::strong_count(&error)), (Some(&error), 2));
    drop(failure);
    assert_eq!(Arc::strong_count(&error), 1);
}

#[test]
fn results_may_borrow_and_need_not_be_send() {
    let _watchdog = watchdog();
    let text = String::from("borrowed");
    let (promise, latch) = ResultLatch::<Rc<&str>, &str>::new();
    promise.job(|| Ok(Rc::new(&text[..6])))();
    assert_eq!(**now(latch.wait()).unwrap(), "borrow");
}
