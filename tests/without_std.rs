//! The crate with `alloc` alone: `cargo test --no-default-features --test without_std`. These tests
//! pass with `std` too, where a panic is reported as one.

#[path = "suite/phaser/endings.rs"]
mod phaser;
#[path = "suite/result_latch/opening.rs"]
mod result_latch;
mod support;

use futures::StreamExt;
use latchwork::{FanIn, NoResult, Reason};
use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use support::handles::{Handles, inline};
use support::{Pending, drain, fail, now, watchdog};

#[test]
fn every_wait_works() {
    let _watchdog = watchdog();
    let mut numbers = FanIn::<usize, NoResult>::new();
    let [a, b, c, d, e] = ["a", "b", "c", "d", "e"].map(|name| numbers.named_ticket(name));
    let room = Pending::new(numbers.pending_below(5));
    now(b.run(ready(Ok(1))));
    assert_eq!(room.finish(), Ok(()));
    let first = Pending::new(numbers.next_in_order());
    std::thread::spawn(|| a.finish(Ok(0))).join().unwrap();
    assert_eq!(first.finish(), Some(Ok(0)));
    assert_eq!(now(numbers.at_least(1)), Ok(vec![1]));
    let all = Pending::new(numbers.all());
    drop(c);
    assert_eq!(all.finish().unwrap_err().into_error().name(), Some("c"));
    let hanging = Pending::new(d.run(pending()));
    numbers.cancel();
    hanging.finish();
    e.finish(Ok(4));
    assert!(matches!(now(numbers.into_stream().collect::<Vec<_>>())[..], [Err(_), Ok(4)]));
}

#[test]
fn a_panic_is_caught_only_with_std_and_is_a_failure_either_way() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    let run = work.ticket().run(async { fail("bad input") });
    let went_on = catch_unwind(AssertUnwindSafe(|| now(run))).is_err();
    let failure = now(work.all()).unwrap_err();
    let expected = if cfg!(feature = "std") {
        (false, &Reason::Panicked, Some("bad input"))
    } else {
        (true, &Reason::Abandoned, None)
    };
    assert_eq!((went_on, failure.reason(), failure.panic_message()), expected);
}

#[test]
fn spawn_and_job_work() {
    let _watchdog = watchdog();
    let executor = smol::Executor::new();
    let mut numbers = FanIn::<usize, NoResult>::new();
    numbers.spawn(|task| executor.spawn(task), ready(Ok(0)));
    numbers.ticket().job(|ticket| Ok(ticket.index()))();
    numbers.spawn_named("hangs", |task| executor.spawn(task), pending());
    while executor.try_tick() {}
    assert_eq!(drain(&mut numbers), [Ok(1), Ok(0)]);
    numbers.cancel();
    while executor.try_tick() {}
    assert!(now(numbers.all()).unwrap_err().into_error().is_cancelled());
}

/// Without `std` each panic reaches the caller, who can try again.
#[test]
fn handles_that_panic_as_they_are_dropped_cost_no_result() {
    let _watchdog = watchdog();
    type Take = fn(&mut FanIn<usize>) -> Vec<usize>;
    let takes: [Take; 5] = [
        |numbers| now(numbers.all()).unwrap(),
        |numbers| now(numbers.at_least(3)).unwrap(),
        |numbers| now(numbers.settled()).into_iter().flatten().collect(),
        |numbers| now(numbers.next_finished()).into_iter().flatten().collect(),
        |numbers| now(numbers.next_in_order()).into_iter().flatten().collect(),
    ];
    for take in takes {
        let handles = Handles::default();
        let mut numbers = FanIn::new();
        for number in 0..6 {
            let handle = if number < 2 { handles.make_panicking() } else { handles.make() };
            numbers.spawn(inline(handle), ready(Ok(number)));
        }
        let mut taken = Vec::new();
        let mut panics = 0;
        while !numbers.is_empty() {
            match catch_unwind(AssertUnwindSafe(|| take(&mut numbers))) {
                Ok(values) => taken.extend(values),
                Err(_) => panics += 1,
            }
        }
        assert_eq!(taken, [0, 1, 2, 3, 4, 5]);
        assert_eq!(panics, if cfg!(feature = "std") { 0 } else { 2 });
        assert_eq!(handles.live(), 0);
    }
}
