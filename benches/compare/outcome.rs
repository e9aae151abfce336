//! What the runs of one row showed, and the table that says so.

use crate::runs::RUNS;
use crate::{quantile, time};
use std::fmt;

/// One entrant's nanoseconds for one unit, in each round of each run.
pub struct Times {
    pub name: String,
    pub is_peer: bool,
    pub by_run: Vec<Vec<f64>>,
}

impl Times {
    fn median(&self) -> f64 {
        quantile(&self.by_run.concat(), 0.5)
    }
}

/// One entrant's time over another's in the same round.
pub struct Ratio {
    /// The median over the rounds of every run.
    pub median: f64,
    /// The lowest median of a single run.
    pub lowest: f64,
    /// The highest median of a single run.
    pub highest: f64,
}

impl Ratio {
    fn between(above: &Times, below: &Times) -> Self {
        let in_each_round = |(above, below): (&Vec<f64>, &Vec<f64>)| -> Vec<f64> {
            above.iter().zip(below).map(|(above, below)| above / below).collect()
        };
        let by_run: Vec<_> = above.by_run.iter().zip(&below.by_run).map(in_each_round).collect();
        let medians: Vec<_> = by_run.iter().map(|ratios| quantile(ratios, 0.5)).collect();
        Self {
            median: quantile(&by_run.concat(), 0.5),
            lowest: quantile(&medians, 0.0),
            highest: quantile(&medians, 1.0),
        }
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { median, lowest, highest } = self;
        let decimals = match median {
            ..2.0 => 2,
            ..10.0 => 1,
            _ => 0,
        };
        write!(f, "{median:.decimals$} ({lowest:.decimals$}–{highest:.decimals$})")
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

    fn ratio_of(&self, other: &Times) -> Ratio {
        Ratio::between(other, self.ours())
    }

    /// The peer against which latchwork does worst.
    fn best_peer(&self) -> &Times {
        let peers = self.entrants.iter().filter(|entrant| entrant.is_peer);
        let median = |peer| self.ratio_of(peer).median;
        peers.min_by(|a, b| median(a).total_cmp(&median(b))).expect("a row has peers")
    }

    /// The best peer's time over latchwork's.
    pub fn ratio(&self) -> Ratio {
        self.ratio_of(self.best_peer())
    }

    fn print(&self) {
        let best = self.best_peer();
        let with_ratio = |other: &Times| format!("{} {}", other.name, self.ratio_of(other));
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
    println!("| Workload | latchwork | Best peer | Ratio (range of {RUNS} runs) | Other ratios |");
    println!("|---|--:|---|--:|---|");
    outcomes.iter().for_each(Outcome::print);
}

/// Prints a line for each pair of rows whose names differ only in these two sizes. The two rows
/// share no rounds, so these figures are not paired.
pub fn print_growth(outcomes: &[Outcome]) {
    const SMALL: &str = "100,000";
    const LARGE: &str = "1,000,000";
    for small in outcomes.iter().filter(|outcome| outcome.name.contains(SMALL)) {
        let name = small.name.replace(SMALL, LARGE);
        let Some(large) = outcomes.iter().find(|outcome| outcome.name == name) else {
            continue;
        };
        let growth = |(large, small): (&Times, &Times)| {
            format!("{} {:.2}", small.name, large.median() / small.median())
        };
        let all: Vec<_> = large.entrants.iter().zip(&small.entrants).map(growth).collect();
        println!("\nTime for each in \"{name}\", over that at {SMALL}: {}.", all.join(", "));
    }
}
