//! Reads from three replicas over loopback, and goes on as soon as two have answered. The one that
//! is late is named and stopped.
//!
//! `cargo run --example quorum -- [STATE STATE STATE]`
//!
//! Each state is `up`, `slow` or `dead`, and the default is `up up slow`. `quorum_read` is the part
//! to paste. The rest plays the replicas.

use latchwork::{FanIn, WaitGroup};
use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const LIMIT: Duration = Duration::from_secs(2);

async fn read_version(address: SocketAddr) -> io::Result<u64> {
    TcpStream::connect(address).await?.read_u64().await
}

/// The newest version that a majority of `replicas` knows of.
async fn quorum_read(replicas: &[(&'static str, SocketAddr)]) -> Result<u64, Box<dyn Error>> {
    let mut replies = FanIn::new();
    for &(name, address) in replicas {
        tokio::spawn(replies.named_ticket(name).run(read_version(address)));
    }
    let majority = replies.at_least(replicas.len() / 2 + 1).timeout(LIMIT).await;
    for name in replies.pending().filter_map(|(_, name)| name) {
        println!("late: {name}");
    }
    for failure in replies.take_finished().into_iter().filter_map(Result::err) {
        println!("{failure}");
    }
    // Returning drops `replies`, which stops the late reads and closes their connections.
    Ok(majority??.into_iter().max().expect("a majority is not empty"))
}

#[derive(Clone, Copy)]
enum State {
    Up,
    /// It never gets round to answering.
    Slow,
    /// It closes the connection without an answer.
    Dead,
}

async fn play_replica(name: &str, state: State, listener: TcpListener) -> io::Result<()> {
    let (mut socket, _) = listener.accept().await?;
    match state {
        State::Up => socket.write_u64(7).await?,
        State::Slow => {
            socket.read_to_end(&mut Vec::new()).await?;
            println!("{name}: the reader hung up");
        }
        State::Dead => {}
    }
    Ok(())
}

fn states() -> Option<[State; 3]> {
    let parse = |word: std::ffi::OsString| match word.to_str()? {
        "up" => Some(State::Up),
        "slow" => Some(State::Slow),
        "dead" => Some(State::Dead),
        _ => None,
    };
    match std::env::args_os().skip(1).map(parse).collect::<Option<Vec<_>>>()?[..] {
        [] => Some([State::Up, State::Up, State::Slow]),
        [a, b, c] => Some([a, b, c]),
        _ => None,
    }
}

// On one thread, every read has connected by the time that two have been answered.
#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<ExitCode> {
    let Some(states) = states() else {
        eprintln!("usage: quorum [STATE STATE STATE], where each is up, slow or dead");
        return Ok(ExitCode::from(2));
    };
    let (mut replicas, serving) = (Vec::new(), WaitGroup::new());
    for (name, state) in ["replica a", "replica b", "replica c"].into_iter().zip(states) {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        replicas.push((name, listener.local_addr()?));
        tokio::spawn(serving.track(play_replica(name, state, listener)));
    }

    let version = quorum_read(&replicas).await;
    // A slow replica ends only when its reader has been stopped.
    serving.wait().timeout(LIMIT).await?;
    match version {
        Ok(version) => println!("read version {version}"),
        Err(error) => {
            eprintln!("quorum: {error}");
            return Ok(ExitCode::FAILURE);
        }
    }
    Ok(ExitCode::SUCCESS)
}
