//! The time from `count_down` until a waiter that was asleep is running.

use crate::peers::{AsyncLatch, for_each_latch};
use crate::workloads::RUNTIME;
use crate::workloads::threads::{ThreadLatch, for_each_thread_latch};
use crate::{quantile, time};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

pub const NAME: &str = "wake latency";
const SAMPLES: usize = 2_000;
/// Long enough for the waiter to have stopped spinning and gone to sleep.
const SETTLE: Duration = Duration::from_micros(300);

type Probe = (String, fn() -> Duration);

fn task<L: AsyncLatch>() -> Probe {
    (format!("tokio task | {}", L::NAME), || {
        let latch = Arc::new(L::new(1));
        let theirs = latch.clone();
        let waiter = RUNTIME.spawn(async move {
            theirs.wait().await;
            Instant::now()
        });
        thread::sleep(SETTLE);
        let opened = Instant::now();
        latch.count_down();
        RUNTIME.block_on(waiter).unwrap() - opened
    })
}

fn blocked<L: ThreadLatch>() -> Probe {
    (format!("thread | {}", L::NAME), || {
        let latch = L::new(1);
        thread::scope(|scope| {
            let waiter = scope.spawn(|| {
                latch.wait();
                Instant::now()
            });
            thread::sleep(SETTLE);
            let opened = Instant::now();
            latch.count_down();
            waiter.join().unwrap() - opened
        })
    })
}

pub fn print() {
    let probes = for_each_latch!(task()).into_iter().chain(for_each_thread_latch!(blocked()));
    let mut probes: Vec<_> = probes.map(|probe| (probe, Vec::new())).collect();
    // Shuffled, since what ran just before decides how deeply the cores sleep.
    let mut order: Vec<_> = (0..probes.len()).collect();
    for _ in 0..SAMPLES {
        fastrand::shuffle(&mut order);
        for index in &order {
            let ((_, measure), samples) = &mut probes[*index];
            samples.push(measure().as_nanos() as f64);
        }
    }
    println!("\n| Waiter | Latch | Median {NAME} | 99th percentile |\n|---|---|--:|--:|");
    for ((name, _), samples) in probes {
        println!(
            "| {name} | {} | {} |",
            time(quantile(&samples, 0.5)),
            time(quantile(&samples, 0.99))
        );
    }
}
