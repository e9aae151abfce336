//! What a `SharedFailure` says.

use super::{Number, failure_of};
use crate::support::{fail, watchdog};
use latchwork::{Promise, Reason, ResultLatch, SharedFailure};
use std::error::Error;
use std::io;

fn after(end: impl FnOnce(Promise<u8, &'static str>)) -> SharedFailure<&'static str> {
    let (promise, latch) = Number::new();
    end(promise);
    failure_of(&latch)
}

#[test]
fn its_getters_and_its_text_follow_its_reason() {
    let _watchdog = watchdog();
    let refused = after(|promise| promise.finish(Err("refused")));
    let lost = after(drop);
    let panicked = after(|promise| promise.job(|| fail("a bug"))());
    let failures = [&refused, &lost, &panicked];
    assert_eq!(
        failures.map(SharedFailure::reason),
        [&Reason::Error("refused"), &Reason::Abandoned, &Reason::Panicked]
    );
    assert_eq!(failures.map(SharedFailure::error), [Some(&"refused"), None, None]);
    assert_eq!(failures.map(SharedFailure::is_panic), [false, false, true]);
    assert_eq!(failures.map(SharedFailure::panic_message), [None, None, Some("a bug")]);
    assert_eq!(
        failures.map(ToString::to_string),
        ["refused", "the work was abandoned", "the worker panicked: a bug"]
    );
}

#[test]
fn it_compares_and_prints_its_reason_and_its_panics_text() {
    let _watchdog = watchdog();
    let refused = |error| after(|promise| promise.finish(Err(error)));
    let panicked = |text: &str| after(|promise| promise.job(|| fail(text))());
    assert_eq!(refused("a"), refused("a"));
    assert_ne!(refused("a"), refused("b"));
    assert_eq!(panicked("a"), panicked("a"));
    assert_ne!(panicked("a"), panicked("b"));
    assert_ne!(panicked("a"), after(drop));
    assert!(format!("{:?}", refused("down")).contains(r#"Error("down")"#));
    assert!(format!("{:?}", panicked("a bug")).contains("a bug"));
}

#[test]
fn its_source_is_the_error_if_there_is_one() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<(), io::Error>::new();
    promise.finish(Err(io::ErrorKind::StorageFull.into()));
    let passed_on = anyhow::Error::from(failure_of(&latch));
    let cause = passed_on.root_cause().downcast_ref::<io::Error>().unwrap();
    assert_eq!(cause.kind(), io::ErrorKind::StorageFull);

    let (_, lost) = ResultLatch::<(), io::Error>::new();
    assert!(failure_of(&lost).source().is_none());
}

#[test]
fn its_text_has_the_causes_of_an_anyhow_error() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<(), anyhow::Error>::new();
    promise.finish(Err(anyhow::anyhow!("refused").context("no database")));
    assert_eq!(failure_of(&latch).to_string(), "no database: refused");
}
