//! `FanIn::spawn`: how long a task's handle is kept, and what a faulty spawner or handle can cost.

use super::{Numbers, only_reason};
use crate::support::handles::{Handle, Handles, inline};
use crate::support::{Pending, drain, fail, now, panic_of, size_or, watchdog};
use latchwork::{FanIn, Latch, Reason, WaitGroup};
use std::collections::VecDeque;
use std::future::{pending, ready};
use std::sync::Arc;

/// A way to take results out of a `FanIn` whose tickets have all succeeded.
type Take = fn(&mut Numbers);

const TAKES: [Take; 6] = [
    |numbers| drop(now(numbers.all())),
    |numbers| drop(now(numbers.at_least(2))),
    |numbers| drop(now(numbers.settled())),
    |numbers| drop(now(numbers.next_finished())),
    |numbers| drop(now(numbers.next_in_order())),
    |numbers| drop(drain(numbers)),
];

/// Spawns workers whose handles `handles` counts. Each finishes when its task is polled.
fn spawn_unpolled(
    numbers: &mut Numbers,
    handles: &Handles,
) -> Vec<impl Future<Output = ()> + use<>> {
    let mut tasks = Vec::new();
    for number in 0..size_or(200, 10) {
        let spawner = |task| {
            tasks.push(task);
            handles.make()
        };
        numbers.spawn(spawner, ready(Ok(number)));
    }
    tasks
}

#[test]
fn spawn_returns_the_index_of_a_ticket_like_any_other() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    assert_eq!(numbers.spawn(now, ready(Ok(10))), 0);
    numbers.ticket().finish(Ok(11));
    let mut slow = None;
    assert_eq!(numbers.spawn_named("slow", |task| slow = Some(task), ready(Err("late"))), 2);
    assert!(numbers.pending().eq([(2, Some("slow"))]));
    now(slow.unwrap());
    assert_eq!(now(numbers.all()).unwrap_err().to_string(), "ticket 2 (slow) failed: late");
    assert_eq!(now(numbers.all()), Ok(vec![10, 11]));
}

#[test]
#[cfg_attr(miri, ignore = "smol's reactor needs timerfd")]
fn the_same_line_works_on_tokio_smol_and_async_std() {
    let _watchdog = watchdog();
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let _context = runtime.enter();
    let gate = Arc::new(Latch::new(1));
    let work = |number| {
        let gate = gate.clone();
        async move {
            gate.wait().await;
            Ok(number)
        }
    };
    let mut numbers = Numbers::new();
    for first in (0..300).step_by(3) {
        numbers.spawn(tokio::spawn, work(first));
        numbers.spawn(smol::spawn, work(first + 1));
        numbers.spawn(async_std::task::spawn, work(first + 2));
    }
    gate.count_down();
    assert_eq!(numbers.all().block(), Ok(Vec::from_iter(0..300)));
}

/// smol's executor cancels a task whose handle is dropped.
#[test]
fn detached_work_goes_on_under_smol_and_leaves_nothing_behind() {
    let _watchdog = watchdog();
    const TASKS: usize = size_or(200, 10);
    let executor = smol::Executor::new();
    let handles = Handles::default();
    let results = Arc::new(());
    let gate = Arc::new(Latch::new(1));
    let ran = Arc::new(Latch::new(TASKS));
    let mut work = FanIn::<Arc<()>>::new();
    for index in 0..TASKS {
        let gate = gate.clone();
        let ran = ran.clone();
        let result = results.clone();
        let job = async move {
            if index % 3 != 0 {
                gate.wait().await;
            }
            ran.count_down();
            Ok(result)
        };
        work.spawn(|task| (executor.spawn(task), handles.make()), job);
        // Some tasks have finished at the detach, some are waiting, and the rest have not started.
        if index < TASKS / 2 {
            assert!(executor.try_tick());
        }
    }
    work.detach();
    gate.count_down();
    while executor.try_tick() {}
    assert_eq!(ran.count(), 0);
    assert_eq!(handles.live(), 0);
    assert_eq!(Arc::strong_count(&results), 1);
    assert!(executor.is_empty());
}

#[test]
fn dropping_the_fan_in_stops_smols_tasks() {
    let _watchdog = watchdog();
    let executor = smol::Executor::new();
    let alive = WaitGroup::new();
    let mut work = FanIn::<()>::new();
    work.spawn(|task| executor.spawn(task), alive.track(pending()));
    assert!(executor.try_tick());
    work.spawn(|task| executor.spawn(task), alive.track(pending()));
    drop(work);
    while executor.try_tick() {}
    assert_eq!(alive.count(), 0);
    assert!(executor.is_empty());
}

