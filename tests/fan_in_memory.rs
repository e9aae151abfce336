//! A `FanIn`'s memory follows the tickets whose result has not been taken out.

mod support;

use allocation_counter::measure;
use latchwork::{FanIn, Success, Ticket};
use std::collections::VecDeque;
use std::future::{pending, ready};
use std::hint::black_box;
use std::io;
use std::sync::Arc;
use std::task::Waker;
use support::handles::Handles;
use support::{drain, now, poll, size_or, watchdog};

/// Room for a few batches of slots, their latches and the owner's queues.
const LITTLE: u64 = 32 * 1_024;

/// The most heap in use while `rounds` of 100 tickets pass one that never finishes.
fn peak_of_serving(rounds: usize) -> u64 {
    let heap = measure(|| {
        let mut fan_in = FanIn::<usize>::new();
        let _never = fan_in.named_ticket("never");
        for _ in 0..rounds {
            let named = fan_in.named_ticket("named");
            let tickets: [_; 99] = std::array::from_fn(|_| fan_in.ticket());
            tickets.into_iter().for_each(|ticket| ticket.finish(Ok(1)));
            drop(named);
            assert_eq!(now(fan_in.at_least(99)).unwrap().len(), 99);
            assert!(now(fan_in.next_finished()).unwrap().is_err());
        }
        assert!(fan_in.pending().eq([(0, Some("never"))]));
    });
    assert_eq!(heap.bytes_current, 0);
    heap.bytes_max
}

#[test]
fn ten_million_tickets_beside_one_that_never_finishes_leave_the_heap_flat() {
    let _watchdog = watchdog();
    let few = peak_of_serving(size_or(100, 3));
    let many = peak_of_serving(size_or(100_000, 4));
    assert!(many <= few && many < LITTLE, "{few} bytes, then {many}");
}

#[test]
fn an_ordered_map_with_a_bound_leaves_the_heap_flat() {
    let _watchdog = watchdog();
    let heap = measure(|| {
        let mut fan_in = FanIn::<usize>::new();
        let mut running = Vec::new();
        for index in 0..size_or(1_000_000, 300) {
            if fan_in.len() == 64 {
                running
                    .drain(..)
                    .rev()
                    .for_each(|(ticket, index)| Ticket::finish(ticket, Ok(index)));
                assert_eq!(now(fan_in.next_in_order()), Some(Ok(index - 64)));
            }
            running.push((fan_in.ticket(), index));
        }
    });
    assert!(heap.bytes_max < LITTLE, "{} bytes", heap.bytes_max);
}

#[test]
#[cfg_attr(miri, ignore = "a peak that stands out takes thousands of tickets")]
fn the_heap_shrinks_after_a_peak_of_pending_work() {
    let _watchdog = watchdog();
    let takes: [fn(&mut FanIn<usize>); 4] = [
        |fan_in| drop(now(fan_in.next_finished())),
        |fan_in| match now(fan_in.all().timeout_with(ready(()))) {
            Ok(failure) => assert!(failure.is_err()),
            Err(_) => assert!(now(fan_in.at_least(1)).is_ok()),
        },
        |fan_in| drop(drain(fan_in)),
        |fan_in| match now(fan_in.pending_below(2)) {
            Ok(()) => assert!(now(fan_in.at_least(1)).is_ok()),
            Err(failure) => assert!(failure.name().is_some()),
        },
    ];
    for take in takes {
        let mut fan_in = FanIn::new();
        let mut late = None;
        let heap = measure(|| {
            let start = |index: usize| {
                let mut run = fan_in.named_ticket(index.to_string()).run(pending());
                assert!(poll(&mut run, Waker::noop()).is_pending());
                run
            };
            let mut runs: Vec<_> = (0..25_000).map(start).collect();
            late = Some(runs.swap_remove(12_345));
            drop(runs);
            (0..25_000).for_each(|index| fan_in.named_ticket(index.to_string()).finish(Ok(index)));
            while fan_in.len() > 1 {
                take(&mut fan_in);
            }
        });
        assert!(heap.bytes_max > 50 * LITTLE);
        assert!(heap.bytes_current < LITTLE as i64, "{} bytes are left", heap.bytes_current);
    }
}

#[test]
fn reporting_allocates_nothing() {
    let _watchdog = watchdog();
    let mut fan_in = FanIn::<usize>::new();
    let [finished, run, dropped] = [fan_in.ticket(), fan_in.ticket(), fan_in.ticket()];
    let heap = measure(|| {
        finished.finish(Ok(0));
        now(run.run(ready(Ok(1))));
        drop(dropped);
    });
    assert_eq!((heap.count_total, drain(&mut fan_in).len()), (0, 3));
}

