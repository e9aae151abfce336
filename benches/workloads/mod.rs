//! The rows of the speed table: each a workload, and everyone who runs it.

mod barrier;
mod fan_in;
mod latch;
mod latch_tasks;
mod queueing;
mod result_latch;
mod semaphore;
mod service;
mod stop_signal;
pub mod threads;
mod wait_group;

use std::sync::{Barrier, LazyLock};
use std::thread;
use std::time::{Duration, Instant};
use tokio::runtime::{Builder, Runtime};

pub struct Entrant {
    pub name: &'static str,
    /// Whether it counts towards the ratio. latchwork, floors and other languages do not.
    pub is_peer: bool,
    /// Runs the workload that many times, and returns the time that counts.
    pub run: Box<dyn Fn(usize) -> Duration>,
}

impl Entrant {
    pub fn new(name: &'static str, run: impl Fn(usize) -> Duration + 'static) -> Self {
        Self { name, is_peer: !name.starts_with("latchwork"), run: Box::new(run) }
    }

    pub fn for_reference(self) -> Self {
        Self { is_peer: false, ..self }
    }
}

pub struct Row {
    pub name: String,
    /// The waiters, tasks or arrivals in one run of the workload. Times are given for each.
    pub units: usize,
    /// latchwork is first.
    pub entrants: Vec<Entrant>,
    /// How long each entrant runs in one round.
    pub sample_time: Duration,
}

impl Row {
    fn new(name: &str, units: usize, entrants: impl Into<Vec<Entrant>>) -> Self {
        let sample_time = Duration::from_millis(8);
        Self { name: name.to_owned(), units, entrants: entrants.into(), sample_time }
    }

    /// Makes each sample last several of the scheduler's time slices, for a row whose threads
    /// outnumber the cores or sleep for long.
    fn with_long_samples(self) -> Self {
        Self { sample_time: Duration::from_millis(30), ..self }
    }
}

pub fn rows() -> Vec<Row> {
    let groups = [
        latch::rows,
        latch_tasks::rows,
        result_latch::rows,
        service::rows,
        threads::rows,
        wait_group::rows,
        barrier::rows,
        semaphore::rows,
        stop_signal::rows,
        fan_in::rows,
    ];
    groups.into_iter().flat_map(|rows| rows()).collect()
}

/// The timeout of the timed rows, which never runs out.
const TIMEOUT: Duration = Duration::from_secs(30);

pub static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).enable_time().build().unwrap());

#[inline]
fn repeat(times: usize, mut step: impl FnMut()) -> Duration {
    let start = Instant::now();
    (0..times).for_each(|_| step());
    start.elapsed()
}

/// Starts `work` on that many threads together, and returns the longest time that it reports.
fn on_threads(threads: usize, work: impl Fn(usize) -> Duration + Sync) -> Duration {
    let start = &Barrier::new(threads);
    let work = &work;
    thread::scope(|scope| {
        let spawn = |index| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        let handles: Vec<_> = (0..threads).map(spawn).collect();
        handles.into_iter().map(|handle| handle.join().unwrap()).max().unwrap()
    })
}

/// Times that many tasks on the two workers, from the first spawn to the last exit.
fn on_tasks<F>(tasks: usize, task: impl Fn() -> F) -> Duration
where
    F: Future<Output = ()> + Send + 'static,
{
    let start = Instant::now();
    let handles: Vec<_> = (0..tasks).map(|_| RUNTIME.spawn(task())).collect();
    RUNTIME.block_on(futures::future::try_join_all(handles)).unwrap();
    start.elapsed()
}