#[test]
fn a_handle_outlasts_its_work_and_goes_with_its_result() {
    let _watchdog = watchdog();
    for take in TAKES {
        let handles = Handles::default();
        let mut numbers = Numbers::new();
        let tasks = spawn_unpolled(&mut numbers, &handles);
        assert!(drain(&mut numbers).is_empty());
        assert_eq!(handles.live(), tasks.len());
        tasks.into_iter().rev().for_each(now);
        while !numbers.is_empty() {
            take(&mut numbers);
            assert!(handles.live() <= numbers.len());
        }
    }
}

#[test]
fn a_loop_on_pending_below_frees_finished_tasks_while_their_values_stay() {
    let _watchdog = watchdog();
    const JOBS: usize = size_or(10_000, 150);
    for limit in [2, 4, 64] {
        let handles = Handles::default();
        let mut numbers = Numbers::new();
        let mut tasks = VecDeque::new();
        let _never = numbers.ticket();
        for number in 0..JOBS {
            // The tasks finish in bursts, and not always oldest first.
            if tasks.len() + 1 == limit {
                now(tasks.pop_back().unwrap());
                tasks.drain(..number % (limit - 1)).for_each(now);
            }
            now(numbers.pending_below(limit)).unwrap();
            let spawner = |task| {
                tasks.push_back(task);
                handles.make()
            };
            numbers.spawn(spawner, ready(Ok(number)));
            assert!((tasks.len()..=limit + 64).contains(&handles.live()), "{}", handles.live());
        }
        assert_eq!(numbers.len(), JOBS + 1);
    }
}

#[test]
fn a_loop_whose_work_ends_at_once_frees_its_tasks_too() {
    let _watchdog = watchdog();
    let handles = Handles::default();
    let mut numbers = Numbers::new();
    for number in 0..size_or(10_000, 150) {
        now(numbers.pending_below(8)).unwrap();
        numbers.spawn(inline(handles.make()), ready(Ok(number)));
        assert!(handles.live() <= 8 + 64);
    }
}

#[test]
#[cfg_attr(miri, ignore = "it takes thousands of handles")]
fn spawning_frees_finished_tasks_and_keeps_the_handles_of_the_others() {
    let _watchdog = watchdog();
    let finished = Handles::default();
    let running = Handles::default();
    let mut numbers = Numbers::new();
    let mut tasks = Vec::new();
    for number in 0..10_000 {
        if number % 100 == 0 {
            let spawner = |task| {
                tasks.push(task);
                running.make()
            };
            numbers.spawn(spawner, ready(Ok(number)));
        } else {
            numbers.spawn(inline(finished.make()), ready(Ok(number)));
        }
        assert!(finished.live() < 1_300, "{}", finished.live());
        assert_eq!(running.live(), tasks.len());
    }
    tasks.into_iter().for_each(now);
    assert_eq!(now(numbers.all()), Ok(Vec::from_iter(0..10_000)));
    assert_eq!(finished.live() + running.live(), 0);
}

#[test]
fn after_detach_each_handle_goes_as_its_own_work_ends() {
    let _watchdog = watchdog();
    let handles = Handles::default();
    let mut numbers = Numbers::new();
    let mut tasks = spawn_unpolled(&mut numbers, &handles);
    fastrand::Rng::with_seed(1).shuffle(&mut tasks);
    tasks.drain(..tasks.len() / 2).for_each(now);
    numbers.detach();
    assert_eq!(handles.live(), tasks.len());
    while let Some(task) = tasks.pop() {
        now(task);
        assert_eq!(handles.live(), tasks.len());
    }
}

#[test]
fn a_spawner_that_panics_or_drops_the_task_leaves_a_failed_ticket() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let panicking = |_task| -> Handle { fail("no runtime") };
    assert_eq!(panic_of(|| numbers.spawn_named("lost", panicking, ready(Ok(0)))), "no runtime");
    let failure = now(numbers.all()).unwrap_err();
    assert_eq!(failure.name(), Some("lost"));
    assert_eq!(failure.reason(), &Reason::Panicked);

    assert_eq!(numbers.spawn(drop, ready(Ok(1))), 1);
    assert_eq!(only_reason(&mut numbers), Reason::Abandoned);

    let handles = Handles::default();
    numbers.spawn(inline(handles.make()), ready(Ok(2)));
    assert_eq!(now(numbers.all()), Ok(vec![2]));
    assert_eq!(handles.live(), 0);
}

#[test]
fn a_handle_that_panics_as_it_is_dropped_costs_no_result() {
    let _watchdog = watchdog();
    let handles = Handles::default();
    let filled = || {
        let mut numbers = Numbers::new();
        for number in 0..6 {
            numbers.spawn(inline(handles.make_panicking()), ready(Ok(number)));
        }
        numbers
    };
    let mut numbers = filled();
    assert_eq!(now(numbers.next_finished()), Some(Ok(0)));
    assert_eq!(now(numbers.next_in_order()), Some(Ok(1)));
    assert_eq!(now(numbers.pending_below(1)), Ok(()));
    assert_eq!(now(numbers.at_least(1)), Ok(vec![2]));
    assert_eq!(now(numbers.all()), Ok(vec![3, 4, 5]));
    assert_eq!(now(filled().all()), Ok(Vec::from_iter(0..6)));
    assert_eq!(drain(&mut filled()).len(), 6);
    drop(filled());
    filled().detach();
    assert_eq!(handles.live(), 0);
}

