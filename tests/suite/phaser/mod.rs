//! The behaviour of `Phaser` and `Party`.

mod endings;
mod property;

use crate::support::probe::{Probe, Step};
use crate::support::{
    LONG, Pending, arrive_and_leave, fail, now, panic_of, poll, size_or, watchdog, with_parties,
};
use futures::future::FusedFuture;
use latchwork::{Broken, Cancelled, Latch, Phaser, TimedOut};
use std::future::ready;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::task::{Poll, Waker};
use std::thread;
use std::time::Duration;

fn counts(phaser: &Phaser) -> (u64, usize, usize) {
    (phaser.phase(), phaser.parties(), phaser.arrived())
}

#[test]
fn zero_parties_or_too_many_panics() {
    let _watchdog = watchdog();
    for parties in [0, (1 << 24) + 1, usize::MAX] {
        assert!(panic_of(|| Phaser::new(parties)).contains("part"));
    }
}

#[test]
fn a_phase_ends_when_every_party_has_arrived() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b, mut c]) = with_parties();
    for phase in 0..10 {
        let mut waits = [Pending::new(a.wait()), Pending::new(b.wait())];
        assert_eq!(counts(&phaser.clone()), (phase, 3, 2));
        waits.iter_mut().for_each(Pending::assert_asleep);
        assert_eq!(c.wait_blocking(), Ok(phase + 1));
        assert_eq!(waits.map(Pending::finish), [Ok(phase + 1); 2]);
    }
    assert_eq!(
        format!("{phaser:?}"),
        "Phaser { phase: 10, parties: 3, arrived: 0, broken: false }"
    );
}

#[test]
fn arriving_twice_in_one_phase_counts_once() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b]) = with_parties();
    assert_eq!((a.arrive(), a.arrive(), counts(&phaser)), (0, 0, (0, 2, 1)));
    assert_eq!((b.arrive(), a.arrive(), counts(&phaser)), (0, 1, (1, 2, 1)));
    // Each wait completes its party's latest arrival.
    assert_eq!(now(b.wait()), Ok(1));
    let wait = Pending::new(a.wait());
    assert_eq!((b.arrive(), wait.finish()), (1, Ok(2)));
}

#[test]
fn a_wait_that_is_given_up_leaves_the_arrival_standing() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b]) = with_parties();
    drop(a.wait());
    assert_eq!(now(a.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!(phaser.arrived(), 0, "neither was polled");
    drop(Pending::new(a.wait()));
    assert_eq!(a.wait().timeout(Duration::ZERO).block(), Err(TimedOut));
    assert_eq!(now(a.wait().timeout_with(ready(()))), Err(TimedOut));
    assert_eq!(counts(&phaser), (0, 2, 1));
    b.arrive();
    assert_eq!(now(a.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!((now(a.wait()), counts(&phaser)), (Ok(1), (1, 2, 0)));
}

#[test]
fn a_phase_that_ends_as_the_timer_fires_completes_the_wait_once() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b]) = with_parties();
    assert_eq!(now(a.wait().timeout_with(async { b.arrive() })), Ok(Ok(1)));
    Pending::new(a.wait().timeout(LONG)).assert_asleep();
    assert_eq!(counts(&phaser), (1, 2, 1));
}

#[test]
fn a_party_may_leave_before_or_after_arriving() {
    let _watchdog = watchdog();
    let (phaser, [mut stays, mut arrived, due]) = with_parties();
    let mut wait = Pending::new(stays.wait());
    arrived.arrive();
    arrived.leave();
    wait.assert_asleep();
    assert_eq!(counts(&phaser), (0, 2, 1));
    due.leave();
    assert_eq!((wait.finish(), counts(&phaser)), (Ok(1), (1, 1, 0)));
}

#[test]
fn a_party_that_never_waited_for_its_arrival_is_due_in_the_next_phase() {
    let _watchdog = watchdog();
    let (phaser, [mut stays, mut leaves]) = with_parties();
    leaves.arrive();
    assert_eq!(now(stays.wait()), Ok(1));
    let wait = Pending::new(stays.wait());
    leaves.leave();
    assert_eq!((wait.finish(), counts(&phaser)), (Ok(2), (2, 1, 0)));
}

#[test]
fn parties_that_leave_at_different_phases_hold_nobody_up() {
    let _watchdog = watchdog();
    let (phaser, parties) = with_parties::<3>();
    thread::scope(|scope| {
        for (mut party, steps) in parties.into_iter().zip([1, 50, 20]) {
            scope.spawn(move || {
                (1..=steps).for_each(|phase| assert_eq!(party.wait_blocking(), Ok(phase)));
                party.leave();
            });
        }
    });
    assert_eq!(counts(&phaser), (50, 0, 0));
}

