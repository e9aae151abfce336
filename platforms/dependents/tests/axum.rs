//! The guide's "Drain a server that owns its tasks", on a real axum server.

#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use axum::routing::get;
use latchwork::{Latch, WaitGroup};
use std::future::pending;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use watchdog::watchdog;

#[derive(Clone)]
struct Service {
    stop: Arc<Latch>,
    cut: Arc<Latch>,
    requests: Arc<WaitGroup>,
}

async fn guard(
    State(service): State<Service>,
    request: Request,
    next: Next,
) -> Result<Response, StatusCode> {
    let _token = service.requests.enter();
    if service.stop.is_open() {
        return Err(StatusCode::SERVICE_UNAVAILABLE);
    }
    tokio::select! {
        response = next.run(request) => Ok(response),
        () = service.cut.wait() => Err(StatusCode::SERVICE_UNAVAILABLE),
    }
}

/// A server with two requests in their handlers. One ends after the stop signal, and one hangs.
struct Running {
    service: Service,
    server: JoinHandle<io::Result<()>>,
    quick: TcpStream,
    stuck: TcpStream,
}

async fn start() -> Running {
    let service = Service {
        stop: Arc::new(Latch::new(1)),
        cut: Arc::new(Latch::new(1)),
        requests: Arc::new(WaitGroup::new()),
    };
    let started = Arc::new(Latch::new(2));
    let quick = {
        let started = started.clone();
        let stop = service.stop.clone();
        move || async move {
            started.count_down();
            stop.wait().await;
        }
    };
    let stuck = {
        let started = started.clone();
        move || async move {
            started.count_down();
            pending::<()>().await;
        }
    };
    let routes = Router::new().route("/quick", get(quick)).route("/stuck", get(stuck));
    let app = routes.layer(from_fn_with_state(service.clone(), guard));

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    let stop = service.stop.clone().wait_owned();
    let server = axum::serve(listener, app).with_graceful_shutdown(stop);
    let server = tokio::spawn(server.into_future());

    let quick = send(address, "/quick").await;
    let stuck = send(address, "/stuck").await;
    started.wait().await;
    Running { service, server, quick, stuck }
}

async fn send(address: SocketAddr, path: &str) -> TcpStream {
    let mut socket = TcpStream::connect(address).await.unwrap();
    let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n");
    socket.write_all(request.as_bytes()).await.unwrap();
    socket
}

/// Reads until the server has closed the connection.
async fn status_of(mut socket: TcpStream) -> String {
    let mut response = String::new();
    socket.read_to_string(&mut response).await.unwrap();
    response.split(' ').nth(1).expect("a status line").to_owned()
}

#[tokio::test]
async fn the_cut_ends_a_request_that_holds_up_the_shutdown() {
    let _watchdog = watchdog();
    let Running { service, server, quick, stuck } = start().await;
    service.stop.count_down();
    assert_eq!(status_of(quick).await, "200");
    assert_eq!(service.requests.count(), 1);
    assert!(!server.is_finished());

    service.cut.count_down();
    service.requests.wait().await;
    server.await.unwrap().unwrap();
    assert_eq!(status_of(stuck).await, "503");
}

#[tokio::test]
async fn dropping_the_server_leaves_its_requests_running() {
    let _watchdog = watchdog();
    let Running { service, server, quick, stuck: _stuck } = start().await;
    service.stop.count_down();
    server.abort();
    assert!(server.await.unwrap_err().is_cancelled());
    assert_eq!(status_of(quick).await, "200");
    assert_eq!(service.requests.count(), 1);
}
