//! One result for many waiters, polled by hand and under tokio.

use super::queueing::report_queued;
use super::{Entrant, Row, on_tasks, on_threads, repeat};
use crate::peers::{AsyncLatch, Counter, Pinned, waker, wakers};
use crate::result_peers::{Answer, Error, SharedResult, Value, for_each_shared_result};
use asyncband::completion::Completion;
use futures::FutureExt;
use latchwork::{FanIn, ResultLatch};
use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;
use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;

const VALUE: Value = 7;
const PARTS: u64 = 4;
const WAITING_TASKS: usize = 16;

pub fn rows() -> Vec<Row> {
    let open = |name, threads| Row::new(name, 1, for_each_shared_result!(once_open(threads)));
    let queued = |name, count| Row::new(name, count, for_each_shared_result!(waiters(count)));
    let start_ups = [
        start_ups("latchwork", with_result_latch),
        start_ups("JoinSet behind Shared", with_shared_join_set),
        start_ups("JoinSet into asyncband", with_feeder::<Completion<Answer>>),
        start_ups("JoinSet into watch", with_feeder::<watch::Receiver<Option<Answer>>>),
    ];
    vec![
        open("result latch: wait once open", 1),
        open("result latch: wait once open, 2 threads", 2),
        queued("result latch: 1 waiter", 1),
        queued("result latch: 16 waiters", 16),
        queued("result latch: 1,000 waiters", 1_000),
        Row::new("result latch: 4 parts, 16 tokio tasks", 1, start_ups),
    ]
}

fn once_open<R: SharedResult>(threads: usize) -> Entrant {
    Entrant::new(R::NAME, move |times| {
        let (producer, result) = R::new();
        R::finish(producer, Ok(VALUE));
        // A `Shared` has no result until it has been polled.
        assert_eq!(result.wait().now_or_never(), Some(Some(VALUE)));
        on_threads(threads, |_| {
            let waker = waker();
            let mut cx = Context::from_waker(&waker);
            repeat(times, || {
                let wait = pin!(black_box(&result).wait_expecting_open());
                assert!(wait.poll(&mut cx) == Poll::Ready(Some(VALUE)));
            })
        })
    })
}

/// Makes the pair, queues the waits, gives the result, and finishes each wait. The room for the
/// futures is reused, so a large future costs a peer no page faults.
fn waiters<R: SharedResult>(count: usize) -> Entrant {
    async fn check(result: &impl SharedResult) {
        assert!(result.wait().await == Some(VALUE));
    }
    Entrant::new(R::NAME, move |times| {
        let wakers = wakers(count);
        let (_producer, idle) = R::new();
        let mut room = Pinned::fill(Pinned::no_room(), count, || check(&idle));
        let start = Instant::now();
        for _ in 0..times {
            let (producer, result) = black_box(R::new());
            let mut waits = Pinned::fill(room, count, || check(&result));
            assert_eq!(waits.poll(&wakers), 0);
            R::finish(producer, Ok(VALUE));
            assert_eq!(waits.poll(&wakers), count);
            room = Pinned::fill(waits, 0, || check(&idle));
        }
        start.elapsed()
    })
}

/// Holds the parts of a start-up back until every task that waits for them has queued.
type Gate = Arc<Counter<Notify>>;

async fn part(gate: Gate) -> Answer {
    gate.wait().await;
    Ok(VALUE)
}

/// Spawns the tasks that wait for a start-up, and checks what each of them gets.
async fn serve<F>(gate: Gate, wait: impl Fn() -> F)
where
    F: Future<Output = Option<Value>> + Send + 'static,
{
    let spawn = |_| {
        let gate = gate.clone();
        tokio::spawn(report_queued(wait(), move || gate.count_down()))
    };
    let tasks: [_; WAITING_TASKS] = std::array::from_fn(spawn);
    for task in tasks {
        assert_eq!(task.await.unwrap(), Some(PARTS * VALUE));
    }
}

async fn with_result_latch(gate: Gate) {
    let mut parts = FanIn::new();
    for _ in 0..PARTS {
        parts.spawn(tokio::spawn, part(gate.clone()));
    }
    let (promise, ready) = ResultLatch::<Value, _>::new();
    let total = async move { parts.all().await.map(|values| values.iter().sum()) };
    let _feeder = tokio::spawn(promise.run(total));
    serve(gate, || ready.clone().wait_owned().map(Result::ok)).await;
}

/// Spawns the parts at once. The future gives their total, or the first failure.
fn total_of_join_set(gate: &Gate) -> impl Future<Output = Answer> + use<> {
    let mut parts: JoinSet<_> = (0..PARTS).map(|_| part(gate.clone())).collect();
    async move {
        let mut total = 0;
        while let Some(joined) = parts.join_next().await {
            total += joined.unwrap_or(Err(Error::MAX))?;
        }
        Ok(total)
    }
}

/// The waiters drive the `JoinSet` themselves, which saves a task.
async fn with_shared_join_set(gate: Gate) {
    let total = total_of_join_set(&gate).shared();
    serve(gate, || total.clone().map(Result::ok)).await;
}

async fn with_feeder<R: SharedResult>(gate: Gate) {
    let total = total_of_join_set(&gate);
    let (producer, ready) = R::new();
    let _feeder = tokio::spawn(async move { R::finish(producer, total.await) });
    serve(gate, || ready.clone().into_wait()).await;
}

fn start_ups<F>(name: &'static str, start_up: fn(Gate) -> F) -> Entrant
where
    F: Future<Output = ()> + Send + 'static,
{
    Entrant::new(name, move |times| {
        on_tasks(1, || async move {
            for _ in 0..times {
                start_up(Arc::new(Counter::new(WAITING_TASKS))).await;
            }
        })
    })
}
