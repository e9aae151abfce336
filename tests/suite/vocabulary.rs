//! `timeout`, `deadline` and `timeout_with`, and what `unless` has in common with them.

use crate::support::probe::{Probe, Step};
use crate::support::{
    LONG, Pending, SHORT, fail, now, panic_of, poll, until, watchdog, with_parties,
};
use futures::executor::block_on;
use futures::future::FusedFuture;
use latchwork::{Barrier, Cancelled, Latch, OnCancel, ResultLatch, Semaphore, TimedOut, WaitGroup};
use std::future::{pending, ready};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

#[test]
fn every_way_of_giving_up_works_on_every_primitive() {
    let _watchdog = watchdog();
    macro_rules! gives_up {
        ($wait:expr) => {
            let start = Instant::now();
            assert_eq!($wait.timeout(SHORT).block().err(), Some(TimedOut));
            assert_eq!(block_on($wait.timeout(SHORT)).err(), Some(TimedOut));
            assert_eq!(block_on($wait.deadline(Instant::now() + SHORT)).err(), Some(TimedOut));
            assert!(start.elapsed() >= 3 * SHORT);
            assert_eq!(now($wait.timeout(Duration::ZERO)).err(), Some(TimedOut));
            assert_eq!($wait.deadline(start).block().err(), Some(TimedOut));
            assert_eq!(now($wait.timeout_with(ready(7))).err(), Some(TimedOut));
            assert_eq!($wait.timeout_with(async {}).block().err(), Some(TimedOut));
            assert_eq!(now($wait.unless(ready(()))).err(), Some(Cancelled));
            assert_eq!($wait.unless(smol::future::yield_now()).block().err(), Some(Cancelled));
        };
    }
    let latch = Latch::new(1);
    let group = WaitGroup::new();
    let semaphore = Semaphore::new(1);
    let _token = group.enter();
    let (_promise, result) = ResultLatch::<()>::new();
    let barrier = Barrier::new(2).on_cancel(OnCancel::Withdraw);
    let (phaser, [mut party, _absent]) = with_parties();
    gives_up!(party.wait());
    gives_up!(phaser.wait_past(0));
    gives_up!(latch.wait());
    gives_up!(result.wait());
    gives_up!(result.clone().wait_owned());
    gives_up!(group.wait());
    gives_up!(barrier.wait());
    gives_up!(semaphore.acquire(2));
    assert_eq!((barrier.waiting(), semaphore.waiting(), semaphore.available_permits()), (0, 0, 1));
}

#[test]
fn success_wins_when_both_are_ready() {
    let _watchdog = watchdog();
    let open = Latch::new(0);
    let latch = Latch::new(1);
    assert_eq!(now(open.wait().timeout(Duration::ZERO)), Ok(()));
    assert_eq!(now(open.wait().timeout_with(ready(()))), Ok(()));
    assert_eq!(now(latch.wait().timeout_with(async { latch.count_down() })), Ok(()));

    let semaphore = Semaphore::new(0);
    let granted = now(semaphore.acquire(1).timeout_with(async { semaphore.add_permits(1) }));
    assert_eq!(granted.unwrap().unwrap().count(), 1);

    let barrier = Barrier::new(2);
    let passed = now(barrier.wait().timeout_with(barrier.wait()));
    assert_eq!(passed.unwrap().unwrap().index(), 1);
}

#[test]
fn the_clock_starts_at_the_call() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let wait = latch.wait().timeout(SHORT);
    let called = Instant::now();
    until(|| called.elapsed() >= SHORT);
    assert_eq!(now(wait), Err(TimedOut));
}

#[test]
fn the_longest_timeout_waits_for_ever() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let waiter = Pending::new(latch.wait().timeout(Duration::MAX));
    let blocked =
        latch.wait().timeout_with(async { (pending::<()>().await, ()) }).timeout(Duration::MAX);
    std::thread::scope(|scope| {
        scope.spawn(|| latch.count_down());
        assert_eq!(blocked.block(), Ok(Ok(())));
    });
    assert_eq!(waiter.finish(), Ok(()));
}