/// The runtime has one thread, since the allocations are counted by thread.
#[test]
fn a_million_large_tasks_through_a_limit_are_freed_as_they_finish() {
    let _watchdog = watchdog();
    const TASKS: usize = size_or(1_000_000, 60);
    const LIMIT: usize = size_or(64, 4);
    const TASK_BYTES: usize = 4_096;
    /// What the `FanIn` may keep for each value that stays in it.
    const RESULT_BYTES: usize = 80;

    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let mut sizes = FanIn::<usize>::new();
    let spawn_all = async {
        for _ in 0..TASKS {
            sizes.pending_below(LIMIT).await.unwrap();
            sizes.spawn(tokio::spawn, async {
                let buffer = [0_u8; TASK_BYTES];
                tokio::task::yield_now().await;
                Ok(black_box(&buffer).len())
            });
        }
    };
    let heap = measure(|| runtime.block_on(spawn_all));
    let allowed = TASKS * RESULT_BYTES + LIMIT * 2 * TASK_BYTES + LITTLE as usize;
    assert!(heap.bytes_total >= (TASKS * TASK_BYTES) as u64, "the tasks were not large");
    assert!(heap.bytes_max < allowed as u64, "{} bytes", heap.bytes_max);
    assert_eq!(runtime.block_on(sizes.all()), Ok(vec![TASK_BYTES; TASKS]));
}

#[test]
fn only_a_fan_in_that_keeps_handles_allocates_for_them() {
    let _watchdog = watchdog();
    let allocations = |issue: &dyn Fn(&mut FanIn<()>)| {
        let mut fan_in = FanIn::new();
        measure(|| (0..4).for_each(|_| issue(&mut fan_in))).count_total
    };
    let handle = Arc::new(());
    let with_tickets = allocations(&|fan_in| drop(fan_in.ticket()));
    let without_handles = allocations(&|fan_in| _ = fan_in.spawn(drop, pending()));
    let with_handles = allocations(&|fan_in| _ = fan_in.spawn(|_| handle.clone(), pending()));
    // One allocation is the batch of four slots, and the other is the list of batches.
    assert_eq!(with_tickets, 2);
    assert_eq!(without_handles, 2);
    assert_eq!(with_handles, 3);
}

/// A join handle that keeps its whole task allocated, as tokio's does. Real tasks would not do
/// here: a debug build of tokio boxes a large future, and frees that box when the future ends.
type TaskHandle = Box<[u8]>;

const LARGE_TASK: usize = 8 * 1_024;

/// Spawns a task of `bytes`. Its work ends when the returned future is polled.
fn spawn_task(fan_in: &mut FanIn<usize>, bytes: usize) -> impl Future<Output = ()> + use<> {
    let mut spawned = None;
    let spawner = |task| -> TaskHandle {
        spawned = Some(task);
        vec![0; bytes].into()
    };
    fan_in.spawn(spawner, ready(Ok(0)));
    spawned.unwrap()
}

#[test]
#[cfg_attr(miri, ignore = "it takes thousands of tasks")]
fn an_accept_loop_keeps_under_a_kilobyte_for_each_worker_that_stays() {
    let _watchdog = watchdog();
    const STAYING: usize = 1_000;
    for one_in in [2, 5, 17, 64, 100, 250] {
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let mut connections = FanIn::<usize>::new();
        let accept_all = async {
            for number in 0..STAYING * one_in {
                if number % one_in == 0 {
                    connections.spawn(tokio::spawn, pending());
                } else {
                    connections.spawn(tokio::spawn, ready(Ok(number)));
                    assert_eq!(connections.next_finished().await, Some(Ok(number)));
                }
            }
        };
        let heap = measure(|| runtime.block_on(accept_all));
        assert_eq!(connections.len(), STAYING);
        let each = heap.bytes_current / STAYING as i64;
        println!("one in {one_in}: {each} bytes each");
        assert!(each <= 1_024, "one in {one_in}: {each} bytes each");
    }
}

#[test]
#[cfg_attr(miri, ignore = "it takes thousands of tasks")]
fn tasks_whose_owner_waits_only_at_the_end_are_freed_as_it_spawns() {
    let _watchdog = watchdog();
    const TASKS: usize = 100_000;
    let mut fan_in = FanIn::new();
    let heap = measure(|| {
        let mut running = VecDeque::new();
        for _ in 0..TASKS {
            if running.len() == 8 {
                now(running.pop_front().unwrap());
            }
            running.push_back(spawn_task(&mut fan_in, LARGE_TASK));
        }
        running.into_iter().for_each(now);
        assert_eq!(now(fan_in.settled()).len(), TASKS);
    });
    assert!(heap.bytes_total >= (TASKS * LARGE_TASK) as u64, "the tasks were not large");
    assert!(heap.bytes_max < 40_000_000, "{} bytes", heap.bytes_max);
}

