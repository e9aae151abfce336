//! The heap that is still held after a great deal of work has come and gone.
//!
//! Each workload has a bound, which is asserted. Each also runs at ten times its size.

use crate::heap_of;
use crate::peers::{Pinned, is_ready, waker};
use allocation_counter::measure;
use latchwork::{Barrier, FanIn, Reason, Semaphore};
use std::future::{pending, ready};
use std::io;
use std::pin::pin;

const MEGABYTE: f64 = 1e6;

struct Workload {
    name: &'static str,
    size: usize,
    /// Runs the workload at a size, and returns the bytes that are left.
    bytes_left: fn(usize) -> i64,
    /// The bound in megabytes.
    bound: f64,
    /// The bound at ten times the size.
    bound_at_ten_times: f64,
}

/// A service's job loop: 8 jobs run at a time beside one that stays, and 1 in 10,000 fails.
fn job_loop(jobs: usize) -> i64 {
    const ONE_FAILS_IN: usize = 10_000;
    let heap = heap_of(async {
        let mut work = FanIn::<(), io::Error>::new();
        let mut failures = 0;
        work.spawn(tokio::spawn, pending());
        for job in 0..jobs {
            while let Err(failure) = work.pending_below(8).await {
                assert!(matches!(failure.reason(), Reason::Error(_)));
                failures += 1;
            }
            let fails = job % ONE_FAILS_IN == 0;
            let result = if fails { Err(io::Error::other("the job failed")) } else { Ok(()) };
            work.spawn(tokio::spawn, ready(result));
        }
        assert_eq!(failures, jobs / ONE_FAILS_IN);
        assert_eq!(work.len(), 1 + jobs - failures, "every other result is accounted for");
        work
    });
    heap.bytes_current
}

/// Requests queue behind one that stays, and then all give up. No further call is made.
fn abandoned_requests(requests: usize) -> i64 {
    let semaphore = Semaphore::new(0);
    let waker = waker();
    let wakers = vec![waker.clone(); requests];
    let mut staying = pin!(semaphore.acquire(1));
    let heap = measure(|| {
        assert!(!is_ready(staying.as_mut(), &waker));
        let mut leaving = Pinned::fill(Pinned::no_room(), requests, || semaphore.acquire(1));
        assert_eq!(leaving.poll(&wakers), 0);
    });
    heap.bytes_current
}

/// A barrier is reset again and again, each time with one wait. Then all the waits are dropped.
fn barrier_resets(resets: usize) -> i64 {
    let barrier = Barrier::new(2);
    let waker = waker();
    let heap = measure(|| {
        let mut waits = Vec::new();
        for _ in 0..resets {
            let mut wait = Box::pin(barrier.wait());
            assert!(!is_ready(wait.as_mut(), &waker));
            barrier.reset();
            waits.push(wait);
        }
    });
    heap.bytes_current
}

const WORKLOADS: [Workload; 3] = [
    Workload {
        name: "jobs in a `pending_below` loop",
        size: 1_000_000,
        bytes_left: job_loop,
        bound: 1.0,
        bound_at_ten_times: 1.0,
    },
    // In these two, all the waits are alive at once. A queue keeps the headers of its segments, so
    // the bounds grow with that peak.
    Workload {
        name: "semaphore requests that give up",
        size: 1_000_000,
        bytes_left: abandoned_requests,
        bound: 5.0,
        bound_at_ten_times: 50.0,
    },
    Workload {
        name: "resets of a barrier",
        size: 100_000,
        bytes_left: barrier_resets,
        bound: 0.5,
        bound_at_ten_times: 5.0,
    },
];

pub fn print() {
    println!("\n| Work | How many | MB left | Bound |\n|---|--:|--:|--:|");
    let mut all_met = true;
    for Workload { name, size, bytes_left, bound, bound_at_ten_times } in WORKLOADS {
        for (size, bound) in [(size, bound), (10 * size, bound_at_ten_times)] {
            let left = bytes_left(size) as f64 / MEGABYTE;
            println!("| {name} | {size} | {left:.4} | {bound} |");
            all_met &= left < bound;
        }
    }
    assert!(all_met, "a bound on memory was missed");
}