#[test]
fn adapters_chain_in_either_order() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    assert_eq!(latch.wait().timeout_with(pending::<()>()).timeout(SHORT).block(), Err(TimedOut));
    assert_eq!(
        latch.wait().timeout(SHORT).timeout_with(pending::<()>()).block(),
        Ok(Err(TimedOut))
    );
    assert_eq!(now(latch.wait().unless(ready(())).timeout(LONG)), Ok(Err(Cancelled)));
    assert_eq!(now(latch.wait().timeout_with(ready(())).timeout(LONG)), Ok(Err(TimedOut)));
    assert_eq!(now(latch.wait().timeout(LONG).unless(ready(()))), Err(Cancelled));
    assert_eq!(now(latch.wait().timeout(LONG).timeout_with(ready(()))), Err(TimedOut));
    assert_eq!(latch.wait().timeout(SHORT).timeout(LONG).block(), Ok(Err(TimedOut)));
    assert_eq!(latch.wait().timeout(LONG).timeout(SHORT).block(), Err(TimedOut));
}

#[test]
fn a_wait_that_has_given_up_holds_nothing_even_before_it_is_dropped() {
    let _watchdog = watchdog();
    let semaphore = Semaphore::new(0);
    let stop = Latch::new(1);
    let probe = Probe::new();
    let mut waiter =
        Pending::with(semaphore.acquire(1).timeout(LONG).unless(stop.wait()), probe.clone());
    assert!(!waiter.future.is_terminated());
    stop.count_down();
    assert!(matches!(waiter.poll(), Poll::Ready(Err(Cancelled))));
    assert!(waiter.future.is_terminated());
    assert_eq!((semaphore.waiting(), probe.held()), (0, 0));
    assert!(panic_of(|| waiter.poll()).contains("polled again"));
}

#[test]
fn a_wait_that_succeeds_drops_its_timer() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let semaphore = Semaphore::new(0);
    let mut waiter = Pending::new(latch.wait().timeout_with(semaphore.acquire(1)));
    latch.count_down();
    assert_eq!(waiter.poll(), Poll::Ready(Ok(())));
    assert_eq!(semaphore.waiting(), 0);
}

#[test]
fn a_wait_is_terminated_once_it_has_finished() {
    let _watchdog = watchdog();
    let latch = Latch::new(0);
    let mut wait = latch.wait();
    assert!(!wait.is_terminated());
    assert!(poll(&mut wait, Waker::noop()).is_ready() && wait.is_terminated());
}

#[test]
fn the_timer_wakes_the_latest_waker_and_outlives_one_that_panics() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let mut wait = latch.wait().timeout(5 * SHORT);
    let old = Probe::new();
    let panicky = Probe::new().on(Step::Wake, || fail("on the timer thread"));
    if poll(&mut wait, &old.waker()).is_pending() && poll(&mut wait, &panicky.waker()).is_pending()
    {
        until(|| panicky.wakes() == 1);
        assert_eq!(now(wait), Err(TimedOut));
    }
    assert_eq!(block_on(latch.wait().timeout(SHORT)), Err(TimedOut));
}

#[tokio::test(start_paused = true)]
async fn a_timer_can_be_the_runtimes_own_clock() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let start = tokio::time::Instant::now();
    assert_eq!(latch.wait().timeout_with(tokio::time::sleep(LONG)).await, Err(TimedOut));
    assert!(start.elapsed() >= LONG);
}

#[tokio::test]
async fn a_signal_can_be_a_cancellation_token() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let token = tokio_util::sync::CancellationToken::new();
    let wait = latch.wait().unless(token.cancelled()).timeout(LONG);
    assert_eq!(tokio::join!(wait, async { token.cancel() }).0, Ok(Err(Cancelled)));
}
