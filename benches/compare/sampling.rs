//! Times the entrants of one row, in this process.

use crate::quantile;
use crate::workloads::{Entrant, Row};
use std::time::{Duration, Instant};

const SAMPLES: usize = 15;
/// Several scheduler time slices, so that one more or less matters little.
const SAMPLE_TIME: Duration = Duration::from_millis(30);

/// Finds how many repeats fill a sample, which also warms the entrant up.
fn calibrate(entrant: &Entrant) -> usize {
    // A row that counts processor time reports far less than it takes to run.
    let too_few = |times| {
        let start = Instant::now();
        (entrant.run)(times) < SAMPLE_TIME / 2 && start.elapsed() < SAMPLE_TIME * 3 / 2
    };
    let mut times = 1;
    while too_few(times) || too_few(times) {
        times *= 2;
    }
    times * 3 / 2
}

/// Returns each entrant's median nanoseconds for one unit. It takes one sample of each entrant in
/// turn, with a different one first each time.
pub fn medians(row: &Row) -> Vec<f64> {
    let times: Vec<_> = row.entrants.iter().map(calibrate).collect();
    let mut samples = vec![Vec::new(); times.len()];
    for round in 0..SAMPLES {
        for index in (0..times.len()).map(|index| (index + round) % times.len()) {
            let elapsed = (row.entrants[index].run)(times[index]);
            samples[index].push(elapsed.as_nanos() as f64 / (times[index] * row.units) as f64);
        }
    }
    samples.iter().map(|samples| quantile(samples, 0.5)).collect()
}