#[test]
fn a_late_party_joins_the_current_phase() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b]) = with_parties();
    let mut wait = Pending::new(a.wait());
    let mut late = phaser.register();
    b.arrive();
    wait.assert_asleep();
    assert_eq!((late.arrive(), wait.finish()), (0, Ok(1)));
    assert_eq!(phaser.register().arrive(), 1);
}

#[test]
fn an_onlooker_waits_for_any_phase_and_is_told_the_current_one() {
    let _watchdog = watchdog();
    let (phaser, [mut party]) = with_parties();
    let next = Pending::new(phaser.wait_past(0));
    let mut ahead = phaser.wait_past(5);
    let never = Pending::new(phaser.wait_past(u64::MAX));
    let mut probe = Probe::new();
    for _ in 0..6 {
        probe = Probe::new();
        assert!(poll(&mut ahead, &probe.waker()).is_pending());
        party.arrive();
    }
    assert_eq!((probe.wakes(), poll(&mut ahead, Waker::noop())), (1, Poll::Ready(Ok(6))));
    assert!(ahead.is_terminated());
    assert!(panic_of(|| poll(&mut ahead, Waker::noop())).contains("polled again"));
    assert_eq!((next.finish(), now(phaser.wait_past(2))), (Ok(6), Ok(6)));
    phaser.abort();
    assert_eq!(never.finish(), Err(Broken));
}

#[test]
fn aborting_fails_every_phase_that_had_not_ended() {
    let _watchdog = watchdog();
    let (phaser, [mut slow, mut fast]) = with_parties();
    let passed = Pending::new(slow.wait());
    assert_eq!(now(fast.wait()), Ok(1));
    let caught = Pending::new(fast.wait());
    let ahead = Pending::new(phaser.wait_past(2));
    phaser.abort();
    assert_eq!([passed.finish(), caught.finish()], [Ok(1), Err(Broken)]);
    assert_eq!((ahead.finish(), now(phaser.wait_past(0))), (Err(Broken), Ok(1)));
    assert_eq!((slow.arrive(), now(slow.wait())), (1, Err(Broken)));
    assert_eq!(now(phaser.register().wait()), Err(Broken));
    slow.leave();
    assert_eq!((phaser.is_broken(), counts(&phaser)), (true, (1, 1, 1)));
}

#[test]
fn a_waker_that_panics_costs_the_last_party_nothing() {
    let _watchdog = watchdog();
    let (phaser, [mut a, mut b]) = with_parties();
    let other = Pending::with(a.wait(), Probe::new().on(Step::Wake, || fail("waker")));
    assert_eq!(panic_of(|| now(b.wait())), "waker");
    assert_eq!((other.finish(), now(b.wait()), counts(&phaser)), (Ok(1), Ok(1), (1, 2, 0)));
}

#[test]
#[cfg_attr(miri, ignore = "the limit is too far away for an interpreter")]
fn one_party_too_many_panics_and_changes_nothing() {
    let _watchdog = watchdog();
    const LIMIT: usize = 1 << 24;
    // Kept where the leak checker can see it, since forgotten parties never free it.
    static PHASER: LazyLock<Phaser> = LazyLock::new(|| {
        let (phaser, [first]) = with_parties();
        std::mem::forget(first);
        phaser
    });
    (2..LIMIT).for_each(|_| std::mem::forget(PHASER.register()));
    let mut last = PHASER.register();
    last.arrive();
    assert!(panic_of(|| PHASER.register()).contains("more than 16777216 parties"));
    assert_eq!((PHASER.is_broken(), counts(&PHASER)), (false, (0, LIMIT, 1)));
    last.leave();
    assert_eq!(arrive_and_leave(PHASER.register()), 0);
}

#[test]
fn parties_that_come_and_go_never_let_anyone_pass_early() {
    let _watchdog = watchdog();
    const PHASES: u64 = size_or(5_000, 30) as u64;
    let (phaser, steady) = with_parties::<2>();
    let reached = [AtomicU64::new(0), AtomicU64::new(0)];
    let done = Latch::new(2);
    let check = |passed: u64| assert!(reached.iter().all(|phase| phase.load(Relaxed) >= passed));
    thread::scope(|scope| {
        for (mut party, reached) in steady.into_iter().zip(&reached) {
            let guard = done.guard();
            scope.spawn(move || {
                let _guard = guard;
                for phase in 0..PHASES {
                    reached.store(phase + 1, Relaxed);
                    assert_eq!(party.wait_blocking(), Ok(phase + 1));
                    check(phase + 1);
                }
                reached.store(u64::MAX, Relaxed);
                party.leave();
            });
        }
        for waits in [false, true].into_iter().cycle().take_while(|_| !done.is_open()) {
            let mut visitor = phaser.register();
            let phase = phaser.phase();
            // A visitor that comes after the steady parties have left finds the phaser broken.
            if waits && !phaser.is_broken() {
                assert_eq!(visitor.wait_blocking(), Ok(phase + 1));
                check((phase + 1).min(PHASES));
            }
            visitor.leave();
        }
    });
}
