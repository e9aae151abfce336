//! Fanning out to tokio tasks, and collecting their results.
//!
//! Every peer gives the values in the order of spawning, and notices a task that ended without a
//! result. No task fails here, but the entrants differ in what they would do if one did:
//!
//! - `FanIn::all` and a loop on `JoinSet::join_next` see a failure at once. So does `try_join_all`,
//!   but only for up to 30 futures. Above that it reports a failure in its turn.
//! - `next_in_order`, `buffered` and a loop on `JoinQueue::join_next` do not see a failure behind a
//!   task that is still pending.
//! - `FanIn`, `JoinSet` and `JoinQueue` can stop the remaining tasks. The others pay nothing for
//!   that.

use super::{Entrant, Row, on_tasks, repeat};
use futures::future::try_join_all;
use futures::{StreamExt, TryFutureExt, stream};
use latchwork::{FanIn, Latch};
use std::hint::black_box;
use std::sync::Arc;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::task::JoinQueue;

/// How many jobs run at a time in the rows with a limit.
const LIMIT: usize = 64;

async fn work<const YIELDS: bool>(index: usize) -> Result<usize, ()> {
    if YIELDS {
        tokio::task::yield_now().await;
    }
    black_box(Ok(index))
}

/// The same work, for an entrant that gets results as they finish and must put them in order.
async fn numbered_work<const YIELDS: bool>(index: usize) -> Result<(usize, usize), ()> {
    let value = work::<YIELDS>(index).await?;
    Ok((index, value))
}

async fn with_fan_in<const YIELDS: bool>(tasks: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    for index in 0..tasks {
        results.spawn(tokio::spawn, work::<YIELDS>(index));
    }
    results.all().await.ok()
}

/// Each handle is dropped at once. A worker then frees the task, and contends for the spawner's
/// lock in the allocator.
async fn with_dropped_handles<const YIELDS: bool>(tasks: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    for index in 0..tasks {
        tokio::spawn(results.ticket().run(work::<YIELDS>(index)));
    }
    results.all().await.ok()
}

/// The floor for tasks whose handles are dropped: it collects no results.
async fn with_bare_latch<const YIELDS: bool>(tasks: usize) -> Option<Vec<usize>> {
    let done = Arc::new(Latch::new(tasks));
    for index in 0..tasks {
        let done = done.clone();
        tokio::spawn(async move { work::<YIELDS>(index).await.map(|_| done.count_down()) });
    }
    done.wait().await;
    Some((0..tasks).collect())
}

/// With `AT_A_TIME` of `usize::MAX` there is no limit.
async fn with_join_set<const YIELDS: bool, const AT_A_TIME: usize>(
    tasks: usize,
) -> Option<Vec<usize>> {
    let mut set = JoinSet::<Result<(usize, usize), ()>>::new();
    let mut values = vec![0; tasks];
    for index in 0..tasks {
        if set.len() == AT_A_TIME {
            let (index, value) = set.join_next().await?.ok()?.ok()?;
            values[index] = value;
        }
        set.spawn(numbered_work::<YIELDS>(index));
    }
    while let Some(joined) = set.join_next().await {
        let (index, value) = joined.ok()?.ok()?;
        values[index] = value;
    }
    Some(values)
}

async fn with_try_join_all<const YIELDS: bool>(tasks: usize) -> Option<Vec<usize>> {
    let spawn = |index| tokio::spawn(work::<YIELDS>(index)).unwrap_or_else(|_| Err(()));
    try_join_all((0..tasks).map(spawn)).await.ok()
}

/// What most tokio users write. It is no peer, since it neither fails fast nor stops anything.
async fn with_vec_of_handles<const YIELDS: bool>(tasks: usize) -> Option<Vec<usize>> {
    let handles: Vec<_> = (0..tasks).map(|index| tokio::spawn(work::<YIELDS>(index))).collect();
    let mut values = Vec::with_capacity(tasks);
    for handle in handles {
        values.push(handle.await.ok()?.ok()?);
    }
    Some(values)
}

async fn limited_by_len(jobs: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::<(usize, usize), ()>::new();
    let mut values = vec![0; jobs];
    for index in 0..jobs {
        if results.len() == LIMIT {
            let (index, value) = results.next_finished().await?.ok()?;
            values[index] = value;
        }
        results.spawn(tokio::spawn, numbered_work::<true>(index));
    }
    while let Some(result) = results.next_finished().await {
        let (index, value) = result.ok()?;
        values[index] = value;
    }
    Some(values)
}

async fn limited_by_pending_below(jobs: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    for index in 0..jobs {
        results.pending_below(LIMIT).await.ok()?;
        results.spawn(tokio::spawn, work::<true>(index));
    }
    results.all().await.ok()
}

async fn ordered_fan_in(jobs: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    let mut values = Vec::with_capacity(jobs);
    for index in 0..jobs {
        if results.len() == LIMIT {
            values.push(results.next_in_order().await?.ok()?);
        }
        results.spawn(tokio::spawn, work::<true>(index));
    }
    while let Some(result) = results.next_in_order().await {
        values.push(result.ok()?);
    }
    Some(values)
}

async fn ordered_join_queue(jobs: usize) -> Option<Vec<usize>> {
    let mut queue = JoinQueue::with_capacity(LIMIT);
    let mut values = Vec::with_capacity(jobs);
    for index in 0..jobs {
        if queue.len() == LIMIT {
            values.push(Result::ok(queue.join_next().await?.ok()?)?);
        }
        queue.spawn(work::<true>(index));
    }
    while let Some(joined) = queue.join_next().await {
        values.push(joined.ok()?.ok()?);
    }
    Some(values)
}

