//! A service that takes requests while it starts. Three dependencies start in parallel, each
//! request waits for them, and a health check looks without waiting. If the start-up fails, every
//! request gets that failure, and none hangs.
//!
//! `cargo run --example readiness -- [up | fails | panics | hangs]`
//!
//! The argument says what the database does, and the default is `up`.

use anyhow::{Context, anyhow, bail};
use latchwork::{FanIn, ResultLatch};
use std::future::pending;
use std::io;
use std::process::ExitCode;
use std::time::Duration;
use tokio::time::sleep;

const START_UP_LIMIT: Duration = Duration::from_secs(2);

/// What the requests need.
struct Services {
    connections: Vec<Connection>,
}

struct Connection {
    name: &'static str,
}

type Readiness = ResultLatch<Services, anyhow::Error>;

/// Stands for a real client's way to connect.
async fn connect(name: &'static str, state: State) -> anyhow::Result<Connection> {
    sleep(Duration::from_millis(50)).await;
    match state {
        State::Up => Ok(Connection { name }),
        State::Fails => Err(io::Error::other("the login was refused")).context("cannot connect"),
        State::Panics => panic!("the driver has a bug"),
        State::Hangs => pending().await,
    }
}

/// Returning early drops `parts`, which stops the parts that are still starting.
async fn start_up(database: State) -> anyhow::Result<Services> {
    let mut parts = FanIn::new();
    for (name, state) in [("database", database), ("cache", State::Up), ("queue", State::Up)] {
        parts.spawn_named(name, tokio::spawn, connect(name, state));
    }
    let Ok(outcome) = parts.all().timeout(START_UP_LIMIT).await else {
        let late: Vec<_> = parts.pending().filter_map(|(_, name)| name).collect();
        bail!("not up after {START_UP_LIMIT:?}: {}", late.join(", "));
    };
    // This keeps the part's name, its error and that error's causes, as one text.
    let connections = outcome.map_err(anyhow::Error::msg)?;
    Ok(Services { connections })
}

async fn answer(ready: Readiness) -> anyhow::Result<String> {
    let services = ready.wait().await.map_err(|failure| anyhow!("unavailable: {failure}"))?;
    let names: Vec<_> = services.connections.iter().map(|connection| connection.name).collect();
    Ok(format!("answered with {}", names.join(", ")))
}

fn health(ready: &Readiness) -> String {
    match ready.get() {
        None => "starting".into(),
        Some(Ok(_)) => "ready".into(),
        Some(Err(failure)) => failure.to_string(),
    }
}

/// What a dependency does when the service connects to it.
#[derive(Clone, Copy)]
enum State {
    Up,
    Fails,
    Panics,
    Hangs,
}

#[tokio::main]
async fn main() -> ExitCode {
    let database = match std::env::args().nth(1).as_deref() {
        None | Some("up") => State::Up,
        Some("fails") => State::Fails,
        Some("panics") => State::Panics,
        Some("hangs") => State::Hangs,
        Some(_) => {
            eprintln!("usage: readiness [up | fails | panics | hangs]");
            return ExitCode::from(2);
        }
    };

    let (promise, ready) = ResultLatch::new();
    println!("health: {}", health(&ready));
    tokio::spawn(promise.run(start_up(database)));

    let mut requests = FanIn::new();
    for _ in 0..3 {
        requests.spawn(tokio::spawn, answer(ready.clone()));
    }
    let answers = requests.settled().await;
    for (number, answer) in answers.iter().enumerate() {
        match answer {
            Ok(answer) => println!("request {number}: {answer}"),
            Err(failure) => println!("request {number}: {}", failure.reason()),
        }
    }

    println!("health: {}", health(&ready));
    if answers.iter().all(Result::is_ok) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
