//! Models of setting, cancelling and firing timeouts, in which one of the model's threads plays the
//! timer thread.
//!
//! Each deadline has passed or is a day away, so the real clock decides nothing. loom's sleeps
//! never time out: a timer thread that sleeps past a deadline is a deadlock.

use super::{WOKEN, model, probe, race};
use crate::wait::timer::system::{Driver, Registration};
use std::boxed::Box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// A moment before any driver was made.
static PAST: LazyLock<Instant> = LazyLock::new(Instant::now);

loom::lazy_static! {
    static ref DRIVER: Box<Driver> = {
        LazyLock::force(&PAST);
        Driver::new()
    };
}

fn driver() -> &'static Driver {
    &DRIVER
}

fn tomorrow() -> Instant {
    *PAST + Duration::from_secs(24 * 3_600)
}

/// A timeout that has been set.
struct Timeout {
    /// The id of the probe that the timeout wakes.
    id: usize,
    /// Dropping this cancels the timeout.
    registration: Registration,
}

fn set(shard: usize, deadline: Instant) -> Timeout {
    let (id, waker) = probe();
    Timeout { id, registration: driver().register(shard, deadline, waker) }
}

/// How many times the probe with this id has been woken.
fn wakes(id: usize) -> usize {
    WOKEN.with_borrow(|woken| woken.iter().filter(|woken| **woken == id).count())
}

/// Runs the timer thread until it has woken `count` wakers.
fn serve(count: usize) {
    let mut next_scan = None;
    while WOKEN.with_borrow(|woken| woken.len()) < count {
        next_scan = driver().sleep_and_scan(next_scan);
    }
}

#[test]
fn a_timeout_that_is_set_during_a_scan_fires() {
    for shard in [0, 1] {
        model(move || {
            let first = set(0, *PAST);
            let (second, ()) = race(move || set(shard, *PAST), || serve(2));
            assert_eq!((wakes(first.id), wakes(second.id)), (1, 1));
        });
    }
}

#[test]
fn a_short_timeout_is_not_held_up_by_a_long_one() {
    model(|| {
        let long = set(0, tomorrow());
        let (short, ()) = race(|| set(0, *PAST), || serve(1));
        assert_eq!((wakes(long.id), wakes(short.id)), (0, 1));
    });
}

#[test]
fn a_cancel_races_the_firing_and_spares_the_next_timeout() {
    model(|| {
        let Timeout { id: cancelled, registration } = set(0, *PAST);
        let next = set(0, *PAST);
        race(move || drop(registration), || driver().sleep_and_scan(None));
        assert!(wakes(cancelled) <= 1);
        assert_eq!(wakes(next.id), 1);
    });
}

/// The second timeout relies on the scan that the first asked for, unless that scan is over.
#[test]
fn a_timeout_that_replaces_a_cancelled_one_fires() {
    model(|| {
        let Timeout { id: cancelled, registration } = set(0, *PAST);
        drop(registration);
        let (second, ()) = race(|| set(0, *PAST), || serve(1));
        assert_eq!((wakes(cancelled), wakes(second.id)), (0, 1));
    });
}
