//! Awaited timeouts. A program of its own, since some of these wakers hold up the timer thread.

mod support;

use futures::executor::block_on;
use latchwork::{Latch, LatchWait, TimedOut, Timeout};
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::thread;
use std::time::{Duration, Instant};
use support::probe::{Probe, Step};
use support::{LONG, Pending, SHORT, fail, now, panic_of, poll, size, size_or, until, watchdog};

const DAY: Duration = Duration::from_secs(24 * 3_600);

static CLOSED: Latch = Latch::new(1);

type Timed = Timeout<LatchWait<'static>>;

/// A short timeout that holds the probe's waker. One that ran out before its first poll is retried.
fn about_to_fire(probe: &Probe) -> Timed {
    loop {
        let mut wait = CLOSED.wait().timeout(SHORT);
        if poll(&mut wait, &probe.waker()).is_pending() {
            return wait;
        }
    }
}

fn assert_a_timeout_fires() {
    let probe = Probe::new();
    let future = about_to_fire(&probe);
    until(|| probe.wakes() > 0);
    assert_eq!(Pending { future, probe }.finish(), Err(TimedOut));
}

/// Takes and releases the lock of this thread's timeouts.
fn set_and_cancel() {
    Pending::new(CLOSED.wait().timeout(LONG));
}

#[test]
fn short_and_long_timeouts_in_any_order_from_several_threads() {
    let _watchdog = watchdog();
    let set_many = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut short = Vec::new();
        let mut long = Vec::new();
        for _ in 0..size_or(40, 2) {
            for _ in 0..random.usize(1..size_or(100, 10)) {
                let length = Duration::from_micros(random.u64(1_000..3_000));
                let mut wait = CLOSED.wait().timeout(length);
                let probe = Probe::new();
                match random.u8(..4) {
                    0 if poll(&mut wait, &probe.waker()).is_pending() => short.push((wait, probe)),
                    1 => long.push(Pending::new(CLOSED.wait().timeout(DAY))),
                    // Cancelling makes the timer move the entries that remain.
                    2 if !long.is_empty() => drop(long.swap_remove(random.usize(..long.len()))),
                    _ => set_and_cancel(),
                }
            }
            for (future, probe) in short.drain(..) {
                until(|| probe.wakes() > 0);
                assert_eq!(Pending { future, probe }.finish(), Err(TimedOut));
            }
        }
        for mut waiter in long {
            waiter.assert_asleep();
            drop(waiter.future);
            assert_eq!(waiter.probe.held(), 0);
        }
    };
    // More threads than the timer has shards, so that some share one.
    thread::scope(|scope| (0..20).for_each(|seed| _ = scope.spawn(move || set_many(seed))));
}

#[test]
fn a_waker_is_never_woken_before_its_deadline() {
    let _watchdog = watchdog();
    let start = Instant::now() + SHORT;
    let (sender, woken) = std::sync::mpsc::channel();
    let set = |step| {
        let deadline = start + Duration::from_micros(37) * step;
        let sender = sender.clone();
        let report = move || sender.send(Instant::now() >= deadline).unwrap();
        let mut wait = CLOSED.wait().deadline(deadline);
        let probe = Probe::new();
        poll(&mut wait, &probe.on(Step::Wake, report).waker()).is_pending().then_some(wait)
    };
    let waits: Vec<_> = (0..size(1_000) as u32).rev().filter_map(set).collect();
    assert!(woken.iter().take(waits.len()).all(|in_time| in_time));
}

#[test]
fn the_largest_instant_is_a_deadline_like_any_other() {
    let _watchdog = watchdog();
    let mut last = Instant::now();
    let mut step = Duration::MAX;
    while !step.is_zero() {
        match last.checked_add(step) {
            Some(later) => last = later,
            None => step /= 2,
        }
    }
    let latch = Latch::new(1);
    let far = [last, last - DAY, Instant::now() + 100_000 * DAY];
    let waiters = far.map(|deadline| Pending::new(latch.wait().deadline(deadline)));
    assert_a_timeout_fires();
    let blocked = latch.wait().deadline(last).timeout_with(CLOSED.wait().timeout(SHORT));
    assert_eq!(blocked.block(), Err(TimedOut));
    latch.count_down();
    waiters.into_iter().for_each(|waiter| assert_eq!(waiter.finish(), Ok(())));
}

