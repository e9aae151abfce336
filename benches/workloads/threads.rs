//! The latch between threads.

use super::{Entrant, Row, on_threads};
use std::hint::black_box;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

pub const HAND_OFF: &str = "threads: hand-off, no work between";
pub const BUSY_HAND_OFF: &str = "threads: hand-off, busy cores";
pub const GATE: &str = "threads: gate of 16";
pub const BARRIER: &str = "barrier: 2 threads";

pub trait ThreadLatch: Sync + 'static {
    const NAME: &str;

    fn new(count: usize) -> Self;
    fn count_down(&self);
    fn wait(&self);
}

macro_rules! thread_latch {
    ($name:literal, $latch:ty, $wait:ident) => {
        impl ThreadLatch for $latch {
            const NAME: &str = $name;

            fn new(count: usize) -> Self {
                Self::new(count as _)
            }

            fn count_down(&self) {
                self.count_down();
            }

            fn wait(&self) {
                self.$wait();
            }
        }
    };
}
thread_latch!("latchwork", latchwork::Latch, wait_blocking);
thread_latch!("latches futex", latches::futex::Latch, wait);
thread_latch!("latches sync", latches::sync::Latch, wait);

macro_rules! for_each_thread_latch {
    ($each:ident($($argument:expr),*)) => {[
        $each::<latchwork::Latch>($($argument),*),
        $each::<latches::futex::Latch>($($argument),*),
        $each::<latches::sync::Latch>($($argument),*),
    ]};
}
pub(crate) use for_each_thread_latch;

pub fn rows() -> Vec<Row> {
    vec![
        Row::new("threads: hand-off to a sleeper", 1, for_each_thread_latch!(to_a_sleeper())),
        Row::new(HAND_OFF, 1, for_each_thread_latch!(rounds(1))),
        Row::new(BUSY_HAND_OFF, 1, for_each_thread_latch!(rounds(1)).map(with_busy_cores))
            .with_long_samples(),
        Row::new(GATE, 1, for_each_thread_latch!(rounds(16))).with_long_samples(),
        processor_time_row("100 µs", Duration::from_micros(100)),
        processor_time_row("1 ms", Duration::from_millis(1)),
    ]
}

/// In each round one thread opens a gate for the workers, and waits until they are all through.
/// A worker may reach a gate that is open already: not having to sleep is what this row rewards.
/// [`to_a_sleeper`] has the waiter that is always asleep.
fn rounds<L: ThreadLatch>(workers: usize) -> Entrant {
    Entrant::new(L::NAME, move |times| {
        let rounds: Vec<_> = (0..times).map(|_| (L::new(1), L::new(workers))).collect();
        on_threads(workers + 1, |index| {
            let start = Instant::now();
            for (gate, done) in &rounds {
                if index == 0 {
                    gate.count_down();
                    done.wait();
                } else {
                    gate.wait();
                    done.count_down();
                }
            }
            if index == 0 { start.elapsed() } else { Duration::ZERO }
        })
    })
}

/// Two threads take turns, and each turn is so long that the other thread goes to sleep. The time
/// that counts is from each `count_down` until the sleeper runs.
fn to_a_sleeper<L: ThreadLatch>() -> Entrant {
    const TURN: Duration = Duration::from_micros(200);
    Entrant::new(L::NAME, |times| {
        let turns: Vec<_> = (0..times).map(|_| (L::new(1), OnceLock::new())).collect();
        let delays = Mutex::new(Duration::ZERO);
        on_threads(2, |thread| {
            for (turn, (ended, ended_at)) in turns.iter().enumerate() {
                if turn % 2 == thread {
                    work_for(TURN);
                    ended_at.set(Instant::now()).unwrap();
                    ended.count_down();
                } else {
                    ended.wait();
                    let delay = ended_at.get().unwrap().elapsed();
                    *delays.lock().unwrap() += delay;
                }
            }
            Duration::ZERO
        });
        delays.into_inner().unwrap()
    })
}

fn work_for(length: Duration) {
    let start = Instant::now();
    while start.elapsed() < length {}
}

fn processor_time_row(label: &str, length: Duration) -> Row {
    let name = format!("threads: processor time, {label} wait");
    Row::new(&name, 1, for_each_thread_latch!(processor_time(length))).with_long_samples()
}

/// The processor time of a thread that waits while another works for `length`, again and again.
fn processor_time<L: ThreadLatch>(length: Duration) -> Entrant {
    Entrant::new(L::NAME, move |times| {
        let latches: Vec<_> = (0..times).map(|_| L::new(1)).collect();
        let waits_begun = AtomicUsize::new(0);
        let wait = || {
            let start = thread_clock();
            for (round, latch) in latches.iter().enumerate() {
                waits_begun.store(round + 1, Relaxed);
                latch.wait();
            }
            thread_clock() - start
        };
        let work = || {
            for (round, latch) in latches.iter().enumerate() {
                while waits_begun.load(Relaxed) <= round {
                    thread::yield_now();
                }
                work_for(length);
                latch.count_down();
            }
            Duration::ZERO
        };
        on_threads(2, |index| if index == 0 { wait() } else { work() })
    })
}

/// The processor time that this thread has used, in the kernel and outside it.
fn thread_clock() -> Duration {
    let mut time = libc::timespec::default();
    // SAFETY: the pointer is to a live `timespec`.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The same entrant, beside one spinning thread for each core.
pub fn with_busy_cores(entrant: Entrant) -> Entrant {
    let run = move |times| {
        let stop = AtomicBool::new(false);
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(|| while !black_box(stop.load(Relaxed)) {});
            }
            let elapsed = (entrant.run)(times);
            stop.store(true, Relaxed);
            elapsed
        })
    };
    Entrant { run: Box::new(run), ..entrant }
}
