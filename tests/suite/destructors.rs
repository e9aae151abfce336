//! A wait that ends keeps its result, even if dropping its signal, its timer or that timer's waker
//! panics.

use crate::support::drops::{PanicsOnDrop, owning};
use crate::support::probe::{Probe, Step};
use crate::support::{LONG, Pending, fail, now, watchdog};
use latchwork::{Cancelled, FanIn, Latch, Semaphore, TimedOut};
use std::task::Poll;

/// A signal or a timer that never fires, and whose destructor panics.
fn quiet() -> impl Future<Output = ()> + Unpin {
    owning(PanicsOnDrop, Poll::Pending)
}

/// A signal or a timer that has fired, and whose destructor panics.
fn fired() -> impl Future<Output = ()> + Unpin {
    owning(PanicsOnDrop, Poll::Ready(()))
}

fn with_a_result() -> FanIn<u8> {
    let mut numbers = FanIn::new();
    numbers.ticket().finish(Ok(7));
    numbers
}

#[test]
fn a_success_is_returned() {
    let _watchdog = watchdog();
    assert_eq!(now(with_a_result().all().unless(quiet())), Ok(Ok(vec![7])));
    assert_eq!(now(with_a_result().all().timeout_with(quiet())), Ok(Ok(vec![7])));
    assert_eq!(with_a_result().all().unless(quiet()).block(), Ok(Ok(vec![7])));
    let nested = now(with_a_result().all().unless(quiet()).timeout_with(quiet()));
    assert_eq!(nested, Ok(Ok(Ok(vec![7]))));
}

#[test]
fn a_wait_that_gives_up_says_so_and_takes_nothing() {
    let _watchdog = watchdog();
    let mut numbers = with_a_result();
    assert_eq!(now(numbers.all().unless(fired())), Err(Cancelled));
    assert_eq!(now(numbers.all()), Ok(vec![7]));

    let permits = Semaphore::new(1);
    assert_eq!(now(permits.acquire(2).timeout_with(fired())).err(), Some(TimedOut));
    assert_eq!((permits.available_permits(), permits.waiting()), (1, 0));
}

#[test]
fn an_outer_adapter_may_end_the_wait() {
    let _watchdog = watchdog();
    let shut = Latch::new(1);
    assert_eq!(now(shut.wait().unless(quiet()).timeout_with(fired())), Err(TimedOut));
    assert_eq!(now(shut.wait().timeout_with(quiet()).unless(fired())), Err(Cancelled));
}

/// Panics as the last waker of `probe` is dropped. The timer's is the last, after the wait's own.
fn panic_at_the_last_drop(probe: &Probe) {
    let same = probe.clone();
    probe.on(Step::Drop, move || match same.held() {
        0 => fail("the timer's waker"),
        _ => panic_at_the_last_drop(&same),
    });
}

#[test]
fn the_results_are_returned_if_the_timers_waker_panics_as_all_ends() {
    let _watchdog = watchdog();
    let mut numbers = with_a_result();
    let last = numbers.ticket();
    let all = Pending::new(numbers.all().timeout(LONG));
    last.finish(Ok(8));
    panic_at_the_last_drop(&all.probe);
    assert_eq!(all.finish(), Ok(Ok(vec![7, 8])));
}