async fn ordered_handles(jobs: usize) -> Option<Vec<usize>> {
    let handles = stream::iter(0..jobs).map(|index| tokio::spawn(work::<true>(index)));
    let mut results = handles.buffered(LIMIT);
    let mut values = Vec::with_capacity(jobs);
    while let Some(joined) = results.next().await {
        values.push(joined.ok()?.ok()?);
    }
    Some(values)
}

async fn start_and_hang(started: Arc<Latch>) -> Result<(), ()> {
    started.count_down();
    std::future::pending().await
}

async fn cancelled_fan_in(tasks: usize) -> bool {
    let mut results = FanIn::new();
    let started = Arc::new(Latch::new(tasks));
    for _ in 0..tasks {
        results.spawn(tokio::spawn, start_and_hang(started.clone()));
    }
    started.wait().await;
    results.cancel();
    results.settled().await;
    Arc::strong_count(&started) == 1
}

async fn cancelled_join_set(tasks: usize) -> bool {
    let mut set = JoinSet::new();
    let started = Arc::new(Latch::new(tasks));
    for _ in 0..tasks {
        set.spawn(start_and_hang(started.clone()));
    }
    started.wait().await;
    set.shutdown().await;
    Arc::strong_count(&started) == 1
}

/// Makes requests one after another, from a task. Each says whether its result was right.
fn requesting<F>(name: &'static str, request: impl Fn() -> F + Copy + Send + 'static) -> Entrant
where
    F: Future<Output = bool> + Send,
{
    Entrant::new(name, move |times| {
        on_tasks(1, || async move {
            for _ in 0..times {
                assert!(request().await, "{name} gave a wrong result");
            }
        })
    })
}

fn collecting<F>(name: &'static str, tasks: usize, request: fn(usize) -> F) -> Entrant
where
    F: Future<Output = Option<Vec<usize>>> + Send + 'static,
{
    let is_right = move |values: Vec<usize>| values[tasks - 1] == tasks - 1;
    requesting(name, move || async move { request(tasks).await.is_some_and(is_right) })
}

fn spawned<const YIELDS: bool>(name: &str, tasks: usize) -> Row {
    let entrants = [
        collecting("latchwork", tasks, with_fan_in::<YIELDS>),
        collecting("JoinSet", tasks, with_join_set::<YIELDS, { usize::MAX }>),
        collecting("try_join_all", tasks, with_try_join_all::<YIELDS>),
        collecting("Vec of handles", tasks, with_vec_of_handles::<YIELDS>).for_reference(),
        collecting("latchwork, handles dropped", tasks, with_dropped_handles::<YIELDS>),
        collecting("bare latch", tasks, with_bare_latch::<YIELDS>).for_reference(),
    ];
    Row::new(name, tasks, entrants)
}

fn limited<F>(name: &str, jobs: usize, ours: fn(usize) -> F) -> Row
where
    F: Future<Output = Option<Vec<usize>>> + Send + 'static,
{
    let entrants = [
        collecting("latchwork", jobs, ours),
        collecting("JoinSet", jobs, with_join_set::<true, LIMIT>),
    ];
    Row::new(name, jobs, entrants)
}

fn ordered(name: &str, jobs: usize) -> Row {
    let entrants = [
        collecting("latchwork", jobs, ordered_fan_in),
        collecting("JoinQueue", jobs, ordered_join_queue),
        collecting("buffered", jobs, ordered_handles),
    ];
    Row::new(name, jobs, entrants)
}

fn cancelled(name: &str, tasks: usize) -> Row {
    let entrants = [
        requesting("latchwork", move || cancelled_fan_in(tasks)),
        requesting("JoinSet", move || cancelled_join_set(tasks)),
    ];
    Row::new(name, tasks, entrants)
}

/// On one thread: issues every ticket, finishes them all, and takes the results one at a time.
fn drained(name: &str, tickets: usize) -> Row {
    let fan_in = Entrant::new("latchwork", move |times| {
        repeat(times, || {
            let mut results = FanIn::<usize>::new();
            let issued: Vec<_> = (0..tickets).map(|_| results.ticket()).collect();
            issued.into_iter().enumerate().for_each(|(index, ticket)| ticket.finish(Ok(index)));
            at_once(async {
                while let Some(result) = results.next_finished().await {
                    black_box(result.unwrap());
                }
            });
        })
    });
    let channel = Entrant::new("mpsc", move |times| {
        repeat(times, || {
            let (sender, mut receiver) = mpsc::unbounded_channel();
            let issued = vec![sender; tickets];
            issued.into_iter().enumerate().for_each(|(index, sender)| sender.send(index).unwrap());
            at_once(async {
                while let Some(index) = receiver.recv().await {
                    black_box(index);
                }
            });
        })
    });
    Row::new(name, tickets, [fan_in, channel])
}

fn at_once<F: Future>(future: F) -> F::Output {
    futures::FutureExt::now_or_never(future).expect("every result is in")
}

pub fn rows() -> Vec<Row> {
    vec![
        spawned::<false>("fan-in: 4 tasks, ready at once", 4),
        spawned::<true>("fan-in: 4 tasks that yield", 4),
        spawned::<false>("fan-in: 1,000 tasks, ready at once", 1_000),
        spawned::<true>("fan-in: 1,000 tasks that yield", 1_000),
        cancelled("fan-in: 1,000 tasks, cancelled", 1_000),
        limited("fan-in: 64 at a time, by next_finished", 10_000, limited_by_len),
        limited("fan-in: 64 at a time, by pending_below", 10_000, limited_by_pending_below),
        ordered("fan-in: 64 at a time, in order", 10_000),
        drained("fan-in: 1,000 tickets, no executor", 1_000),
        drained("fan-in: 100,000 tickets, no executor", 100_000),
        drained("fan-in: 1,000,000 tickets, no executor", 1_000_000),
    ]
}