#[test]
fn a_detached_handle_that_panics_does_not_reach_the_worker_that_drops_it() {
    let _watchdog = watchdog();
    let handles = Handles::default();
    let gate = Latch::new(1);
    let mut work = FanIn::<()>::new();
    let mut running = None;
    let spawner = |task| {
        running = Some(Pending::new(Box::pin(task)));
        handles.make_panicking()
    };
    work.spawn(spawner, async {
        gate.wait().await;
        Ok(())
    });
    work.detach();
    assert_eq!(handles.live(), 1);
    gate.count_down();
    running.unwrap().finish();
    assert_eq!(handles.live(), 0);
}

#[test]
fn handles_of_any_size_and_alignment_are_dropped_once_and_whole() {
    let _watchdog = watchdog();
    static EMPTY_DROPPED: Latch = Latch::new(2);
    static SMALL_DROPPED: Latch = Latch::new(2);

    struct Empty;
    impl Drop for Empty {
        fn drop(&mut self) {
            EMPTY_DROPPED.count_down();
        }
    }
    struct Small(u8);
    impl Drop for Small {
        fn drop(&mut self) {
            SMALL_DROPPED.count_down_by(self.0.into());
        }
    }
    #[repr(align(128))]
    struct Aligned(#[allow(dead_code, reason = "it is only dropped")] Handle);

    let handles = Handles::default();
    let one_word = Arc::new(());
    let mut numbers = Numbers::new();
    numbers.spawn(inline(Empty), ready(Ok(0)));
    numbers.spawn(inline(Small(1)), ready(Ok(1)));
    numbers.spawn(inline(one_word.clone()), ready(Ok(2)));
    numbers.spawn(inline([handles.make(), handles.make()]), ready(Ok(3)));
    numbers.spawn(inline(Aligned(handles.make())), ready(Ok(4)));
    assert_eq!(handles.live(), 3);
    assert_eq!(now(numbers.all()), Ok(Vec::from_iter(0..5)));
    drop(numbers);
    assert_eq!(EMPTY_DROPPED.count(), 1);
    assert_eq!(SMALL_DROPPED.count(), 1);
    assert_eq!(Arc::strong_count(&one_word), 1);
    assert_eq!(handles.live(), 0);
}

#[test]
fn only_the_workers_that_a_cancel_stopped_are_cancelled() {
    let _watchdog = watchdog();
    let mut work = FanIn::<(), std::io::Error>::new();
    let mut stopped = None;
    work.spawn(|task| stopped = Some(Pending::new(task)), pending());
    work.ticket().finish(Err(std::io::Error::other("failed")));
    drop(work.ticket());
    let unstarted = work.ticket().job(|_| Ok(()));
    let dropped_later = work.ticket();
    let fails_later = work.ticket();
    let panics_later = work.ticket();

    work.cancel();
    stopped.unwrap().finish();
    unstarted();
    drop(dropped_later);
    fails_later.finish(Err(std::io::Error::other("interrupted")));
    panic_of(move || {
        let _ticket = panics_later;
        fail("worker")
    });

    let failures: Vec<_> = now(work.settled()).into_iter().map(Result::unwrap_err).collect();
    let cancelled: Vec<_> = failures.iter().map(|failure| failure.is_cancelled()).collect();
    assert_eq!(cancelled, [true, false, false, true, true, false, false]);
    for failure in failures {
        let expected = failure.is_cancelled();
        let error = failure.into_error();
        if let Ok(no_result) = error.downcast::<latchwork::NoResult>() {
            assert_eq!(no_result.is_cancelled(), expected);
        } else {
            assert!(!expected);
        }
    }
}

#[test]
fn a_cancelled_worker_prints_and_compares_unlike_a_lost_one() {
    let _watchdog = watchdog();
    let mut lost = Numbers::new();
    let mut stopped = Numbers::new();
    stopped.cancel();
    drop(lost.ticket());
    drop(stopped.ticket());
    let lost = now(lost.all()).unwrap_err();
    let stopped = now(stopped.all()).unwrap_err();
    assert_ne!(stopped, lost);
    assert_eq!((stopped.reason(), stopped.is_cancelled()), (&Reason::Cancelled, true));
    assert_eq!((lost.reason(), lost.is_cancelled()), (&Reason::Abandoned, false));
    assert_eq!(stopped.to_string(), "ticket 0 failed: the work was cancelled");
    assert_eq!(lost.to_string(), "ticket 0 failed: the work was abandoned");
    assert_eq!(
        format!("{stopped:?}"),
        "Failure { index: 0, name: None, reason: Cancelled, panic_message: None }"
    );
}
