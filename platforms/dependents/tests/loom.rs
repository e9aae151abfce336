//! With `progress` off, latchwork works outside a model in a build with `--cfg loom`.

#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use dependents::READY;
use latchwork::{FanIn, TimedOut};
use std::thread;
use std::time::Duration;
use watchdog::watchdog;

#[test]
fn waits_work_on_real_threads() {
    let _watchdog = watchdog();
    let mut workers = FanIn::<u8>::new();
    thread::spawn(workers.ticket().job(|_| {
        READY.wait_blocking();
        Ok(7)
    }));
    assert_eq!(workers.all().timeout(Duration::from_millis(1)).block(), Err(TimedOut));
    READY.count_down();
    assert_eq!(workers.all().block(), Ok(vec![7]));
}
