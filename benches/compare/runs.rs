//! Runs every row several times, each time in a new process, and gathers the results.
//!
//! A ratio depends on where the system puts the threads and the heap, and on how fast an idle core
//! wakes. Those change from process to process, so one run says little.

use crate::outcome::{Outcome, Times};
use crate::sampling;
use crate::workloads::Row;
use std::error::Error;
use std::process::{Command, Stdio};

/// The argument that makes this program do one run.
pub const FLAG: &str = "--one-run";
pub const RUNS: usize = 5;

/// Does one run. It prints a line for each entrant of each row, which [`record`] reads.
pub fn run_here(rows: &[Row]) {
    for row in rows {
        for (entrant, rounds) in row.entrants.iter().zip(sampling::rounds(row)) {
            let rounds: Vec<_> = rounds.iter().map(f64::to_string).collect();
            println!("{}\t{}\t{}\t{}", row.name, entrant.name, entrant.is_peer, rounds.join(" "));
        }
    }
}

/// Runs the rows whose names contain one of `filters`, [`RUNS`] times.
pub fn run_all(filters: &[String]) -> Result<Vec<Outcome>, Box<dyn Error>> {
    let mut outcomes = Vec::new();
    for run in 1..=RUNS {
        eprintln!("Run {run} of {RUNS}");
        let mut command = Command::new(std::env::current_exe()?);
        let output = command.arg(FLAG).args(filters).stderr(Stdio::inherit()).output()?;
        if !output.status.success() {
            return Err(format!("run {run} failed, with {}", output.status).into());
        }
        for line in String::from_utf8(output.stdout)?.lines() {
            record(&mut outcomes, line)?;
        }
    }
    Ok(outcomes)
}

fn record(outcomes: &mut Vec<Outcome>, line: &str) -> Result<(), Box<dyn Error>> {
    let [row, name, is_peer, rounds] = line.split('\t').collect::<Vec<_>>()[..] else {
        return Err(format!("a run printed {line:?}").into());
    };
    let is_peer = is_peer.parse()?;
    let new_outcome = || Outcome { name: row.to_owned(), entrants: Vec::new() };
    let outcome = find_or_add(outcomes, |outcome| outcome.name == row, new_outcome);
    let new_times = || Times { name: name.to_owned(), is_peer, by_run: Vec::new() };
    let times = find_or_add(&mut outcome.entrants, |times| times.name == name, new_times);
    let rounds: Result<_, _> = rounds.split(' ').map(str::parse).collect();
    times.by_run.push(rounds?);
    Ok(())
}

fn find_or_add<T>(
    list: &mut Vec<T>,
    is_wanted: impl Fn(&T) -> bool,
    new: impl Fn() -> T,
) -> &mut T {
    let position = list.iter().position(is_wanted).unwrap_or(list.len());
    if position == list.len() {
        list.push(new());
    }
    &mut list[position]
}
