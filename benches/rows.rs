//! The rows of the speed table under criterion. `compare` is the one that gives ratios.

#[path = "workloads/peers.rs"]
mod peers;
#[path = "workloads/result_peers.rs"]
mod result_peers;
#[allow(dead_code, unused_imports, reason = "roles are for `compare`")]
mod workloads;

use criterion::{Criterion, SamplingMode, Throughput};
use std::time::Duration;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .sample_size(10)
        .configure_from_args();
    for row in workloads::rows() {
        let mut group = criterion.benchmark_group(&row.name);
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(row.units as u64));
        for entrant in &row.entrants {
            group.bench_function(entrant.name, |b| b.iter_custom(|n| (entrant.run)(n as usize)));
        }
        group.finish();
    }
    criterion.final_summary();
}
