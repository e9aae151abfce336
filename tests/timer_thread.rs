//! When the timer thread starts and wakes. A program with one test, since there is one such thread
//! for each process.

// It reads /proc, which knows nothing of Miri's threads.
#![cfg(all(target_os = "linux", not(miri)))]

mod support;

use latchwork::{Latch, TimedOut};
use std::time::Duration;
use support::{LONG, Pending, SHORT, now, watchdog};

#[test]
fn the_timer_thread_runs_only_when_it_is_needed() {
    let _watchdog = watchdog();
    only_an_awaited_timeout_that_has_to_wait_starts_it();
    timeouts_that_do_not_run_out_do_not_wake_it();
}

fn only_an_awaited_timeout_that_has_to_wait_starts_it() {
    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    let open = Latch::new(0);
    let closed = Latch::new(1);
    let before = threads();
    assert_eq!(now(open.wait().timeout(LONG)), Ok(()));
    assert_eq!(now(closed.wait().timeout(Duration::ZERO)), Err(TimedOut));
    assert_eq!(closed.wait().timeout(SHORT).block(), Err(TimedOut));
    let nested = closed.wait().timeout(SHORT).timeout_with(closed.wait());
    assert_eq!(nested.block(), Ok(Err(TimedOut)));
    assert_eq!(threads(), before);

    let _pending = Pending::new(closed.wait().timeout(LONG));
    assert_eq!(threads(), before + 1);
}

/// How often the timer thread has gone to sleep.
fn sleeps() -> usize {
    let threads = std::fs::read_dir("/proc/self/task").unwrap();
    let status = threads
        .map(|thread| std::fs::read_to_string(thread.unwrap().path().join("status")).unwrap())
        .find(|status| status.contains("latchwork-timer"))
        .expect("a timer thread");
    let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    count.unwrap().trim().parse().unwrap()
}

fn timeouts_that_do_not_run_out_do_not_wake_it() {
    let closed = Latch::new(1);
    let before = sleeps();
    // One at a time, with pauses in which a thread that was woken, or that ticks, would sleep
    // again.
    for _ in 0..500 {
        drop(Pending::new(closed.wait().timeout(LONG)));
        assert_eq!(closed.wait().timeout(Duration::from_millis(1)).block(), Err(TimedOut));
    }
    // It may still have been on its way to sleep after starting.
    let woken = sleeps() - before;
    assert!(woken <= 4, "it was woken {woken} times");
}
