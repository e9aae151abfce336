//! Times N threads between a start gate and an end gate, with no runtime. If a thread's set-up
//! panics, the gate lets everyone go with that failure, and nothing is timed.
//!
//! `cargo run --release --example start_gate -- [N] [THE WORKER WHOSE SET-UP PANICS]`

use latchwork::{FanIn, ResultLatch};
use std::hint::black_box;
use std::process::ExitCode;
use std::thread;
use std::time::Instant;

/// Stands for what each thread does before the clock starts.
fn set_up(is_faulty: bool) {
    assert!(!is_faulty, "there is no input");
}

/// Stands for the code that is to be timed.
fn work() {
    for number in 0..1_000_000_u64 {
        black_box(number);
    }
}

fn time(workers: usize, faulty_worker: Option<usize>) -> ExitCode {
    let (promise, start) = ResultLatch::new();
    thread::scope(|scope| {
        let mut set_ups = FanIn::<()>::new();
        let mut runs = FanIn::new();
        for worker in 0..workers {
            let prepare = set_ups.ticket().job(move |_| {
                set_up(faulty_worker == Some(worker));
                Ok(())
            });
            let start = start.clone();
            scope.spawn(runs.ticket().job(move |_| {
                prepare();
                start.wait_blocking().map(|_| work())
            }));
        }

        // Starting the threads and setting them up is not part of the time.
        let readiness = set_ups.all().block();
        let began = Instant::now();
        promise.finish(readiness);
        let failed = runs.summary().block().failed;
        let time = began.elapsed();

        let Some(first) = failed.first() else {
            println!("{workers} workers took {time:.1?}");
            return ExitCode::SUCCESS;
        };
        eprintln!("{} workers stopped, because {}", failed.len(), first.reason());
        ExitCode::FAILURE
    })
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let count = arguments.next().unwrap_or_else(|| "4".into());
    let Ok(workers @ 1..=1_000) = count.parse() else {
        eprintln!("the number of workers must be from 1 to 1000, not {count}");
        return ExitCode::FAILURE;
    };
    let Ok(faulty_worker) = arguments.next().map(|worker| worker.parse()).transpose() else {
        eprintln!("the worker whose set-up panics must be a number");
        return ExitCode::FAILURE;
    };
    time(workers, faulty_worker)
}
