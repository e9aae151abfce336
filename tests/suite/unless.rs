//! `unless`, and the `Wait` trait.

use crate::support::probe::{Probe, Step};
use crate::support::subject::{BuiltLatch, Subject};
use crate::support::{LONG, Pending, now, panic_of, poll, watchdog};
use futures::FutureExt;
use latchwork::{
    Barrier, Broken, Cancelled, Latch, OnCancel, Semaphore, TimedOut, Wait, WaitGroup,
};
use std::future::{pending, poll_fn, ready};
use std::sync::Arc;
use std::task::Poll;
use std::thread;
use std::time::{Duration, Instant};

/// Opens `stop`, after which the wait must be ready and hold no waker.
fn stopped<F: Future + Unpin>(mut waiter: Pending<F>, stop: &Latch) -> F::Output {
    stop.count_down();
    let Poll::Ready(output) = waiter.poll() else {
        panic!("the signal has come, and it is still pending");
    };
    assert_eq!(waiter.probe.held(), 0);
    output
}

#[test]
fn a_signal_that_has_come_wins_over_a_wait_that_is_ready() {
    let _watchdog = watchdog();
    let semaphore = Semaphore::new(3);
    let open = Latch::new(0);
    let group = WaitGroup::new();
    assert_eq!(now(semaphore.acquire(1).unless(open.wait())).err(), Some(Cancelled));
    assert_eq!(semaphore.available_permits(), 3);
    assert_eq!(now(open.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!(group.wait().unless(ready(())).block(), Err(Cancelled));
    assert_eq!(now(open.wait().unless(pending::<()>())), Ok(()));
}

#[test]
fn a_signal_that_has_come_keeps_the_wait_out_of_the_queue() {
    let _watchdog = watchdog();
    let probe = Probe::new().on(Step::Clone, || panic!("it queued"));
    let semaphore = Semaphore::new(0);
    let built = BuiltLatch::holding(0);
    assert!(poll(&mut semaphore.acquire(1).unless(ready(())), &probe.waker()).is_ready());
    assert!(poll(&mut built.acquire(()).unless(ready(())), &probe.waker()).is_ready());
    assert!(poll(&mut Latch::new(1).wait().unless(ready(())), &probe.waker()).is_ready());
}

#[test]
fn a_permit_that_was_granted_goes_to_the_next_waiter() {
    let _watchdog = watchdog();
    let semaphore = Semaphore::new(0);
    let stop = Latch::new(1);
    let first = Pending::new(semaphore.acquire(1).timeout(LONG).unless(stop.wait()));
    let mut second = Pending::new(semaphore.acquire(1));
    semaphore.add_permits(1);
    second.assert_asleep();
    assert_eq!(stopped(first, &stop).err(), Some(Cancelled));
    assert_eq!(second.finish().unwrap().count(), 1);
}

#[test]
fn the_signal_wins_over_a_latch_that_opened_and_a_semaphore_that_closed() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let semaphore = Semaphore::new(0);
    let stop = Latch::new(1);
    let opened = Pending::new(latch.wait().unless(stop.wait()));
    let closed = Pending::new(semaphore.acquire(1).unless(stop.wait()));
    latch.count_down();
    semaphore.close();
    assert_eq!(stopped(opened, &stop), Err(Cancelled));
    assert_eq!(stopped(closed, &stop).err(), Some(Cancelled));
}

#[test]
fn what_cannot_be_undone_still_succeeds() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    let built = BuiltLatch::holding(0);
    let stop = Latch::new(1);
    let party = Pending::new(barrier.wait().unless(stop.wait()));
    let granted = Pending::new(built.acquire(()).unless(stop.wait()));
    now(barrier.wait()).unwrap();
    built.fire();
    assert_eq!(stopped(party, &stop).unwrap().unwrap().index(), 1);
    assert_eq!(stopped(granted, &stop), Ok(0));
    assert!(!barrier.is_broken());
}

