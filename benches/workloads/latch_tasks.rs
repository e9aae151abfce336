//! A latch that lets 1,000 tokio tasks go. Every task has queued before the latch opens.

use super::queueing::{RollCall, report_queued};
use super::{Entrant, RUNTIME, Row, on_tasks};
use crate::peers::{AsyncLatch, for_each_latch};
use std::sync::Arc;
use std::time::{Duration, Instant};

const TASKS: usize = 1_000;

pub fn rows() -> Vec<Row> {
    vec![
        Row::new("latch: 1,000 tokio tasks", TASKS, for_each_latch!(whole_rounds())),
        Row::new("latch: 1,000 tokio tasks, opening call", TASKS, for_each_latch!(opening_calls())),
        Row::new("latch: 1,000 new tokio tasks", TASKS, for_each_latch!(new_tasks())),
    ]
}

struct Timings {
    /// The time from each opening until every task has queued at the next latch.
    whole_rounds: Duration,
    /// The part of that time which was spent inside `count_down`.
    opening_calls: Duration,
}

/// The same tasks pass one latch after another. Their start and their exit are not timed.
async fn pass_gates<L: AsyncLatch>(rounds: usize) -> Timings {
    let gates: Arc<[L]> = (0..=rounds).map(|_| L::new(1)).collect();
    let queued = Arc::new(RollCall::new(TASKS));
    let spawn = |_| {
        let gates = gates.clone();
        let queued = queued.clone();
        tokio::spawn(async move {
            for gate in gates.iter() {
                report_queued(gate.wait(), || queued.answer()).await;
            }
        })
    };
    let tasks: Vec<_> = (0..TASKS).map(spawn).collect();
    queued.complete().await;

    let mut opening_calls = Duration::ZERO;
    let start = Instant::now();
    for gate in &gates[..rounds] {
        let opening = Instant::now();
        gate.count_down();
        opening_calls += opening.elapsed();
        queued.complete().await;
    }
    let whole_rounds = start.elapsed();

    gates[rounds].count_down();
    for task in tasks {
        task.await.unwrap();
    }
    Timings { whole_rounds, opening_calls }
}

fn time_gates<L: AsyncLatch>(rounds: usize) -> Timings {
    let opener = RUNTIME.spawn(pass_gates::<L>(rounds));
    RUNTIME.block_on(opener).unwrap()
}

fn whole_rounds<L: AsyncLatch>() -> Entrant {
    Entrant::new(L::NAME, |rounds| time_gates::<L>(rounds).whole_rounds)
}

fn opening_calls<L: AsyncLatch>() -> Entrant {
    Entrant::new(L::NAME, |rounds| time_gates::<L>(rounds).opening_calls)
}

/// Each round spawns its own tasks, and that is timed too.
fn new_tasks<L: AsyncLatch>() -> Entrant {
    Entrant::new(L::NAME, |rounds| {
        on_tasks(1, || async move {
            for _ in 0..rounds {
                spawn_and_release::<L>().await;
            }
        })
    })
}

async fn spawn_and_release<L: AsyncLatch>() {
    struct Round<L> {
        gate: L,
        queued: RollCall,
        passed: RollCall,
    }
    let round = Arc::new(Round {
        gate: L::new(1),
        queued: RollCall::new(TASKS),
        passed: RollCall::new(TASKS),
    });
    for _ in 0..TASKS {
        let round = round.clone();
        tokio::spawn(async move {
            report_queued(round.gate.wait(), || round.queued.answer()).await;
            round.passed.answer();
        });
    }
    round.queued.complete().await;
    round.gate.count_down();
    round.passed.complete().await;
}
