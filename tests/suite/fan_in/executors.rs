//! `FanIn` on every executor, and on all of them at once.

use super::with_tickets;
use crate::support::probe::Probe;
use crate::support::{LONG, fail, poll, size_or, watchdog};
use futures::FutureExt;
use futures::executor::block_on;
use futures::future::BoxFuture;
use latchwork::{FanIn, Latch, Reason, WaitGroup};
use std::future::{pending, poll_fn};
use std::sync::{Arc, LazyLock};
use std::task::Poll;
use std::thread;
use tokio::runtime::{Builder, Runtime};

static TOKIO: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).build().unwrap());

type Spawn = fn(BoxFuture<'static, ()>);

/// Miri has no `timerfd`, which the reactor of async-std and smol needs.
const EXECUTORS: &[(&str, Spawn)] = &[
    ("tokio", |task| drop(TOKIO.spawn(task))),
    #[cfg(not(miri))]
    ("async-std", |task| drop(async_std::task::spawn(task))),
    #[cfg(not(miri))]
    ("smol", |task| smol::spawn(task).detach()),
    ("futures", |task| drop(thread::spawn(|| block_on(task)))),
];

#[test]
fn workers_of_every_kind_report_to_an_owner_on_each_executor() {
    let _watchdog = watchdog();
    let mut owners = FanIn::<Vec<usize>, String>::new();
    const WORKERS: usize = size_or(50, 6);
    for &(name, spawn_owner) in EXECUTORS {
        let owner = async {
            let mut numbers = FanIn::<usize>::new();
            for index in 0..WORKERS {
                let ticket = numbers.ticket();
                let work = async move { Ok(index) };
                match EXECUTORS.get(index % (EXECUTORS.len() + 1)) {
                    Some((_, spawn)) => spawn(ticket.run(work).boxed()),
                    None => drop(thread::spawn(move || ticket.finish(Ok(index)))),
                }
            }
            numbers.all().timeout(LONG).await.unwrap().map_err(|failure| failure.to_string())
        };
        spawn_owner(owners.named_ticket(name).run(owner).boxed());
    }
    assert_eq!(owners.all().block(), Ok(vec![(0..WORKERS).collect(); EXECUTORS.len()]));
}

#[test]
fn a_panic_is_reported_as_one_on_every_executor() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    for &(name, spawn) in EXECUTORS {
        spawn(work.named_ticket(name).run(async { fail("worker") }).boxed());
        let failure = work.all().block().unwrap_err();
        assert_eq!((failure.name(), failure.reason()), (Some(name), &Reason::Panicked));
    }
    let task = TOKIO.spawn(work.ticket().run(async { fail("worker") }));
    assert!(block_on(task).is_ok(), "the join handle saw the panic");
}

#[test]
fn cancel_stops_pending_work_on_every_executor() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    let started = Arc::new(Latch::new(EXECUTORS.len()));
    for (_, spawn) in EXECUTORS {
        let started = started.clone();
        let hang = async move {
            started.count_down();
            pending().await
        };
        spawn(work.ticket().run(hang).boxed());
    }
    started.wait_blocking();
    work.cancel();
    let results = work.settled().block();
    assert!(
        results.iter().all(|result| result.as_ref().unwrap_err().reason() == &Reason::Cancelled)
    );
    assert_eq!((results.len(), Arc::strong_count(&started)), (EXECUTORS.len(), 1));
}

#[test]
fn a_task_that_is_aborted_unpolled_or_shut_down_is_abandoned_by_name() {
    let _watchdog = watchdog();
    let mut work = FanIn::<()>::new();
    let runtime = Builder::new_current_thread().build().unwrap();
    let [aborted, _] =
        ["aborted", "shut down"].map(|name| runtime.spawn(work.named_ticket(name).run(pending())));
    runtime.block_on(async {
        tokio::task::yield_now().await;
        aborted.abort();
        assert!(aborted.await.unwrap_err().is_cancelled());
    });
    assert!(work.pending().eq([(1, Some("shut down"))]));
    runtime.spawn(work.named_ticket("never polled").run(async { Ok(()) }));
    drop(runtime);
    let mut results = work.settled().block().into_iter();
    for name in ["aborted", "shut down", "never polled"] {
        let failure = results.next().unwrap().unwrap_err();
        assert_eq!((failure.name(), failure.reason()), (Some(name), &Reason::Abandoned));
    }
}

#[test]
fn an_owner_that_keeps_giving_up_gets_each_result_once() {
    let _watchdog = watchdog();
    const EACH: usize = size_or(5_000, 33);
    let mut numbers = FanIn::<usize>::new();
    let mut seen = Vec::new();
    thread::scope(|scope| {
        for worker in 0..3 {
            let tickets: Vec<_> = (0..EACH).map(|_| numbers.ticket()).collect();
            let numbered = tickets.into_iter().zip(worker * EACH..);
            scope.spawn(|| numbered.for_each(|(ticket, index)| ticket.finish(Ok(index))));
        }
        while !numbers.is_empty() {
            seen.extend(
                numbers.at_least(7).now_or_never().and_then(Result::ok).unwrap_or_default(),
            );
            seen.extend(numbers.next_finished().block().map(Result::unwrap));
        }
    });
    // The sort is stable, so each worker's results must have come in the order of finishing.
    seen.sort_by_key(|index| index / EACH);
    assert!(seen.into_iter().eq(0..3 * EACH));
}

#[test]
fn a_limit_holds_on_every_executor() {
    let _watchdog = watchdog();
    const JOBS: usize = size_or(2_000, 20);
    let mut numbers = FanIn::<usize, usize>::new();
    let running = WaitGroup::new();
    for (index, (_, spawn)) in (0..JOBS).zip(EXECUTORS.iter().cycle()) {
        numbers.pending_below(4).block().unwrap();
        assert!(running.count() < 4);
        spawn(numbers.ticket().run(running.track(async move { Ok(index) })).boxed());
    }
    assert!((0..JOBS).all(|index| numbers.next_in_order().block() == Some(Ok(index))));
}

#[test]
fn each_result_and_waker_is_dropped_once_however_the_owner_leaves() {
    let _watchdog = watchdog();
    let leavings: [fn(FanIn<Arc<()>>); 3] = [drop, FanIn::detach, |work| work.cancel()];
    for leave in leavings.into_iter().cycle().take(size_or(600, 3)) {
        let (work, tickets) = with_tickets::<_, _, 30>();
        let live = Arc::new(());
        let probes = [Probe::new(), Probe::new()];
        let start = Latch::new(2);
        thread::scope(|scope| {
            scope.spawn(|| {
                start.count_down();
                start.wait_blocking();
                for ticket in tickets {
                    let mut polls =
                        (0..2).map(|_| Poll::Pending).chain([Poll::Ready(Ok(live.clone()))]);
                    let mut run = ticket.run(poll_fn(|_| polls.next().unwrap()));
                    probes.iter().cycle().find(|probe| poll(&mut run, &probe.waker()).is_ready());
                }
            });
            start.count_down();
            start.wait_blocking();
            leave(work);
        });
        assert_eq!((Arc::strong_count(&live), probes.map(|probe| probe.held())), (1, [0, 0]));
    }
}
