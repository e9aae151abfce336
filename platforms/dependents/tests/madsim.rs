//! Timeouts under madsim's simulated clock. This needs `--cfg madsim`.

#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use latchwork::{Latch, TimedOut};
use madsim::runtime::Runtime;
use madsim::time::{Instant, sleep};
use std::time::Duration;
use watchdog::watchdog;

const HOUR: Duration = Duration::from_secs(3_600);

#[test]
#[should_panic] // The message comes from inside the standard library, and says nothing of threads.
fn a_timeout_panics_because_it_cannot_start_a_thread() {
    let _watchdog = watchdog();
    Runtime::new().block_on(async {
        let _ = Latch::new(1).wait().timeout(HOUR).await;
    });
}

#[test]
fn a_sleep_gives_up_at_the_simulated_time() {
    let _watchdog = watchdog();
    Runtime::new().block_on(async {
        let start = Instant::now();
        assert_eq!(Latch::new(1).wait().timeout_with(sleep(HOUR)).await, Err(TimedOut));
        assert!(start.elapsed() >= HOUR);
    });
}