#[test]
fn a_party_stays_for_an_action_that_is_running() {
    let _watchdog = watchdog();
    let running = Arc::new(Latch::new(1));
    let may_end = Arc::new(Latch::new(1));
    let theirs = (running.clone(), may_end.clone());
    let barrier = Barrier::with_action(2, move || {
        theirs.0.count_down();
        theirs.1.wait_blocking();
    });
    let stop = Latch::new(1);
    let mut party = Pending::new(barrier.wait().unless(stop.wait()));
    thread::scope(|scope| {
        scope.spawn(|| barrier.wait_blocking());
        running.wait_blocking();
        stop.count_down();
        party.probe = Probe::new();
        party.assert_asleep();
        may_end.count_down();
    });
    assert_eq!(party.finish().unwrap().unwrap().index(), 1);
}

#[test]
fn a_signal_before_the_first_poll_breaks_a_barrier_only_if_that_is_its_policy() {
    let _watchdog = watchdog();
    let breaks = Barrier::new(2);
    let withdraws = Barrier::new(2).on_cancel(OnCancel::Withdraw);
    let failed = Pending::new(breaks.wait());
    let mut kept = Pending::new(withdraws.wait());
    assert_eq!(now(breaks.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!(now(withdraws.wait().unless(ready(()))), Err(Cancelled));
    assert_eq!((failed.finish(), breaks.is_broken()), (Err(Broken), true));
    kept.assert_asleep();
    assert_eq!((withdraws.waiting(), withdraws.is_broken()), (1, false));
}

#[test]
fn an_outer_adapter_does_not_let_a_success_past_the_signal() {
    let _watchdog = watchdog();
    let semaphore = Semaphore::new(0);
    let stop = Latch::new(1);
    let both = async { (stop.count_down(), semaphore.add_permits(1)) };
    let result = now(semaphore.acquire(1).unless(stop.wait()).timeout_with(both));
    assert_eq!(result.unwrap().err(), Some(Cancelled));
    assert_eq!(semaphore.available_permits(), 1);
}

#[test]
fn it_drops_its_signal_when_it_ends_and_cannot_be_polled_again() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let semaphore = Semaphore::new(0);
    let mut waiter = Pending::new(latch.wait().unless(semaphore.acquire(1).map(drop)));
    latch.count_down();
    assert_eq!((waiter.poll(), semaphore.waiting()), (Poll::Ready(Ok(())), 0));
    assert!(panic_of(|| waiter.poll()).contains("polled again"));
}

#[test]
fn a_generic_function_has_the_whole_vocabulary() {
    let _watchdog = watchdog();
    fn every_way<W: Wait>(wait: impl Fn() -> W) -> [Option<W::Outcome>; 6] {
        [
            Some(now(async { wait().await })),
            Some(wait().block()),
            now(wait().timeout(LONG)).ok(),
            wait().deadline(Instant::now()).block().ok(),
            now(wait().timeout_with(ready(()))).ok(),
            now(wait().unless(ready(()))).ok(),
        ]
    }
    let open = Latch::new(0);
    let shut = Latch::new(1);
    let ready = Some(());
    assert_eq!(every_way(|| open.wait()), [ready, ready, ready, ready, ready, None]);
    let late = Some(Err(TimedOut));
    assert_eq!(
        every_way(|| shut.wait().timeout(Duration::ZERO)),
        [late, late, late, late, late, None]
    );
}

#[test]
fn a_signal_that_keeps_waking_itself_does_not_starve_the_wait() {
    let _watchdog = watchdog();
    let restless = poll_fn(|cx| {
        cx.waker().wake_by_ref();
        Poll::Pending
    });
    assert_eq!(Latch::new(0).wait().unless(restless).block(), Ok(()));
}

#[test]
fn the_signal_wakes_the_latest_waker() {
    let _watchdog = watchdog();
    let shut = Latch::new(1);
    let stop = Latch::new(1);
    let mut waiter = Pending::new(shut.wait().unless(stop.wait()));
    let old = std::mem::take(&mut waiter.probe);
    waiter.assert_asleep();
    stop.count_down();
    assert_eq!(waiter.finish(), Err(Cancelled));
    assert_eq!((old.wakes(), old.held()), (0, 0));
}
