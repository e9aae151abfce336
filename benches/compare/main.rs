//! Runs every row beside its peers, several times, and prints times and ratios as Markdown.
//!
//! `cargo bench -p latchwork-benches --bench compare -- [part of a name ...] [--chart=FILE.svg]`

mod chart;
mod foreign;
mod latency;
mod lateness;
mod outcome;
#[path = "../workloads/peers.rs"]
mod peers;
#[path = "../workloads/result_peers.rs"]
mod result_peers;
mod runs;
mod sampling;
#[path = "../workloads/mod.rs"]
mod workloads;

use std::error::Error;

#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn quantile(values: &[f64], fraction: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * fraction).round() as usize]
}

fn time(nanos: f64) -> String {
    match nanos {
        ..100.0 => format!("{nanos:.1} ns"),
        ..1_000.0 => format!("{nanos:.0} ns"),
        _ => format!("{:.1} µs", nanos / 1_000.0),
    }
}

/// Ratios differ by processor, and a virtual machine's model name alone may not say which it is.
fn print_processor() {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        let mut fields = info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map_or("unknown", |(_, value)| value.trim())
    };
    println!(
        "Processor: {}, family {}, model {}; {} cores. Allocator: {}.\n",
        field("model name"),
        field("cpu family"),
        field("model"),
        std::thread::available_parallelism().map_or(1, usize::from),
        if cfg!(feature = "mimalloc") { "mimalloc" } else { "the system's" },
    );
}

struct Arguments {
    /// Parts of the names of the rows to run. With none, every row runs.
    filters: Vec<String>,
    chart: Option<String>,
    /// Whether this process does one of the [`runs`], for its parent.
    is_one_run: bool,
}

impl Arguments {
    fn read() -> Self {
        let mut arguments = Self { filters: Vec::new(), chart: None, is_one_run: false };
        for word in std::env::args().skip(1) {
            if let Some(path) = word.strip_prefix("--chart=") {
                arguments.chart = Some(path.to_owned());
            } else if word == runs::FLAG {
                arguments.is_one_run = true;
            } else if !word.starts_with("--") {
                arguments.filters.push(word);
            }
        }
        arguments
    }

    fn want(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|part| name.contains(part))
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::read();
    let mut rows = workloads::rows();
    rows.retain(|row| arguments.want(&row.name));
    if arguments.is_one_run {
        foreign::enter(&mut rows);
        runs::run_here(&rows);
        return Ok(());
    }
    if rows.is_empty() && !arguments.want(latency::NAME) && !arguments.want(lateness::NAME) {
        return Err(format!("no row's name contains any of {:?}", arguments.filters).into());
    }

    print_processor();
    let outcomes = runs::run_all(&arguments.filters)?;
    outcome::print_table(&outcomes);
    outcome::print_growth(&outcomes);
    if arguments.want(latency::NAME) {
        latency::print();
    }
    if arguments.want(lateness::NAME) {
        lateness::print();
    }
    match &arguments.chart {
        Some(path) => chart::draw(path, &outcomes),
        None => Ok(()),
    }
}
