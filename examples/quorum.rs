//! Writes to three replicas over loopback and reads from them, going on as soon as two have
//! answered. A late write goes on to its end. A late read is named and stopped.
//!
//! `cargo run --example quorum -- [STATE STATE STATE]`
//!
//! Each state is `up`, `slow` or `dead`, and the default is `up up slow`. `quorum_write` and
//! `quorum_read` are the parts to paste. The rest plays the replicas.

use latchwork::{FanIn, Latch, NoQuorum, Reason, TimedOut, WaitGroup};
use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const LIMIT: Duration = Duration::from_secs(2);

const READ: u8 = 0;
const WRITE: u8 = 1;

struct Replica {
    name: &'static str,
    address: SocketAddr,
}

/// Why no majority answered. Unlike a `Box<dyn Error>`, this keeps each replica's own error.
#[derive(Debug, thiserror::Error)]
enum QuorumError {
    #[error(transparent)]
    TimedOut(#[from] TimedOut),
    #[error(transparent)]
    OutOfReach(#[from] NoQuorum<io::Error>),
}

fn majority_of(replicas: &[Replica]) -> usize {
    replicas.len() / 2 + 1
}

async fn write_version(address: SocketAddr, version: u64) -> io::Result<()> {
    let mut socket = TcpStream::connect(address).await?;
    socket.write_u8(WRITE).await?;
    socket.read_u8().await?; // The replica is ready.
    socket.write_u64(version).await?;
    socket.read_u8().await?; // The replica has stored the version.
    Ok(())
}

async fn read_version(address: SocketAddr) -> io::Result<u64> {
    let mut socket = TcpStream::connect(address).await?;
    socket.write_u8(READ).await?;
    socket.read_u64().await
}

/// Returns once a majority of `replicas` has stored `version`.
async fn quorum_write(replicas: &[Replica], version: u64) -> Result<(), QuorumError> {
    let mut replies = FanIn::new();
    for replica in replicas {
        replies.spawn_named(replica.name, tokio::spawn, write_version(replica.address, version));
    }
    replies.at_least(majority_of(replicas)).timeout(LIMIT).await??;
    // Dropping `replies` would stop the late writes, and leave their replicas behind.
    replies.detach();
    Ok(())
}

/// The newest version that a majority of `replicas` knows of.
async fn quorum_read(replicas: &[Replica]) -> Result<u64, QuorumError> {
    let mut replies = FanIn::new();
    for replica in replicas {
        replies.spawn_named(replica.name, tokio::spawn, read_version(replica.address));
    }
    let outcome = replies.at_least(majority_of(replicas)).timeout(LIMIT).await;
    // The summary has each replica that is not in the outcome, in exactly one of its lists.
    let rest = replies.take_summary();
    for name in rest.succeeded.iter().filter_map(|success| success.name()) {
        println!("answered, and not used: {name}");
    }
    for failure in &rest.failed {
        println!("{failure}");
    }
    for name in rest.unfinished.iter().filter_map(|worker| worker.name()) {
        println!("late: {name}");
    }
    // Returning drops `replies`, which stops the late reads and closes their connections.
    let versions = outcome??;
    Ok(versions.into_iter().max().expect("a majority is not empty"))
}

/// Prints the error, and the kind of each replica's error under it.
fn report(action: &str, error: &QuorumError) {
    eprintln!("quorum: cannot {action}: {error}");
    let QuorumError::OutOfReach(no_quorum) = error else { return };
    for failure in no_quorum.failures() {
        if let (Some(name), Reason::Error(cause)) = (failure.name(), failure.reason()) {
            eprintln!("  caused by {name}: {:?}", cause.kind());
        }
    }
}

#[derive(Clone, Copy)]
enum State {
    Up,
    /// It takes the write only once the client has gone on, and never answers the read.
    Slow,
    /// It closes the connection without an answer.
    Dead,
}

/// Opens when the client's write has returned.
static WRITE_RETURNED: Latch = Latch::new(1);

/// Serves one write, and then one read.
async fn play_replica(name: &str, state: State, listener: TcpListener) -> io::Result<()> {
    let mut stored = 0;
    for _ in 0..2 {
        let (mut socket, _) = listener.accept().await?;
        let command = socket.read_u8().await?;
        match (state, command) {
            (State::Dead, _) => {}
            (_, WRITE) => {
                if let State::Slow = state {
                    WRITE_RETURNED.wait().await;
                }
                // This fails if the writer has hung up.
                let Ok(version) = receive(&mut socket).await else { continue };
                println!("{name}: stored version {version}");
                stored = version;
            }
            (State::Up, _) => socket.write_u64(stored).await?,
            (State::Slow, _) => {
                socket.read_to_end(&mut Vec::new()).await?;
                println!("{name}: the reader hung up");
            }
        }
    }
    Ok(())
}

async fn receive(socket: &mut TcpStream) -> io::Result<u64> {
    socket.write_u8(0).await?;
    let version = socket.read_u64().await?;
    socket.write_u8(0).await?;
    Ok(version)
}

/// Returns `None` if the arguments are not three states, or none.
fn states_from_arguments() -> Option<[State; 3]> {
    let parse = |word: std::ffi::OsString| match word.to_str()? {
        "up" => Some(State::Up),
        "slow" => Some(State::Slow),
        "dead" => Some(State::Dead),
        _ => None,
    };
    let states: Option<Vec<State>> = std::env::args_os().skip(1).map(parse).collect();
    match states?[..] {
        [] => Some([State::Up, State::Up, State::Slow]),
        [a, b, c] => Some([a, b, c]),
        _ => None,
    }
}

// On one thread, every request has been sent by the time that two have been answered.
#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<ExitCode> {
    let Some(states) = states_from_arguments() else {
        eprintln!("usage: quorum [STATE STATE STATE], where each is up, slow or dead");
        return Ok(ExitCode::from(2));
    };
    let mut replicas = Vec::new();
    let serving = WaitGroup::new();
    for (name, state) in ["replica a", "replica b", "replica c"].into_iter().zip(states) {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let address = listener.local_addr()?;
        replicas.push(Replica { name, address });
        tokio::spawn(serving.track(play_replica(name, state, listener)));
    }

    let written = quorum_write(&replicas, 7).await;
    match &written {
        Ok(()) => println!("wrote version 7"),
        Err(error) => report("write", error),
    }
    WRITE_RETURNED.count_down();
    let read = quorum_read(&replicas).await;
    // A slow replica ends only when its reader has been stopped.
    serving.wait().timeout(LIMIT).await?;
    match &read {
        Ok(version) => println!("read version {version}"),
        Err(error) => report("read", error),
    }
    Ok(if written.is_ok() && read.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
