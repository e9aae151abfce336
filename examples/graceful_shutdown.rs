//! A server that shuts down gracefully. Once the stop signal has come it refuses new requests,
//! drains those that it had admitted under a progress bar, and cuts what is left after a timeout.
//!
//! `cargo run --example graceful_shutdown`
//!
//! `Server` is the part to paste. `main` plays a few clients on loopback and then asks it to stop.
//! A request is a number of milliseconds to work for. The server answers `refused`, or `admitted`
//! and later `done`.

use futures::StreamExt;
use indicatif::ProgressBar;
use latchwork::{FanIn, Latch, Semaphore, WaitGroup};
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

struct Server {
    stop: Latch,
    permits: Semaphore,
    requests: WaitGroup,
}

impl Server {
    /// Serves until it has been stopped and has drained. Returns how many connections it had to
    /// cut.
    async fn serve(self: Arc<Self>, listener: TcpListener, grace: Duration) -> usize {
        let mut connections = FanIn::new();
        let mut drained = pin!(self.drain_after_stop(grace));
        // It goes on accepting while it drains, so that late clients are told why they get nothing.
        loop {
            tokio::select! {
                () = &mut drained => break,
                // With no connections this gives `None` at once, and `Some` then skips the branch.
                Some(ended) = connections.next_finished() => if let Err(failure) = ended {
                    eprintln!("{failure}");
                },
                accepted = listener.accept() => match accepted {
                    Ok((socket, peer)) => {
                        let answer = self.clone().answer(socket);
                        connections.spawn_named(peer.to_string(), tokio::spawn, answer);
                    }
                    Err(error) => {
                        // The process may be out of file descriptors, so a retry at once would
                        // spin.
                        eprintln!("cannot accept: {error}");
                        tokio::time::sleep(Duration::from_millis(100)).await;
                    }
                },
            }
        }
        drop(listener);

        connections.cancel();
        let mut cut = 0;
        for failure in connections.settled().await.into_iter().filter_map(Result::err) {
            if failure.is_cancelled() {
                let peer = failure.name().expect("every connection has a name");
                println!("cut the connection from {peer}");
                cut += 1;
            } else {
                eprintln!("{failure}");
            }
        }
        cut
    }

    async fn answer(self: Arc<Self>, mut socket: TcpStream) -> io::Result<()> {
        let milliseconds = socket.read_u32().await?;
        // The request enters before it looks at the stop signal, so the drain cannot miss it.
        let _request = self.requests.enter();
        // The signal wins, even if a permit is free.
        let admission = self.permits.acquire(1).unless(self.stop.wait()).await;
        let Ok(Ok(_permit)) = admission else {
            return socket.write_all(b"refused\n").await;
        };
        socket.write_all(b"admitted\n").await?;
        tokio::time::sleep(Duration::from_millis(milliseconds.into())).await;
        socket.write_all(b"done\n").await
    }

    async fn drain_after_stop(&self, grace: Duration) {
        self.stop.wait().await;
        let open = self.requests.count();
        println!("draining {open} requests");
        let bar = ProgressBar::new(open as u64);
        let show_progress = self.requests.progress().for_each(|left| {
            bar.set_position(open.saturating_sub(left) as u64);
            async {}
        });
        // The stream ends when the count reaches zero, so following it is the drain.
        let drained = tokio::time::timeout(grace, show_progress).await;
        bar.abandon();
        if drained.is_err() {
            println!("requests still running after {grace:?}: {}", self.requests.count());
        }
    }
}

struct Client(BufReader<TcpStream>);

impl Client {
    async fn connect(address: SocketAddr) -> io::Result<Self> {
        let socket = TcpStream::connect(address).await?;
        Ok(Self(BufReader::new(socket)))
    }

    async fn request(&mut self, milliseconds: u32) -> io::Result<String> {
        self.0.write_u32(milliseconds).await?;
        self.reply().await
    }

    /// The reply is empty if the server has closed the connection.
    async fn reply(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.0.read_line(&mut line).await?;
        Ok(line.trim_end().to_owned())
    }
}

#[tokio::main]
async fn main() -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    let server = Arc::new(Server {
        stop: Latch::new(1),
        permits: Semaphore::new(64),
        requests: WaitGroup::new(),
    });
    let serving = tokio::spawn(server.clone().serve(listener, Duration::from_secs(2)));

    // All but the last of these requests end before the timeout.
    let mut admitted = Vec::new();
    for milliseconds in [300, 400, 500, 600, 700, 800, 900, 3_600_000] {
        let mut client = Client::connect(address).await?;
        assert_eq!(client.request(milliseconds).await?, "admitted");
        admitted.push(client);
    }
    let mut idle = Client::connect(address).await?;

    // In a service, a task that awaits `tokio::signal::ctrl_c()` would do this. So may a request,
    // since it only gives the signal, and does not wait for the drain that counts it.
    server.stop.count_down();
    println!("old connection, after the signal: {}", idle.request(0).await?);
    let mut late = Client::connect(address).await?;
    println!("new connection, after the signal: {}", late.request(0).await?);

    let mut done = 0;
    for client in &mut admitted {
        if client.reply().await? == "done" {
            done += 1;
        }
    }
    println!("admitted requests: {done} done, {} cut", admitted.len() - done);
    println!("connections cut after the timeout: {}", serving.await?);
    Ok(())
}
