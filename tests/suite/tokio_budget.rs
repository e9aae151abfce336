//! `unless` in a tokio task whose cooperative budget is spent. tokio's channels, timers and handles
//! then answer `Pending` even if they have fired.

use crate::support::probe::Probe;
use crate::support::{LONG, now, poll, size, size_or, watchdog};
use futures::FutureExt;
use futures::StreamExt;
use futures::stream::FuturesUnordered;
use latchwork::{Cancelled, FanIn, Latch, Semaphore, TimedOut};
use std::future::{pending, poll_fn, ready};
use std::task::Poll;
use std::time::Duration;
use tokio::sync::{broadcast, mpsc, oneshot, watch};
use tokio::task::coop::{consume_budget, cooperative, has_budget_remaining};
use tokio::task::yield_now;
use tokio_util::sync::CancellationToken;

async fn spend_the_budget() {
    while has_budget_remaining() {
        consume_budget().await;
    }
}

/// Checks that `signal`, which has fired, stops a wait that is ready.
async fn assert_it_wins(signal: impl Future) {
    let permits = Semaphore::new(1);
    spend_the_budget().await;
    let admission = permits.acquire(1).unless(signal.map(drop)).await;
    assert_eq!(admission.err(), Some(Cancelled));
    assert_eq!(permits.available_permits(), 1);
}

/// The signal of a `watch` channel.
async fn raised(stop: &watch::Sender<bool>) {
    _ = stop.subscribe().wait_for(|stop| *stop).await;
}

#[tokio::test]
async fn a_channel_that_has_fired_wins() {
    let _watchdog = watchdog();
    assert_it_wins(raised(&watch::Sender::new(true))).await;

    let (sender, receiver) = oneshot::channel();
    sender.send(()).unwrap();
    assert_it_wins(receiver).await;

    let (sender, mut receiver) = mpsc::channel(1);
    sender.try_send(()).unwrap();
    assert_it_wins(receiver.recv()).await;

    let (sender, mut receiver) = broadcast::channel(1);
    sender.send(()).unwrap();
    assert_it_wins(receiver.recv()).await;
}

#[tokio::test(start_paused = true)]
async fn a_sleep_that_has_run_out_wins() {
    let _watchdog = watchdog();
    let sleep = tokio::time::sleep(LONG);
    tokio::time::sleep(2 * LONG).await;
    assert_it_wins(sleep).await;
}

#[tokio::test]
async fn the_handle_of_a_task_that_has_ended_wins() {
    let _watchdog = watchdog();
    let task = tokio::spawn(async {});
    while !task.is_finished() {
        yield_now().await;
    }
    assert_it_wins(task).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_channel_wins_in_a_spawned_task_too() {
    let _watchdog = watchdog();
    let task = async { assert_it_wins(raised(&watch::Sender::new(true))).await };
    tokio::spawn(task).await.unwrap();
}

#[tokio::test]
async fn no_job_is_admitted_after_the_signal_however_much_budget_is_left() {
    let _watchdog = watchdog();
    let permits = Semaphore::new(1);
    let stop = watch::Sender::new(true);
    // tokio's budget is 128, so one of these rounds leaves exactly the unit that `cooperative` takes.
    for spent in (0..=128).rev().take(size_or(129, 3)) {
        yield_now().await;
        for _ in 0..spent {
            consume_budget().await;
        }
        let admission = cooperative(permits.acquire(1).unless(raised(&stop))).await;
        assert_eq!(admission.err(), Some(Cancelled), "after {spent} units");
    }
}

#[tokio::test]
async fn a_loop_goes_on_until_its_channel_fires_and_no_further() {
    let _watchdog = watchdog();
    const JOBS: usize = size_or(300, 3);
    let stop = watch::Sender::new(false);
    let mut jobs = FanIn::<()>::new();
    while let Ok(room) = jobs.pending_below(8).unless(raised(&stop)).await {
        room.unwrap();
        jobs.ticket().finish(Ok(()));
        stop.send_replace(jobs.len() >= JOBS);
        spend_the_budget().await;
    }
    assert_eq!(jobs.len(), JOBS);
}

#[tokio::test]
async fn a_latch_or_a_cancellation_token_never_makes_it_yield() {
    let _watchdog = watchdog();
    let permits = Semaphore::new(1);
    let latch = Latch::new(1);
    let token = CancellationToken::new();
    spend_the_budget().await;
    for _ in 0..size(300) {
        assert!(now(permits.acquire(1).unless(latch.wait())).is_ok());
        assert!(now(permits.acquire(1).unless(token.cancelled())).is_ok());
    }
    latch.count_down();
    token.cancel();
    assert_eq!(now(permits.acquire(1).unless(latch.wait())).err(), Some(Cancelled));
    assert_eq!(now(permits.acquire(1).unless(token.cancelled())).err(), Some(Cancelled));
}

#[tokio::test]
async fn with_budget_to_spare_a_quiet_channel_does_not_make_it_yield() {
    let _watchdog = watchdog();
    let open = Latch::new(0);
    let stop = watch::Sender::new(false);
    let (_sender, mut receiver) = mpsc::channel::<()>(1);
    assert_eq!(now(open.wait().unless(raised(&stop))), Ok(()));
    assert_eq!(now(open.wait().unless(receiver.recv().map(drop))), Ok(()));
}

#[tokio::test]
async fn a_timeout_tries_once_around_an_unless_that_has_to_yield() {
    let _watchdog = watchdog();
    let cases = [
        (1, false, Ok(Ok(1))),
        (1, true, Ok(Err(Cancelled))),
        (0, true, Ok(Err(Cancelled))),
        (0, false, Err(TimedOut)),
    ];
    for (free, has_fired, expected) in cases {
        for has_own_timer in [false, true] {
            let permits = Semaphore::new(free);
            let stop = watch::Sender::new(has_fired);
            let wait = permits.acquire(1).unless(raised(&stop));
            spend_the_budget().await;
            let outcome = match has_own_timer {
                true => wait.timeout_with(ready(())).await,
                false => wait.timeout(Duration::ZERO).await,
            };
            let taken = outcome.map(|admission| admission.map(|permit| permit.unwrap().count()));
            assert_eq!(taken, expected, "{free} free, fired: {has_fired}");
        }
    }
}

#[tokio::test]
async fn a_signal_is_seen_inside_futures_unordered_which_polls_again_without_yielding() {
    let _watchdog = watchdog();
    let open = Latch::new(0);
    let stop = watch::Sender::new(true);
    let mut set = FuturesUnordered::new();
    set.extend((0..4).map(|_| pending().left_future()));
    assert!(futures::poll!(set.next()).is_pending());
    set.push(open.wait().unless(raised(&stop)).right_future());
    spend_the_budget().await;
    assert_eq!(set.next().await, Some(Err(Cancelled)));
}

#[test]
fn a_signal_that_keeps_every_waker_makes_its_wait_yield_only_twice_in_all() {
    let _watchdog = watchdog();
    let mut wakers = Vec::new();
    let hoarder = poll_fn(|cx| {
        wakers.push(cx.waker().clone());
        Poll::Pending
    });
    let closed = Latch::new(1);
    let mut wait = closed.wait().unless(hoarder);
    let probe = Probe::new();
    for _ in 0..10 {
        assert!(poll(&mut wait, &probe.waker()).is_pending());
    }
    assert_eq!(probe.wakes(), 2);
    closed.count_down();
    assert_eq!(poll(&mut wait, &probe.waker()), Poll::Ready(Ok(())));
}
