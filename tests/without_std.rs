//! `FanIn` with `alloc` alone: `cargo test --no-default-features --test without_std`. It passes with
//! `std` too, where a panic is reported as one.

mod support;

use futures::StreamExt;
use latchwork::{FanIn, NoResult, Reason};
use std::future::{pending, ready};
use support::{Pending, fail, now, panic_of, watchdog};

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
fn a_panic_goes_on_and_is_reported_as_far_as_it_can_be_told() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    let run = work.ticket().run(async { fail("bad input") });
    assert_eq!(panic_of(|| now(run)), "bad input");
    let failure = now(work.all()).unwrap_err();
    let expected = if cfg!(feature = "std") {
        (&Reason::Panicked, Some("bad input"))
    } else {
        (&Reason::Abandoned, None)
    };
    assert_eq!((failure.reason(), failure.panic_message()), expected);
}
