//! The differences that the porting page states, shown on both sides where the other is a crate.

use crate::support::{LONG, Pending, now, watchdog, with_parties};
use futures::FutureExt;
use futures::future::select_ok;
use latchwork::{Cancelled, FanIn, Latch, Reason, Semaphore, TimedOut, WaitGroup};
use std::future::{pending, ready};
use std::rc::Rc;
use tokio::time::{Instant, sleep, sleep_until};

#[test]
fn only_a_task_tracker_sees_a_zero_before_the_first_poll() {
    let _watchdog = watchdog();
    let tracker = tokio_util::task::TaskTracker::new();
    let group = WaitGroup::new();
    tracker.close();
    let tokens = (tracker.token(), group.enter());
    let theirs = tracker.wait();
    let ours = group.wait();
    drop(tokens);
    let _tokens = (tracker.token(), group.enter());
    assert_eq!((theirs.now_or_never(), ours.now_or_never()), (Some(()), None));
}

#[test]
fn only_tokios_request_for_nothing_passes_the_queue() {
    let _watchdog = watchdog();
    let theirs = tokio::sync::Semaphore::new(0);
    let ours = Semaphore::new(0);
    let _heads = (Pending::new(Box::pin(theirs.acquire())), Pending::new(ours.acquire(1)));
    assert!(now(theirs.acquire_many(0)).is_ok());
    assert!(ours.acquire(0).now_or_never().is_none());
}

#[test]
fn a_dropped_wait_still_counts_at_tokios_barrier() {
    let _watchdog = watchdog();
    let barrier = tokio::sync::Barrier::new(2);
    assert!(barrier.wait().now_or_never().is_none());
    assert!(now(barrier.wait()).is_leader());
}

#[test]
fn a_clone_of_crossbeams_group_counts_as_a_worker_and_so_does_a_clone_of_a_token() {
    let _watchdog = watchdog();
    let theirs = crossbeam_utils::sync::WaitGroup::new();
    let ours = WaitGroup::new();
    let token = ours.enter();
    let _clones = (theirs.clone(), token.clone());
    assert_eq!(format!("{theirs:?}"), "WaitGroup { count: 2 }");
    assert_eq!(ours.count(), 2);
}

/// Java's `arrive()` in one phase, and `arriveAndAwaitAdvance()` in the next.
#[test]
fn a_party_that_skipped_a_wait_must_arrive_again_before_the_next() {
    let _watchdog = watchdog();
    for arrives_again in [false, true] {
        let (_, [mut skipping, mut steady]) = with_parties();
        skipping.arrive();
        assert_eq!(now(steady.wait()), Ok(1));
        let mut second_phase = Pending::new(steady.wait());
        if arrives_again {
            skipping.arrive();
            assert_eq!(now(skipping.wait()), Ok(2));
            assert_eq!(second_phase.finish(), Ok(2));
        } else {
            assert_eq!(now(skipping.wait()), Ok(1));
            second_phase.assert_asleep();
        }
    }
}

/// Java's `awaitAdvanceInterruptibly` returns for such a phase, despite the interrupt.
#[test]
fn only_timeout_with_lets_a_wait_for_a_past_phase_succeed_after_the_signal() {
    let _watchdog = watchdog();
    let (phaser, [mut party]) = with_parties();
    party.arrive();
    assert_eq!(now(phaser.wait_past(0).timeout_with(ready(()))), Ok(Ok(1)));
    assert_eq!(now(phaser.wait_past(0).unless(ready(()))), Err(Cancelled));
}

#[test]
fn a_signal_ends_the_owners_wait_and_leaves_the_workers_to_cancel() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    let loser = work.ticket();
    work.ticket().finish(Ok(()));
    assert_eq!(now(work.at_least(1)), Ok(vec![()]));
    assert_eq!(now(work.all().unless(ready(()))), Err(Cancelled));
    assert!(!loser.is_cancelled());
    work.cancel();
    assert!(loser.is_cancelled());
}

#[test]
fn tokios_local_tasks_and_abort_handles_go_through_the_spawner() {
    let _watchdog = watchdog();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    tokio::task::LocalSet::new().block_on(&runtime, async {
        let mut numbers = FanIn::<u8>::new();
        let not_send = Rc::new(7);
        numbers.spawn(tokio::task::spawn_local, async move { Ok(*not_send) });
        let abort_at_once = |task| {
            let handle = tokio::spawn(task);
            handle.abort_handle().abort();
            handle
        };
        numbers.spawn(abort_at_once, pending());
        let [Ok(7), Err(aborted)] = &numbers.settled().await[..] else { panic!("a wrong result") };
        assert_eq!(aborted.reason(), &Reason::Abandoned);
        assert!(!aborted.is_cancelled());
    });
}

#[test]
fn smol_drops_tracked_work_whose_handle_is_dropped_and_the_wait_succeeds() {
    let _watchdog = watchdog();
    let ran = Latch::new(1);
    let group = WaitGroup::new();
    let executor = smol::Executor::new();
    drop(executor.spawn(group.track(async { ran.count_down() })));
    futures::executor::block_on(executor.run(group.wait()));
    assert!(!ran.is_open());
}

#[tokio::test]
async fn only_select_ok_takes_a_task_that_returned_an_error_for_a_success() {
    let _watchdog = watchdog();
    let work = || ready(Err::<(), _>("not found"));
    let (theirs, _) = select_ok([tokio::spawn(work())]).await.unwrap();
    assert_eq!(theirs, Err("not found"));

    let flattened = tokio::spawn(work()).map(Result::unwrap);
    assert!(select_ok([flattened]).await.is_err());
    let mut ours = FanIn::new();
    ours.spawn(tokio::spawn, work());
    assert!(ours.at_least(1).await.is_err());
}

/// errgroup's `Wait` gives the error that came first in time.
#[test]
fn only_all_gives_the_failure_that_came_first_in_time() {
    let _watchdog = watchdog();
    let failing_in_reverse = || {
        let mut group = FanIn::<(), &str>::new();
        let first_started = group.ticket();
        group.ticket().finish(Err("early"));
        first_started.finish(Err("late"));
        group
    };
    let from_all = now(failing_in_reverse().all()).unwrap_err();
    let from_settled = now(failing_in_reverse().settled()).remove(0).unwrap_err();
    assert_eq!(from_all.index(), 1);
    assert_eq!(from_settled.index(), 0);
}

#[tokio::test(start_paused = true)]
async fn under_a_paused_clock_only_tokios_sleep_stops_a_worker_that_is_too_slow() {
    let _watchdog = watchdog();
    let too_slow = || {
        let mut work = FanIn::<()>::new();
        work.spawn(tokio::spawn, sleep(30 * LONG).map(Ok));
        work
    };
    let deadline = Instant::now() + LONG;
    assert_eq!(too_slow().all().timeout_with(sleep_until(deadline)).await, Err(TimedOut));

    let deadline = Instant::now() + LONG;
    assert_eq!(too_slow().all().deadline(deadline.into()).await, Ok(Ok(vec![()])));
    assert_eq!(too_slow().all().timeout(LONG).await, Ok(Ok(vec![()])));
}
