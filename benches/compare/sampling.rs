//! Times the entrants of one row, in this process.
//!
//! A machine's speed drifts, so only times that were taken close together can be compared. A
//! *round* takes one short sample of each entrant, in a new order.

use crate::workloads::{Entrant, Row};
use std::time::{Duration, Instant};

const MOST_ROUNDS: usize = 15;
const FEWEST_ROUNDS: usize = 3;
/// A row that has taken this long stops as soon as it has had [`FEWEST_ROUNDS`].
const ROW_TIME: Duration = Duration::from_secs(2);

/// Finds how many repeats fill a sample, which also warms the entrant up.
fn calibrate(entrant: &Entrant, sample_time: Duration) -> usize {
    // The clock on the wall decides, since some rows count only a small part of what they run.
    let time_of = |times| {
        let start = Instant::now();
        (entrant.run)(times);
        start.elapsed()
    };
    let mut times = 1;
    loop {
        let mut elapsed = time_of(times);
        // A second try keeps one stall from ending the search. A very slow row is spared it.
        if (sample_time / 2..sample_time * 10).contains(&elapsed) {
            elapsed = elapsed.min(time_of(times));
        }
        if elapsed >= sample_time / 2 {
            let fitting = times as f64 * sample_time.div_duration_f64(elapsed);
            return fitting.ceil() as usize;
        }
        times *= 2;
    }
}

/// Returns, for each entrant, the nanoseconds that one unit took in each round.
pub fn rounds(row: &Row) -> Vec<Vec<f64>> {
    let calibrate = |entrant| calibrate(entrant, row.sample_time);
    let times: Vec<_> = row.entrants.iter().map(calibrate).collect();
    let mut samples = vec![Vec::new(); times.len()];
    let mut order: Vec<_> = (0..times.len()).collect();
    let start = Instant::now();
    for round in 0..MOST_ROUNDS {
        if round >= FEWEST_ROUNDS && start.elapsed() > ROW_TIME {
            break;
        }
        fastrand::shuffle(&mut order);
        for &index in &order {
            let elapsed = (row.entrants[index].run)(times[index]);
            let units = times[index] * row.units;
            samples[index].push(elapsed.as_nanos() as f64 / units as f64);
        }
    }
    samples
}
