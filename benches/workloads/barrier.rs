//! Rounds at a barrier, and phases of a phaser.

use super::threads::BARRIER;
use super::{Entrant, Row, on_tasks, on_threads, repeat};
use futures::executor::block_on;
use std::cell::RefCell;
use std::sync::Arc;

macro_rules! tasks {
    ($name:literal, $parties:ident, $new:expr, $wait:ident) => {
        Entrant::new($name, move |rounds| {
            let barrier = Arc::new($new);
            on_tasks($parties, || {
                let barrier = barrier.clone();
                async move {
                    for _ in 0..rounds {
                        let _ = barrier.$wait().await;
                    }
                }
            })
        })
    };
}

fn task_row(parties: usize) -> Row {
    let entrants = [
        tasks!("latchwork", parties, latchwork::Barrier::new(parties), wait),
        tasks!("tokio", parties, tokio::sync::Barrier::new(parties), wait),
        tasks!("asyncband", parties, asyncband::barrier::Barrier::new(parties as _), wait),
        tasks!("async-lock", parties, async_lock::Barrier::new(parties), wait),
        tasks!(
            "saa",
            parties,
            saa::Barrier::with_count(parties.min(saa::Barrier::MAX_TASKS)),
            wait_async
        ),
    ];
    // `saa` takes no more than `MAX_TASKS` parties.
    let able = |entrant: &Entrant| entrant.name != "saa" || parties <= saa::Barrier::MAX_TASKS;
    let entrants: Vec<_> = entrants.into_iter().filter(able).collect();
    Row::new(&format!("barrier: {parties} tokio tasks"), parties, entrants)
}

/// Every party exists before the first task starts. All stop after the same phase.
macro_rules! phases {
    ($name:literal, $parties:ident, $new:expr) => {
        Entrant::new($name, move |phases| {
            let (_phaser, parties) = $new($parties);
            let parties = RefCell::new(parties);
            on_tasks($parties, || {
                let mut party = parties.borrow_mut().pop().unwrap();
                async move {
                    for _ in 0..phases {
                        party.wait().await.unwrap();
                    }
                }
            })
        })
    };
}

fn phaser_row(parties: usize) -> Row {
    let new_asyncband = |parties| {
        let phaser = asyncband::phaser::Phaser::new();
        let parties: Vec<_> = (0..parties).map(|_| phaser.register_one().unwrap()).collect();
        (phaser, parties)
    };
    let entrants = [
        phases!("latchwork", parties, latchwork::Phaser::new),
        phases!("asyncband", parties, new_asyncband),
    ];
    Row::new(&format!("phaser: {parties} tokio tasks"), parties, entrants)
}

fn two_threads<B: Sync + 'static>(
    name: &'static str,
    new: fn(usize) -> B,
    wait: impl Fn(&B) + Sync + 'static,
) -> Entrant {
    Entrant::new(name, move |rounds| {
        let barrier = new(2);
        on_threads(2, |_| repeat(rounds, || wait(&barrier)))
    })
}

pub fn rows() -> Vec<Row> {
    let threads = [
        two_threads("latchwork", latchwork::Barrier::new, |b| _ = b.wait_blocking()),
        two_threads("tokio", tokio::sync::Barrier::new, |b| _ = block_on(b.wait())),
        two_threads(
            "asyncband",
            |n| asyncband::barrier::Barrier::new(n as _),
            |b| _ = block_on(b.wait()),
        ),
        two_threads("async-lock", async_lock::Barrier::new, |b| _ = b.wait_blocking()),
        two_threads("saa", saa::Barrier::with_count, |b| _ = b.wait_sync()),
        two_threads("std", std::sync::Barrier::new, |b| _ = b.wait()),
    ];
    let threads = Row::new(BARRIER, 1, threads);
    vec![task_row(2), task_row(64), threads, phaser_row(2), phaser_row(64)]
}
