//! A worker's panic never reaches its executor, and `resume_panic` passes it on.

use super::Numbers;
use crate::support::drops::{PanicsOnDrop, on_drop, owning};
use crate::support::probe::{Probe, Step};
use crate::support::{Pending, drain, fail, now, panic_of, watchdog};
use futures::executor::{LocalPool, ThreadPool};
use futures::task::SpawnExt;
use latchwork::{Failure, FanIn, Ticket};
use std::any::Any;
use std::future::{pending, ready};
use std::panic::{catch_unwind, resume_unwind};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread;

/// A payload that is not a text.
#[derive(Debug, PartialEq)]
struct Code(u8);

async fn buggy() -> Result<usize, &'static str> {
    fail("a bug")
}

/// Work that gives `poll`, and whose destructor panics.
fn panics_on_drop(poll: Poll<usize>) -> impl Future<Output = Result<usize, &'static str>> + Unpin {
    owning(PanicsOnDrop, poll.map(Ok))
}

/// Checks that the first of two workers panicked, and that the second ran after it.
#[track_caller]
fn assert_the_second_ran(results: Vec<Result<usize, Failure<&str>>>) {
    assert_eq!(results[0].as_ref().unwrap_err().panic_message(), Some("a bug"));
    assert_eq!(results[1], Ok(7));
}

/// The failure of a job that panics with `payload`.
fn failure_of(payload: impl Any + Send) -> Failure<&'static str> {
    let mut numbers = Numbers::new();
    numbers.named_ticket("west").job(|_| resume_unwind(Box::new(payload)))();
    now(numbers.all()).unwrap_err()
}

fn resumed(failure: Failure<&str>) -> Box<dyn Any + Send> {
    catch_unwind(|| failure.resume_panic()).unwrap_err()
}

#[test]
fn a_local_pool_runs_the_next_task() {
    let _watchdog = watchdog();
    let mut pool = LocalPool::new();
    let mut numbers = Numbers::new();
    numbers.spawn(|task| pool.spawner().spawn(task), buggy());
    numbers.spawn(|task| pool.spawner().spawn(task), ready(Ok(7)));
    assert_the_second_ran(pool.run_until(numbers.settled()));
}

#[test]
fn a_thread_pool_keeps_its_only_thread() {
    let _watchdog = watchdog();
    let pool = ThreadPool::builder().pool_size(1).create().unwrap();
    let mut numbers = Numbers::new();
    numbers.spawn(|task| pool.spawn_ok(task), buggy());
    numbers.spawn(|task| pool.spawn_ok(task), ready(Ok(7)));
    assert_the_second_ran(numbers.settled().block());
}

#[test]
#[cfg_attr(miri, ignore = "Miri rejects the pointer casts of rayon's queues")]
fn rayon_does_not_abort() {
    let _watchdog = watchdog();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let mut numbers = Numbers::new();
    pool.spawn_fifo(numbers.ticket().job(|_| fail("a bug")));
    pool.spawn_fifo(numbers.ticket().job(|_| Ok(7)));
    assert_the_second_ran(numbers.settled().block());
}

#[test]
fn a_scope_ends_without_a_panic() {
    let _watchdog = watchdog();
    let results = thread::scope(|scope| {
        let mut numbers = Numbers::new();
        scope.spawn(numbers.ticket().job(|_| fail("a bug")));
        scope.spawn(numbers.ticket().job(|_| Ok(7)));
        numbers.settled().block()
    });
    assert_the_second_ran(results);
}

#[test]
fn a_panic_in_dropping_the_work_is_caught_whatever_the_owner_has_done() {
    let _watchdog = watchdog();
    type Ending = fn(Numbers) -> Option<Numbers>;
    let endings: [Ending; 4] = [
        Some,
        |numbers| Some(numbers).inspect(Numbers::cancel),
        |numbers| {
            numbers.detach();
            None
        },
        |_| None,
    ];
    for ending in endings {
        let mut numbers = Numbers::new();
        let polled = numbers.ticket().run(panics_on_drop(Poll::Ready(7)));
        let unpolled = numbers.ticket().run(panics_on_drop(Poll::Pending));
        let [called, uncalled] = [PanicsOnDrop, PanicsOnDrop].map(|captured| {
            numbers.ticket().job(move |_| {
                let _kept = &captured;
                Ok(7)
            })
        });
        let numbers = ending(numbers);
        now(polled);
        drop(unpolled);
        called();
        drop(uncalled);
        if let Some(mut numbers) = numbers {
            let failed = numbers.take_summary().failed;
            assert!(failed.iter().map(Failure::panic_message).eq([Some("destructor"); 4]));
        }
    }
}

