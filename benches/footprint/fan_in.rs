//! The heap that a `FanIn` and a `JoinSet` keep, their tasks included.

use crate::heap_of;
use latchwork::{FanIn, Latch, Semaphore};
use std::convert::Infallible;
use std::future::{pending, ready};
use std::hint::black_box;
use std::sync::Arc;
use tokio::task::{JoinSet, yield_now};

type Done = Result<usize, Infallible>;

trait Set: Default {
    const NAME: &str;

    fn start(&mut self, work: impl Future<Output = Done> + Send + 'static);
    async fn take_one(&mut self);
    async fn take_all(self);
    fn let_go(self);
}

impl Set for FanIn<usize> {
    const NAME: &str = "latchwork";

    fn start(&mut self, work: impl Future<Output = Done> + Send + 'static) {
        self.spawn(tokio::spawn, work);
    }

    async fn take_one(&mut self) {
        self.next_finished().await.unwrap().unwrap();
    }

    async fn take_all(mut self) {
        black_box(self.settled().await);
    }

    fn let_go(self) {
        self.detach();
    }
}

impl Set for JoinSet<Done> {
    const NAME: &str = "JoinSet";

    fn start(&mut self, work: impl Future<Output = Done> + Send + 'static) {
        self.spawn(work);
    }

    async fn take_one(&mut self) {
        self.join_next().await.unwrap().unwrap().unwrap();
    }

    async fn take_all(self) {
        black_box(self.join_all().await);
    }

    fn let_go(mut self) {
        self.detach_all();
    }
}

/// Runs `work` in a task of about 8 KiB.
async fn large(work: impl AsyncFnOnce()) -> Done {
    let buffer = [0_u8; 8 * 1_024];
    black_box(&buffer);
    work().await;
    Ok(black_box(&buffer).len())
}

/// The bytes for each worker that stays, in a loop that takes the other results as they come.
fn accept_loop<S: Set>(one_in: usize) -> i64 {
    const STAYING: usize = 2_000;
    let heap = heap_of(async {
        let mut set = S::default();
        for number in 0..STAYING * one_in {
            if number % one_in == 0 {
                set.start(pending());
            } else {
                set.start(ready(Ok(number)));
                set.take_one().await;
            }
        }
        set
    });
    heap.bytes_current / STAYING as i64
}

/// The peak of 100,000 large tasks, 8 at a time, whose results are taken only at the end.
fn permit_for_each<S: Set>() -> f64 {
    static PERMITS: Semaphore = Semaphore::new(8);
    let heap = heap_of(async {
        let mut set = S::default();
        for _ in 0..100_000 {
            let permit = PERMITS.acquire(1).await.unwrap();
            set.start(large(async move || {
                yield_now().await;
                drop(permit);
            }));
        }
        set.take_all().await;
    });
    heap.bytes_max as f64
}

/// What is left of 32,000 large tasks that were detached, of which 500 never end.
fn detached<S: Set>() -> f64 {
    const TASKS: usize = 32_000;
    let heap = heap_of(async {
        let mut set = S::default();
        let polled = Arc::new(Latch::new(TASKS));
        for number in 0..TASKS {
            let polled = polled.clone();
            set.start(large(async move || {
                polled.count_down();
                if number % 64 == 0 {
                    pending().await
                }
            }));
        }
        set.let_go();
        polled.wait().await;
    });
    heap.bytes_current as f64
}

fn report<S: Set>() {
    let each = [17, 32, 64, 100, 250].map(accept_loop::<S>);
    println!(
        "| {} | {each:?} | {:.1} | {:.1} |",
        S::NAME,
        permit_for_each::<S>() / 1e6,
        detached::<S>() / 1e6,
    );
}

pub fn print() {
    println!(
        "\n| Set | Bytes for each that stays, of 1 in 17 to 250 | Peak MB under permits | MB after a detach |"
    );
    println!("|---|--:|--:|--:|");
    report::<FanIn<usize>>();
    report::<JoinSet<Done>>();
}
