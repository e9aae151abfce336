//! What the runs of one row showed, and the table that says so.

use crate::runs::RUNS;
use crate::{quantile, time};
use std::fmt;

/// One entrant's median nanoseconds for one unit, in each run.
pub struct Times {
    pub name: String,
    pub is_peer: bool,
    pub by_run: Vec<f64>,
}

impl Times {
    fn median(&self) -> f64 {
        quantile(&self.by_run, 0.5)
    }
}

/// The lowest and the highest value that a ratio had.
pub struct Range {
    pub lowest: f64,
    pub highest: f64,
}

impl Range {
    fn over_runs(ratio_in_run: impl Fn(usize) -> f64) -> Self {
        let ratios: Vec<_> = (0..RUNS).map(ratio_in_run).collect();
        Self { lowest: quantile(&ratios, 0.0), highest: quantile(&ratios, 1.0) }
    }

    /// The ratios of one entrant's time to another's.
    fn between(above: &Times, below: &Times) -> Self {
        Self::over_runs(|run| above.by_run[run] / below.by_run[run])
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = match self.lowest {
            ..2.0 => 2,
            ..10.0 => 1,
            _ => 0,
        };
        write!(f, "{:.decimals$}–{:.decimals$}", self.lowest, self.highest)
    }
}

pub struct Outcome {
    pub name: String,
    /// latchwork is first.
    pub entrants: Vec<Times>,
}

impl Outcome {
    fn ours(&self) -> &Times {
        &self.entrants[0]
    }

    fn peers(&self) -> impl Iterator<Item = &Times> {
        self.entrants.iter().filter(|entrant| entrant.is_peer)
    }

    /// In each run, latchwork is compared with the peer that was fastest in that run.
    pub fn ratio(&self) -> Range {
        Range::over_runs(|run| {
            let best = self.peers().map(|peer| peer.by_run[run]).fold(f64::INFINITY, f64::min);
            best / self.ours().by_run[run]
        })
    }

    fn print(&self) {
        let best = self.peers().min_by(|a, b| a.median().total_cmp(&b.median()));
        let best = best.expect("a row has peers");
        let with_ratio = |other: &Times| {
            let ratio = Range::between(other, self.ours());
            format!("{} {} ({ratio})", other.name, time(other.median()))
        };
        let others = self.entrants[1..].iter().filter(|other| other.name != best.name);
        println!(
            "| {} | {} | {} {} | **{}** | {} |",
            self.name,
            time(self.ours().median()),
            best.name,
            time(best.median()),
            self.ratio(),
            others.map(with_ratio).collect::<Vec<_>>().join(", "),
        );
    }
}

pub fn print_table(outcomes: &[Outcome]) {
    println!("| Workload | latchwork | Best peer | Ratio, over {RUNS} runs | Others |");
    println!("|---|--:|---|--:|---|");
    outcomes.iter().for_each(Outcome::print);
}

/// Prints a line for each pair of rows whose names differ only in these two sizes.
pub fn print_growth(outcomes: &[Outcome]) {
    const SMALL: &str = "100,000";
    const LARGE: &str = "1,000,000";
    for small in outcomes.iter().filter(|outcome| outcome.name.contains(SMALL)) {
        let name = small.name.replace(SMALL, LARGE);
        let Some(large) = outcomes.iter().find(|outcome| outcome.name == name) else {
            continue;
        };
        let growth = |(large, small): (&Times, &Times)| {
            format!("{} {}", small.name, Range::between(large, small))
        };
        let all: Vec<_> = large.entrants.iter().zip(&small.entrants).map(growth).collect();
        println!("\nTime for each in \"{name}\", over that at {SMALL}: {}.", all.join(", "));
    }
}