#[test]
#[cfg_attr(miri, ignore = "it takes thousands of tasks")]
fn detached_tasks_are_freed_beside_one_in_64_that_never_ends() {
    let _watchdog = watchdog();
    let mut never_ending = Vec::new();
    let heap = measure(|| {
        let mut fan_in = FanIn::new();
        let tasks: Vec<_> = (0..32_000).map(|_| spawn_task(&mut fan_in, LARGE_TASK)).collect();
        fan_in.detach();
        for (index, task) in tasks.into_iter().enumerate() {
            if index % 64 == 0 {
                never_ending.push(task);
            } else {
                now(task);
            }
        }
    });
    let their_own = (never_ending.len() * LARGE_TASK) as i64;
    assert!((their_own..12_000_000).contains(&heap.bytes_current), "{}", heap.bytes_current);
}

/// A service's job loop, whose jobs give no value.
struct JobLoop {
    jobs: FanIn<(), io::Error>,
    /// The ticket of worker 0, which outlasts the loop.
    stays: Ticket<(), io::Error>,
}

/// One job in this many fails, and one has a name.
const RARE: usize = size_or(10_000, 20);

fn fails(index: usize) -> bool {
    index % RARE == RARE / 2
}

fn name_of(index: usize) -> Option<String> {
    (index % RARE == 3).then(|| format!("job {index}"))
}

impl JobLoop {
    /// Runs the jobs from 1 to `last`, 8 at a time, and checks that each failure is logged once.
    fn run(last: usize) -> Self {
        let mut jobs = FanIn::new();
        let stays = jobs.ticket();
        let handles = Handles::default();
        let mut running = VecDeque::new();
        let mut log = Vec::new();
        for index in 1..=last {
            if running.len() == 7 {
                now(running.pop_front().unwrap());
            }
            log.extend(now(jobs.pending_below(8)).err().map(|failure| failure.index()));
            let work = ready(if fails(index) { Err(io::Error::other("down")) } else { Ok(()) });
            let spawner = |task| {
                running.push_back(task);
                handles.make()
            };
            match name_of(index) {
                Some(name) => jobs.spawn_named(name, spawner, work),
                None => jobs.spawn(spawner, work),
            };
        }
        running.into_iter().for_each(now);
        now(jobs.pending_below(2)).unwrap();
        assert!(log.into_iter().eq((1..=last).filter(|index| fails(*index))));
        Self { jobs, stays }
    }
}

/// Checks that these are the workers from `first` to `last` that did not fail, in order.
#[track_caller]
fn assert_succeeded(successes: &[Success<()>], first: usize, last: usize) {
    let found = successes.iter().map(|job| (job.index(), job.name().map(String::from)));
    let expected = (first..=last).filter(|index| !fails(*index));
    assert!(found.eq(expected.map(|index| (index, name_of(index)))));
}

#[test]
fn a_million_jobs_without_a_value_keep_under_a_megabyte_and_a_summary_has_each() {
    let _watchdog = watchdog();
    const JOBS: usize = size_or(1_000_000, 100);
    let mut job_loop = None;
    let heap = measure(|| job_loop = Some(JobLoop::run(JOBS)));
    assert!(heap.bytes_max < 1_000_000, "{heap:?}");

    let JobLoop { mut jobs, stays: _stays } = job_loop.unwrap();
    assert_eq!(jobs.len(), 1 + JOBS - JOBS / RARE);
    assert!(jobs.pending().eq([(0, None)]));
    let summary = jobs.take_summary();
    assert_succeeded(&summary.succeeded, 1, JOBS);
    assert_eq!((summary.failed.len(), summary.unfinished.len(), jobs.len()), (0, 1, 1));
}

#[test]
fn after_a_loop_of_jobs_without_a_value_every_wait_accounts_for_each() {
    let _watchdog = watchdog();
    const JOBS: usize = size_or(30_000, 40);
    const RESULTS: usize = 1 + JOBS - JOBS / RARE;
    type Count = fn(&mut FanIn<(), io::Error>) -> usize;
    let counts: [Count; 7] = [
        |jobs| now(jobs.all()).unwrap().len(),
        |jobs| now(jobs.at_least(RESULTS)).unwrap().len(),
        |jobs| now(jobs.settled()).into_iter().flatten().count(),
        |jobs| drain(jobs).into_iter().flatten().count(),
        |jobs| std::iter::from_fn(|| now(jobs.next_in_order())).flatten().count(),
        |jobs| {
            let successes = now(jobs.summary()).succeeded;
            assert_succeeded(&successes, 0, JOBS);
            successes.len()
        },
        |jobs| {
            let results = std::iter::from_fn(|| now(jobs.next_finished_with_index()));
            let successes: Vec<_> = results.flatten().collect();
            let (last, earlier) = successes.split_last().unwrap();
            assert_succeeded(earlier, 1, JOBS);
            assert_eq!(last.index(), 0);
            successes.len()
        },
    ];
    for count in counts {
        let JobLoop { mut jobs, stays } = JobLoop::run(JOBS);
        assert!(poll(&mut jobs.next_in_order(), Waker::noop()).is_pending());
        stays.finish(Ok(()));
        assert_eq!(count(&mut jobs), RESULTS);
        assert!(jobs.is_empty());
    }
}
