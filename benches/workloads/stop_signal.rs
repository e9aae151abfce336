//! Taking a free permit, unless a stop signal has been given.
//!
//! Every entrant looks at the signal first, so that a loop whose permits are free still hears it.

use super::{Entrant, Row, on_tasks};
use latchwork::{Latch, Semaphore};
use std::hint::black_box;
use tokio_util::sync::CancellationToken;

pub fn rows() -> Vec<Row> {
    let entrants = [
        in_a_task("latchwork", unless_token),
        in_a_task("select! over tokio", select_over_tokio),
        in_a_task("latchwork, with a latch as the signal", unless_latch),
    ];
    vec![Row::new("semaphore: free permit, unless stopped", 1, entrants)]
}

fn in_a_task<F>(name: &'static str, take_permits: fn(usize) -> F) -> Entrant
where
    F: Future<Output = ()> + Send + 'static,
{
    Entrant::new(name, move |times| on_tasks(1, || take_permits(times)))
}

async fn unless_token(times: usize) {
    let permits = Semaphore::new(4);
    let stop = CancellationToken::new();
    for _ in 0..times {
        let permit = black_box(&permits).acquire(1).unless(stop.cancelled()).await;
        assert!(matches!(permit, Ok(Ok(_))));
    }
}

async fn unless_latch(times: usize) {
    let permits = Semaphore::new(4);
    let stop = Latch::new(1);
    for _ in 0..times {
        let permit = black_box(&permits).acquire(1).unless(stop.wait()).await;
        assert!(matches!(permit, Ok(Ok(_))));
    }
}

async fn select_over_tokio(times: usize) {
    let permits = tokio::sync::Semaphore::new(4);
    let stop = CancellationToken::new();
    for _ in 0..times {
        tokio::select! {
            biased;
            () = stop.cancelled() => unreachable!("nothing gives the signal"),
            permit = black_box(&permits).acquire() => assert!(permit.is_ok()),
        }
    }
}
