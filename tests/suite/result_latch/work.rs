//! `Promise::run` and `Promise::job`.

use super::{Number, failure_of};
use crate::support::drops::{PanicsOnDrop, on_drop, owning};
use crate::support::{Pending, fail, now, watchdog};
use futures::FutureExt;
use latchwork::{Latch, Promise, Reason, ResultLatch};
use std::future::ready;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::task::Poll;

/// Something that the work owns until it is dropped.
type Owned<'a> = Box<dyn Send + 'a>;
type Ending = fn(Promise<u8, &'static str>, Owned<'_>);

/// Each way in which work can end, and the text of the result.
const ENDINGS: [(Ending, &str); 8] = [
    (|promise, owned| now(promise.run(owning(owned, Poll::Ready(Ok(7))))), "7"),
    (|promise, owned| now(promise.run(owning(owned, Poll::Ready(Err("refused"))))), "refused"),
    (
        |promise, owned| {
            let work = owning(owned, Poll::Ready(())).map(|()| fail("a bug"));
            now(promise.run(work));
        },
        "the worker panicked: a bug",
    ),
    (|promise, owned| drop(promise.run(owning(owned, Poll::Pending))), ABANDONED),
    (|promise, owned| drop(Pending::new(promise.run(owning(owned, Poll::Pending)))), ABANDONED),
    (|promise, owned| promise.job(|| now(owning(owned, Poll::Ready(Ok(7)))))(), "7"),
    (
        |promise, owned| {
            promise.job(|| {
                let _kept = owned;
                fail("a bug")
            })();
        },
        "the worker panicked: a bug",
    ),
    (|promise, owned| drop(promise.job(|| now(owning(owned, Poll::Pending)))), ABANDONED),
];

const ABANDONED: &str = "the work was abandoned";

#[test]
fn the_work_is_dropped_before_the_latch_opens_however_it_ends() {
    let _watchdog = watchdog();
    for (ending, expected) in ENDINGS {
        let (promise, latch) = Number::new();
        let mut was_closed = false;
        ending(promise, Box::new(on_drop(|| was_closed = latch.get().is_none())));
        assert!(was_closed, "{expected}");
        let result = latch.get().unwrap();
        assert_eq!(result.map_or_else(|failure| failure.to_string(), u8::to_string), expected);
    }
}

#[test]
fn a_panic_in_dropping_the_work_is_caught_and_keeps_its_text() {
    let _watchdog = watchdog();
    // Work that has panicked would drop what it owns while it unwinds.
    for (ending, _) in ENDINGS.iter().filter(|(_, text)| !text.contains("panicked")) {
        let (promise, latch) = Number::new();
        ending(promise, Box::new(PanicsOnDrop));
        assert_eq!(failure_of(&latch).panic_message(), Some("destructor"));
    }
}

#[test]
fn a_payload_that_is_no_text_is_a_panic_without_one_and_is_dropped() {
    let _watchdog = watchdog();
    let payload = Arc::new(());
    let (promise, latch) = Number::new();
    promise.job(|| resume_unwind(Box::new((PanicsOnDrop, payload.clone()))))();
    let failure = failure_of(&latch);
    assert_eq!((failure.reason(), failure.panic_message()), (&Reason::Panicked, None));
    drop((failure, latch));
    assert_eq!(Arc::strong_count(&payload), 1);
}

#[test]
fn the_work_goes_on_when_every_waiter_and_every_handle_has_gone() {
    let _watchdog = watchdog();
    let gate = Latch::new(1);
    let ran = Latch::new(2);
    let (promise, latch) = ResultLatch::<bool>::new();
    let mut run = Pending::new(promise.run(gate.wait().map(|()| Ok(ran.count_down()))));
    drop(Pending::new(latch.wait_owned()));
    run.assert_asleep();
    gate.count_down();
    run.finish();

    let (promise, _) = ResultLatch::<bool>::new();
    promise.job(|| Ok(ran.count_down()))();
    assert!(ran.is_open());
}

#[test]
fn a_panic_in_dropping_a_result_that_nobody_wants_is_caught() {
    let _watchdog = watchdog();
    let results = Arc::new(());
    let unwanted = || ResultLatch::<(PanicsOnDrop, Arc<()>)>::new().0;
    now(unwanted().run(ready(Ok((PanicsOnDrop, results.clone())))));
    unwanted().job(|| Ok((PanicsOnDrop, results.clone())))();
    assert_eq!(Arc::strong_count(&results), 1);
}

#[test]
fn work_whose_promise_has_given_a_result_does_not_replace_it() {
    let _watchdog = watchdog();
    for (ending, _) in ENDINGS {
        let (promise, latch) = Number::new();
        assert!(promise.try_finish(Ok(1)));
        ending(promise, Box::new(()));
        assert_eq!(latch.get(), Some(Ok(&1)));
    }
}
