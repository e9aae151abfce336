//! Fanning out to tokio tasks, and collecting their results.
//!
//! Every entrant does the same job: it gives the values in the order of spawning, or a failure as
//! soon as there is one, and it notices a task that ended without a result. `FanIn` and `JoinSet`
//! could also stop the remaining tasks. The others pay nothing for that.

use super::{Entrant, Row, on_tasks, repeat};
use futures::TryFutureExt;
use futures::future::try_join_all;
use latchwork::{FanIn, Latch};
use std::hint::black_box;
use std::sync::Arc;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

async fn work(index: usize) -> Result<usize, ()> {
    black_box(Ok(index))
}

async fn with_fan_in(tasks: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    for index in 0..tasks {
        tokio::spawn(results.ticket().run(work(index)));
    }
    results.all().await.ok()
}

/// The handles make this task free the others' memory, as in a `JoinSet`. Without them each worker
/// frees it, and contends for the spawner's lock in the allocator.
async fn with_fan_in_and_handles(tasks: usize) -> Option<Vec<usize>> {
    let mut results = FanIn::new();
    let spawn = |index| tokio::spawn(results.ticket().run(work(index)));
    let _handles: Vec<_> = (0..tasks).map(spawn).collect();
    results.all().await.ok()
}

/// The floor for tasks whose handles are dropped: it collects no results.
async fn with_bare_latch(tasks: usize) -> Option<Vec<usize>> {
    let done = Arc::new(Latch::new(tasks));
    for _ in 0..tasks {
        let done = done.clone();
        tokio::spawn(async move { _ = done.count_down() });
    }
    done.wait().await;
    Some((0..tasks).collect())
}

async fn with_join_set(tasks: usize) -> Option<Vec<usize>> {
    let mut set = JoinSet::new();
    for index in 0..tasks {
        set.spawn(async move { (index, work(index).await) });
    }
    let mut values = vec![0; tasks];
    while let Some(joined) = set.join_next().await {
        let (index, result) = joined.ok()?;
        values[index] = result.ok()?;
    }
    Some(values)
}

async fn with_handles(tasks: usize) -> Option<Vec<usize>> {
    let spawn = |index| tokio::spawn(work(index)).unwrap_or_else(|_| Err(()));
    try_join_all((0..tasks).map(spawn)).await.ok()
}

async fn with_channel(tasks: usize) -> Option<Vec<usize>> {
    let (sender, mut receiver) = mpsc::unbounded_channel();
    for index in 0..tasks {
        let sender = sender.clone();
        tokio::spawn(async move { _ = sender.send((index, work(index).await)) });
    }
    drop(sender);
    let mut values = vec![0; tasks];
    for _ in 0..tasks {
        let (index, result) = receiver.recv().await?;
        values[index] = result.ok()?;
    }
    Some(values)
}

fn spawning<F>(name: &'static str, tasks: usize, request: fn(usize) -> F) -> Entrant
where
    F: Future<Output = Option<Vec<usize>>> + Send + 'static,
{
    Entrant::new(name, move |times| {
        on_tasks(1, || async move {
            for _ in 0..times {
                assert_eq!(request(tasks).await.expect("no task fails")[tasks - 1], tasks - 1);
            }
        })
    })
}

fn spawned(name: &str, tasks: usize) -> Row {
    let entrants = [
        spawning("latchwork", tasks, with_fan_in),
        spawning("JoinSet", tasks, with_join_set),
        spawning("try_join_all", tasks, with_handles),
        spawning("mpsc", tasks, with_channel),
        spawning("latchwork, handles kept", tasks, with_fan_in_and_handles),
        spawning("bare latch", tasks, with_bare_latch).for_reference(),
    ];
    Row::new(name, 1.0, tasks, entrants)
}

/// On one thread: issues every ticket, finishes them all, and takes the results one at a time.
fn drained(name: &str, tickets: usize) -> Row {
    let fan_in = Entrant::new("latchwork", move |times| {
        repeat(times, || {
            let mut results = FanIn::<usize>::new();
            let issued: Vec<_> = (0..tickets).map(|_| results.ticket()).collect();
            issued.into_iter().enumerate().for_each(|(index, ticket)| ticket.finish(Ok(index)));
            while let Some(result) = at_once(results.next_finished()) {
                black_box(result).unwrap();
            }
        })
    });
    let channel = Entrant::new("mpsc", move |times| {
        repeat(times, || {
            let (sender, mut receiver) = mpsc::unbounded_channel();
            let issued = vec![sender; tickets];
            issued.into_iter().enumerate().for_each(|(index, sender)| sender.send(index).unwrap());
            while let Some(index) = at_once(receiver.recv()) {
                black_box(index);
            }
        })
    });
    Row { target: None, ..Row::new(name, 0.0, tickets, [fan_in, channel]) }
}

fn at_once<F: Future>(future: F) -> F::Output {
    futures::FutureExt::now_or_never(future).expect("every result is in")
}

pub fn rows() -> Vec<Row> {
    vec![
        spawned("fan-in: 4 tokio tasks", 4),
        spawned("fan-in: 1,000 tokio tasks", 1_000),
        drained("fan-in: 100,000 tickets", 100_000),
        drained("fan-in: 1,000,000 tickets", 1_000_000),
    ]
}
