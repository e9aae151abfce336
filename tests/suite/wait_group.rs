//! The behaviour of `WaitGroup`.

use crate::support::probe::Step;
use crate::support::{Pending, assert_woken_in_order, fail, now, poll, size, size_or, watchdog};
use futures::future::FusedFuture;
use latchwork::WaitGroup;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use std::thread;

#[test]
fn tokens_count_and_owned_waits_do_not() {
    let _watchdog = watchdog();
    let group = WaitGroup::default();
    now(group.wait_owned());
    let _unpolled = group.wait_owned();
    let token = group.enter();
    let copy = token.clone();
    assert_eq!(format!("{group:?}"), "WaitGroup { count: 2 }");
    let mut waiter = Pending::new(group.wait());
    drop(token);
    waiter.assert_asleep();
    drop(copy);
    waiter.finish();
}

#[test]
fn a_pending_wait_ends_at_a_zero_that_has_passed_and_a_new_one_does_not() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let token = group.enter();
    let old = Pending::new(group.wait());
    let unpolled = group.wait();
    drop(token);
    let token = group.enter();
    let mut new = Pending::new(unpolled);
    old.finish();
    new.assert_asleep();
    drop(token);
    new.finish();
}

#[test]
fn a_woken_wait_is_still_ready_many_rounds_later() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let token = group.enter();
    let sleeper = Pending::new(group.wait());
    drop(token);
    // Counted downwards, so that a few rounds still have several segments of waiters.
    for round in 0..size_or(1_000, 4) {
        let token = group.enter();
        let waiters: Vec<_> = (0..49 - round % 50).map(|_| Pending::new(group.wait())).collect();
        drop(token);
        assert_woken_in_order(&waiters);
        waiters.into_iter().for_each(Pending::finish);
    }
    let _token = group.enter();
    sleeper.finish();
}

#[test]
fn each_waker_may_run_a_whole_round() {
    let _watchdog = watchdog();
    let group = Arc::new(WaitGroup::new());
    let token = group.enter();
    let waiters: Vec<_> = (0..size(20_000)).map(|_| Pending::new(group.wait())).collect();
    for waiter in &waiters {
        let group = group.clone();
        waiter.probe.on(Step::Wake, move || {
            let token = group.enter();
            let inner = Pending::new(group.wait());
            drop(token);
            inner.finish();
        });
    }
    thread::Builder::new().stack_size(256 * 1024).spawn(|| drop(token)).unwrap().join().unwrap();
    assert_woken_in_order(&waiters);
}

#[test]
fn tokens_may_outlive_the_group() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let token = group.enter();
    let Pending { future, probe } = Pending::new(group.wait());
    std::mem::forget(future);
    drop(group);
    thread::spawn(move || drop([token.clone(), token])).join().unwrap();
    assert_eq!((probe.wakes(), probe.held()), (1, 0));
}

#[test]
fn an_owned_wait_may_outlive_the_group() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let token = group.enter();
    let waiter = Pending::new(group.wait_owned());
    drop(group);
    drop(token);
    waiter.finish();
}

/// Notes the group's count when it is dropped.
struct Witness<'a>(&'a WaitGroup, &'a AtomicUsize);

impl Future for Witness<'_> {
    type Output = u8;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<u8> {
        Poll::Ready(7)
    }
}

impl Drop for Witness<'_> {
    fn drop(&mut self) {
        self.1.store(self.0.count(), Relaxed);
    }
}

#[test]
fn a_tracked_future_is_dropped_before_its_token() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let seen = AtomicUsize::new(0);
    drop(group.track(Witness(&group, &seen)));
    assert_eq!((seen.swap(0, Relaxed), group.count()), (1, 0));

    let mut tracked = group.track(Witness(&group, &seen));
    assert_eq!(poll(&mut tracked, Waker::noop()), Poll::Ready(7));
    assert_eq!((seen.load(Relaxed), group.count(), tracked.is_terminated()), (1, 0, true));
}

#[tokio::test]
async fn tasks_that_panic_or_are_aborted_leave_the_group() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let panics = tokio::spawn(group.track(async { fail("task") }));
    let aborted = tokio::spawn(group.track(std::future::pending::<()>()));
    assert_eq!(group.count(), 2);
    aborted.abort();
    group.wait().await;
    assert!(panics.await.unwrap_err().is_panic() && aborted.await.unwrap_err().is_cancelled());
}

#[test]
fn threads_that_enter_leave_and_wait_all_finish() {
    let _watchdog = watchdog();
    const EACH: usize = size_or(5_000, 25);
    let group = WaitGroup::new();
    let left = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..EACH {
                    let token = group.enter();
                    let mut wait = group.wait();
                    assert!(poll(&mut wait, Waker::noop()).is_pending());
                    left.fetch_add(1, Relaxed);
                    drop(token);
                    wait.block();
                }
            });
        }
    });
    assert_eq!((group.count(), left.into_inner()), (0, 4 * EACH));
}

#[test]
fn waits_that_are_left_over_from_many_rounds_are_each_woken_by_their_own_zero() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let mut left_over = Vec::new();
    // So many rounds make the openers skim their segments, and fill a skimmed one.
    for _ in 0..50 {
        let token = group.enter();
        let mut waits = [(); 3].map(|()| Pending::new(group.wait()));
        waits[1].go_back_to_sleep();
        drop(token);
        assert_woken_in_order(&waits);
        left_over.extend(waits);
    }
    left_over.into_iter().for_each(Pending::finish);
}
