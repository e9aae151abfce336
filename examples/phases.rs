//! Workers that finish at different steps, and one that joins late, kept in step by a phaser.
//!
//! `cargo run --example phases`
//!
//! In each step every worker signs a shared log. After the step, each checks that nobody is ahead
//! by more than one step.

use latchwork::{Broken, FanIn, Party, Phaser};
use std::collections::{BTreeMap, BTreeSet};
use std::process::ExitCode;
use std::sync::{Arc, Mutex};

/// Who has worked in each step.
type Log = Arc<Mutex<BTreeMap<u64, BTreeSet<&'static str>>>>;

struct Worker {
    name: &'static str,
    /// A party that is dropped without `leave`, as at a `?`, breaks the phaser for the others.
    party: Party,
    step: u64,
    log: Log,
}

impl Worker {
    fn new(name: &'static str, party: Party, phaser: &Phaser, log: &Log) -> Self {
        // No step can end without the party, so this is the step that it has joined.
        let step = phaser.phase();
        Self { name, party, step, log: log.clone() }
    }

    async fn work_until(&mut self, end: u64) -> Result<(), Broken> {
        while self.step < end {
            self.log.lock().unwrap().entry(self.step).or_default().insert(self.name);
            self.step = self.party.wait().await?;
            assert!(self.log.lock().unwrap().keys().all(|signed| *signed <= self.step));
        }
        Ok(())
    }

    async fn work_and_leave(mut self, end: u64) -> Result<(), Broken> {
        self.work_until(end).await?;
        self.party.leave();
        Ok(())
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    // The first three parties are made together, so step 0 cannot end without one of them.
    let (phaser, mut parties) = Phaser::new(3);
    let log = Log::default();
    let mut own = Worker::new("main", parties.remove(0), &phaser, &log);
    let mut workers = FanIn::new();
    for ((name, end), party) in [("short", 2), ("long", 6)].into_iter().zip(parties) {
        let worker = Worker::new(name, party, &phaser, &log);
        workers.spawn_named(name, tokio::spawn, worker.work_and_leave(end));
    }

    let own_result = own.work_until(3).await;
    let late = Worker::new("late", phaser.register(), &phaser, &log);
    workers.spawn_named("late", tokio::spawn, late.work_and_leave(5));
    own.party.leave();

    // `all` might give one worker's `Broken`, and hide the failure that caused it.
    let results = workers.settled().await;
    let failures: Vec<_> = results.into_iter().filter_map(Result::err).collect();
    for failure in &failures {
        eprintln!("phases: {failure}");
    }
    for (step, names) in log.lock().unwrap().iter() {
        let names: Vec<_> = names.iter().copied().collect();
        println!("step {step}: {}", names.join(", "));
    }
    if own_result.is_ok() && failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
