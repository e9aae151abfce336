//! A result latch among real tasks and threads.

use crate::support::{Pending, fail, size_or, watchdog};
use futures::executor::block_on;
use futures::future::try_join_all;
use latchwork::{FanIn, Latch, Reason, ResultLatch, SharedFailure};
use std::error::Error;
use std::future::{pending, ready};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{io, thread};
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

#[derive(Debug, thiserror::Error)]
#[error("no database")]
struct StartError(#[source] io::Error);

type Started = Result<u8, SharedFailure<StartError>>;

/// What 300 tasks, a thread and a later waiter get from `start_up`. Once the tasks have queued, `end`
/// is given the start-up's task, and the runtime on which that is spawned but has not run.
fn results_of(
    start_up: impl Future<Output = Result<u8, StartError>> + Send + 'static,
    end: fn(Runtime, JoinHandle<()>),
) -> Vec<Started> {
    const TASKS: usize = size_or(300, 4);
    let (promise, latch) = ResultLatch::new();
    let starting = Builder::new_current_thread().build().unwrap();
    let task = starting.spawn(promise.run(start_up));

    let serving = Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let queued = Arc::new(Latch::new(TASKS + 1));
    // A timer is first polled once its wait is in the queue.
    let announce = || {
        let queued = queued.clone();
        async move {
            queued.count_down();
            pending::<()>().await
        }
    };
    let request = || latch.clone().wait_owned().timeout_with(announce());
    let tasks: Vec<_> = (0..TASKS).map(|_| serving.spawn(request())).collect();
    let blocked = request();
    let thread = thread::spawn(|| blocked.block());

    queued.wait_blocking();
    assert!(latch.get().is_none());
    end(starting, task);

    let mut results = block_on(try_join_all(tasks)).unwrap();
    results.push(thread.join().unwrap());
    results.push(Ok(latch.wait_blocking().copied()));
    assert_eq!(results.len(), TASKS + 2);
    results.into_iter().map(Result::unwrap).collect()
}

fn run_to_its_end(runtime: Runtime, task: JoinHandle<()>) {
    runtime.block_on(task).unwrap();
}

#[test]
fn everyone_gets_a_start_ups_value() {
    let _watchdog = watchdog();
    for result in results_of(ready(Ok(7)), run_to_its_end) {
        assert_eq!(result.unwrap(), 7);
    }
}

#[test]
fn everyone_gets_a_start_ups_error_with_its_causes() {
    let _watchdog = watchdog();
    let error = StartError(io::Error::other("refused"));
    for result in results_of(ready(Err(error)), run_to_its_end) {
        let failure = result.unwrap_err();
        assert_eq!(failure.to_string(), "no database");
        let error = failure.source().unwrap();
        assert!(error.is::<StartError>());
        assert_eq!(error.source().unwrap().to_string(), "refused");
    }
}

#[test]
fn everyone_gets_the_text_of_a_start_ups_panic() {
    let _watchdog = watchdog();
    for result in results_of(async { fail("bad config") }, run_to_its_end) {
        assert_eq!(result.unwrap_err().panic_message(), Some("bad config"));
    }
}

#[test]
fn everyone_hears_of_a_start_up_that_is_aborted_or_loses_its_runtime() {
    let _watchdog = watchdog();
    let endings: [fn(Runtime, JoinHandle<()>); 3] = [
        |runtime, task| {
            runtime.block_on(tokio::task::yield_now());
            task.abort();
            assert!(runtime.block_on(task).unwrap_err().is_cancelled());
        },
        |runtime, _task| runtime.block_on(tokio::task::yield_now()),
        |runtime, _task| drop(runtime),
    ];
    for ending in endings {
        for result in results_of(pending(), ending) {
            assert!(matches!(result.unwrap_err().reason(), Reason::Abandoned));
        }
    }
}

#[test]
fn a_start_gate_lets_everyone_go_with_the_failure_when_a_set_up_panics() {
    let _watchdog = watchdog();
    let (promise, start) = ResultLatch::new();
    let mut set_ups = FanIn::<()>::new();
    thread::scope(|scope| {
        for worker in 0..4 {
            let set_up =
                set_ups.ticket().job(move |_| if worker == 2 { fail("no input") } else { Ok(()) });
            let start = &start;
            scope.spawn(move || {
                set_up();
                let failure: SharedFailure<_> = start.wait_blocking().unwrap_err();
                assert_eq!(failure.to_string(), "ticket 2 failed: the worker panicked: no input");
            });
        }
        promise.finish(set_ups.all().block());
    });
}

#[test]
fn what_the_producer_did_is_seen_after_a_wait_or_a_get() {
    let _watchdog = watchdog();
    for _ in 0..size_or(200, 4) {
        let (promise, latch) = ResultLatch::<Box<u8>>::new();
        let written = AtomicUsize::new(0);
        thread::scope(|scope| {
            scope.spawn(promise.job(|| {
                written.store(1, Relaxed);
                Ok(Box::new(7))
            }));
            scope.spawn(|| assert!(latch.get().is_none() || written.load(Relaxed) == 1));
            assert_eq!(**latch.wait_blocking().unwrap(), 7);
            assert_eq!(written.load(Relaxed), 1);
        });
    }
}

#[test]
fn callers_that_race_to_finish_agree_with_every_wait_and_each_value_is_dropped_once() {
    let _watchdog = watchdog();
    for round in 0..size_or(300, 2) {
        let live = Arc::new(());
        let (promise, latch) = ResultLatch::<(usize, Arc<()>)>::new();
        let promise = Arc::new(promise);
        let queued = Pending::new(latch.clone().wait_owned());
        let start = Latch::new(1);
        thread::scope(|scope| {
            let callers = [0, 1, 2].map(|caller| {
                let promise = promise.clone();
                let value = (caller, live.clone());
                let start = &start;
                scope.spawn(move || {
                    start.wait_blocking();
                    promise.try_finish(Ok(value))
                })
            });
            drop(promise);
            start.count_down();
            let timed = latch.wait_owned().timeout(Duration::from_micros(round as u64)).block();
            // In every other round, the last handle goes while the callers may still be running.
            let queued = (round % 2 == 0).then_some(queued);

            let won = callers.map(|caller| caller.join().unwrap());
            assert_eq!(won.iter().filter(|won| **won).count(), 1);
            assert!(timed.ok().is_none_or(|result| won[result.unwrap().0]));
            assert!(queued.is_none_or(|queued| won[queued.finish().unwrap().0]));
        });
        assert_eq!(Arc::strong_count(&live), 1);
    }
}