#[test]
fn a_new_waker_releases_the_old_one_at_once() {
    let _watchdog = watchdog();
    let mut first = Pending::new(CLOSED.wait().timeout(LONG));
    let second = Probe::new();
    let held = first.probe.held();
    assert!(poll(&mut first.future, &second.waker()).is_pending());
    assert_eq!((first.probe.held(), second.held()), (0, held));
    assert!(first.poll().is_pending());
    assert_eq!((first.probe.held(), second.held()), (held, 0));
}

#[test]
fn later_timeouts_fire_after_a_waker_panics() {
    let _watchdog = watchdog();
    struct PanicsWhenDropped;
    impl Drop for PanicsWhenDropped {
        fn drop(&mut self) {
            // This second payload is forgotten, so it has no size for a sanitizer to call a leak.
            std::panic::resume_unwind(Box::new(()));
        }
    }
    let panics: [fn(); 2] =
        [|| fail("the waker"), || std::panic::resume_unwind(Box::new(PanicsWhenDropped))];
    for panic in panics {
        let probe = Probe::new().on(Step::Wake, panic);
        let wait = about_to_fire(&probe);
        until(|| probe.wakes() > 0);
        assert_eq!(now(wait), Err(TimedOut));
        assert_a_timeout_fires();
    }
}

#[test]
fn later_timeouts_fire_once_a_blocked_waker_returns() {
    let _watchdog = watchdog();
    let release = Arc::new(Latch::new(1));
    let later = Probe::new();
    let blocking = Probe::new().on(Step::Wake, {
        let release = release.clone();
        move || release.wait_blocking()
    });
    // A guard, so that a failure here does not leave the timer blocked for the other tests.
    let holding = release.guard();
    let first = about_to_fire(&blocking);
    until(|| blocking.wakes() > 0);

    // Meanwhile timeouts are set, cancelled, and seen to have run out by whoever polls them.
    let second = about_to_fire(&later);
    set_and_cancel();
    assert_eq!(now(first), Err(TimedOut));
    assert_eq!(CLOSED.wait().timeout(SHORT).block(), Err(TimedOut));

    drop(holding);
    until(|| later.wakes() > 0);
    assert_eq!(now(second), Err(TimedOut));
}

/// Runs `hook` when the timer's copy of a waker takes `step`. The latch's copy takes it first.
fn on_second(probe: &Probe, step: Step, hook: impl FnOnce() + Send + 'static) {
    let same = probe.clone();
    probe.on(step, move || _ = same.on(step, hook));
}

#[test]
fn a_waker_may_use_the_timer_as_it_is_cloned_and_dropped() {
    let _watchdog = watchdog();
    let probe = Probe::new();
    let ran = Arc::new(Latch::new(3));
    let hook = || {
        let ran = ran.clone();
        move || _ = (set_and_cancel(), ran.count_down())
    };
    on_second(&probe, Step::Clone, hook());
    let mut waiter = Pending::with(CLOSED.wait().timeout(LONG), probe.clone());
    on_second(&probe, Step::Drop, hook());
    assert!(poll(&mut waiter.future, Waker::noop()).is_pending());
    assert!(waiter.poll().is_pending());
    on_second(&probe, Step::Drop, hook());
    drop(waiter);
    assert!(ran.is_open());
}

#[test]
fn a_waker_may_drop_timeouts_as_it_is_woken() {
    let _watchdog = watchdog();
    let other = Pending::new(CLOSED.wait().timeout(LONG));
    let probe = Probe::new().on(Step::Wake, move || drop(other.future));
    let _wait = about_to_fire(&probe);
    until(|| other.probe.held() == 0);
    assert_a_timeout_fires();
}

#[test]
fn a_waker_that_panics_as_it_is_cloned_leaves_the_timeout_usable() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let probe = Probe::new();
    let mut wait = latch.wait().timeout(LONG);
    on_second(&probe, Step::Clone, || fail("clone"));
    assert_eq!(panic_of(|| poll(&mut wait, &probe.waker())), "clone");
    assert_eq!(poll(&mut wait, &probe.waker()), Poll::Pending);
    assert_eq!(probe.held(), 2, "one for the latch and one for the timer");
    assert_eq!(block_on(latch.wait().timeout(SHORT)), Err(TimedOut));
}
