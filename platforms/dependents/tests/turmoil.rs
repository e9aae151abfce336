//! Timeouts under turmoil's simulated clock.

#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use latchwork::{Latch, TimedOut};
use std::time::Duration;
use watchdog::watchdog;

const HOUR: Duration = Duration::from_secs(3_600);

/// Runs `client` for at most two simulated hours.
fn simulate(client: impl Future<Output = ()> + 'static) -> turmoil::Result {
    let mut builder = turmoil::Builder::new();
    builder.simulation_duration(2 * HOUR);
    builder.tick_duration(Duration::from_secs(60));
    let mut simulation = builder.build();
    simulation.client("client", async {
        client.await;
        Ok(())
    });
    simulation.run()
}

#[test]
fn the_simulation_ends_before_a_timeout_runs_out() {
    let _watchdog = watchdog();
    let outcome = simulate(async {
        let _ = Latch::new(1).wait().timeout(HOUR).await;
    });
    let error = outcome.unwrap_err().to_string();
    assert!(error.contains("without completing"), "{error}");
}

#[test]
fn a_sleep_gives_up_at_the_simulated_time() {
    let _watchdog = watchdog();
    let outcome = simulate(async {
        let an_hour = tokio::time::sleep(HOUR);
        assert_eq!(Latch::new(1).wait().timeout_with(an_hour).await, Err(TimedOut));
        assert!(turmoil::elapsed() >= HOUR);
    });
    outcome.unwrap();
}
