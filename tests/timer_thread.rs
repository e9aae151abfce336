//! When the timer thread starts. A program of its own, since there is one for each process.

#![cfg(target_os = "linux")]

mod support;

use latchwork::{Latch, TimedOut};
use std::time::Duration;
use support::{LONG, SHORT, now, watchdog};

#[test]
fn only_an_awaited_timeout_that_has_to_wait_starts_a_thread() {
    let _watchdog = watchdog();
    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    let (open, closed, before) = (Latch::new(0), Latch::new(1), threads());
    assert_eq!(now(open.wait().timeout(LONG)), Ok(()));
    assert_eq!(now(closed.wait().timeout(Duration::ZERO)), Err(TimedOut));
    assert_eq!(closed.wait().timeout(SHORT).block(), Err(TimedOut));
    let nested = closed.wait().timeout(SHORT).or_cancel(closed.wait());
    assert_eq!(nested.block(), Ok(Err(TimedOut)));
    assert_eq!(threads(), before);

    let _pending = support::Pending::new(closed.wait().timeout(LONG));
    assert_eq!(threads(), before + 1);
}
