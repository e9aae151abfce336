//! An echo server that shuts down gracefully: it stops accepting, drains its connections under a
//! progress bar, and gives up on those that are left after a timeout.
//!
//! `cargo run --example graceful_shutdown`
//!
//! `serve` is the part to paste. `main` plays a few clients on loopback and then asks it to stop.

use futures::StreamExt;
use indicatif::ProgressBar;
use latchwork::{Latch, WaitGroup};
use std::io;
use std::time::Duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

/// Serves until `stop` opens, and returns how many connections it had to cut.
async fn serve(listener: TcpListener, stop: &Latch, grace: Duration) -> usize {
    let connections = WaitGroup::new();
    let mut tasks = JoinSet::new();
    loop {
        tokio::select! {
            () = stop.wait() => break,
            Some(_) = tasks.join_next() => {}
            accepted = listener.accept() => match accepted {
                Ok((socket, _)) => _ = tasks.spawn(connections.track(echo(socket))),
                Err(error) => {
                    // Out of file descriptors, perhaps: pause, unless told to stop.
                    eprintln!("cannot accept: {error}");
                    let _ = stop.wait().timeout(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);

    let open = connections.count();
    println!("draining {open} connections");
    let bar = ProgressBar::new(open as u64);
    let show_progress = connections.progress().for_each(|left| {
        bar.set_position((open - left) as u64);
        async {}
    });
    // The stream ends only at zero, and then the wait wins: it cannot be cancelled.
    let drained = connections.wait().or_cancel(show_progress).timeout(grace).await;
    bar.abandon();
    let cut = if drained.is_ok() { 0 } else { connections.count() };
    tasks.shutdown().await;
    cut
}

async fn echo(mut socket: TcpStream) {
    let (mut reader, mut writer) = socket.split();
    if let Err(error) = tokio::io::copy(&mut reader, &mut writer).await {
        eprintln!("connection failed: {error}");
    }
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    // In a service, a task that awaits `tokio::signal::ctrl_c()` would count this down.
    static STOP: Latch = Latch::new(1);
    let server = tokio::spawn(serve(listener, &STOP, Duration::from_secs(2)));

    let mut clients = Vec::new();
    for _ in 0..8 {
        let mut client = TcpStream::connect(address).await?;
        client.write_u8(7).await?;
        assert_eq!(client.read_u8().await?, 7);
        clients.push(client);
    }
    STOP.count_down();

    // All but one hang up in time.
    let _stubborn = clients.pop();
    for client in clients {
        tokio::time::sleep(Duration::from_millis(100)).await;
        drop(client);
    }
    println!("connections cut after the timeout: {}", server.await?);
    Ok(())
}