/// smol aborts the process if a task panics as it is dropped.
#[test]
fn dropping_the_fan_in_on_smol_survives_work_whose_destructor_panics() {
    let _watchdog = watchdog();
    let executor = smol::Executor::new();
    let mut numbers = Numbers::new();
    numbers.spawn(|task| executor.spawn(task), panics_on_drop(Poll::Pending));
    assert!(executor.try_tick());
    numbers.spawn(|task| executor.spawn(task), panics_on_drop(Poll::Pending));
    drop(numbers);
    while executor.try_tick() {}
    assert!(executor.is_empty());
}

#[test]
fn a_panic_in_dropping_a_result_that_nobody_wants_is_caught() {
    let _watchdog = watchdog();
    let mut work = FanIn::<(PanicsOnDrop, Arc<()>)>::new();
    let results = Arc::new(());
    let task = work.ticket().run(async { Ok((PanicsOnDrop, results.clone())) });
    let job = work.ticket().job(|_| Ok((PanicsOnDrop, results.clone())));
    work.detach();
    now(task);
    job();
    assert_eq!(Arc::strong_count(&results), 1);
}

#[test]
fn a_panic_of_the_owners_waker_still_goes_on() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let task = numbers.ticket().run(buggy());
    let all = Pending::with(numbers.all(), Probe::new().on(Step::Wake, || fail("waker")));
    assert_eq!(panic_of(|| now(task)), "waker");
    assert_eq!(all.finish().unwrap_err().panic_message(), Some("a bug"));
}

#[test]
fn the_first_clone_to_resume_gets_the_workers_own_payload() {
    let _watchdog = watchdog();
    let failure = failure_of(Code(7));
    let clone = failure.clone();
    assert_eq!(clone, failure);
    assert_eq!(resumed(clone).downcast_ref(), Some(&Code(7)));
    assert_eq!(panic_of(|| failure.resume_panic()), "ticket 0 (west) failed: the worker panicked");

    let literal = failure_of("a bug");
    assert_eq!(resumed(literal.clone()).downcast_ref(), Some(&"a bug"));
    assert_eq!(resumed(literal).downcast_ref(), Some(&String::from("a bug")));
}

#[test]
fn any_other_failure_is_returned() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    numbers.ticket().finish(Err("refused"));
    drop(numbers.ticket().run(pending()));
    let failed = numbers.take_summary().failed;
    assert_eq!(failed.len(), 2);
    for failure in failed {
        assert!(!failure.is_panic());
        assert_eq!(failure.clone().resume_panic(), failure);
    }
}

#[test]
fn a_payload_whose_destructor_panics_costs_no_other_result() {
    let _watchdog = watchdog();
    let endings: [fn(FanIn<Arc<()>>); 4] = [
        drop,
        FanIn::detach,
        |mut work| assert_eq!(drain(&mut work).len(), 4),
        |mut work| assert_eq!(work.take_summary().succeeded.len(), 2),
    ];
    for ending in endings {
        let results = Arc::new(());
        let mut work = FanIn::new();
        for _ in 0..2 {
            work.ticket().job(|_| resume_unwind(Box::new((PanicsOnDrop, results.clone()))))();
            work.ticket().finish(Ok(results.clone()));
        }
        ending(work);
        assert_eq!(Arc::strong_count(&results), 1);
    }
}

/// The worker runs inside a destructor, from which a second panic would abort the process.
#[test]
fn the_owners_waker_may_panic_at_a_panic_that_is_caught_during_unwinding() {
    type Worker = fn(Ticket<usize, &'static str>);

    let _watchdog = watchdog();
    let workers: [Worker; 2] =
        [|ticket| ticket.job(|_| fail("a bug"))(), |ticket| now(ticket.run(buggy()))];
    for worker in workers {
        let mut numbers = Numbers::new();
        let ticket = numbers.ticket();
        let guard = on_drop(move || worker(ticket));
        let owner = Probe::new().on(Step::Wake, || fail("waker"));
        assert!(numbers.poll_next_finished(&mut Context::from_waker(&owner.waker())).is_pending());

        let unwind = move || {
            let _guard = guard;
            fail("outer")
        };
        assert_eq!(panic_of(unwind), "outer");
        assert_eq!(owner.wakes(), 1);
        assert_eq!(now(numbers.all()).unwrap_err().panic_message(), Some("a bug"));
    }
}
