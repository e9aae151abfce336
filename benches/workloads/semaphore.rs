//! The semaphore, free and fought over.

use super::{Entrant, Row, on_tasks, repeat};
use crate::peers::{is_ready, waker};
use std::hint::black_box;
use std::pin::pin;
use std::sync::Arc;

const TASKS: usize = 64;

/// The semaphore's entrants in the two rows.
macro_rules! entrants {
    ($name:literal, $type:ty, $acquire:ident($($permits:literal)?)) => {{
        let free = Entrant::new($name, |times| {
            let (semaphore, waker) = (<$type>::new(4), waker());
            repeat(times, || assert!(is_ready(pin!(black_box(&semaphore).$acquire($($permits)?)), &waker)))
        });
        // Each task yields while it has a permit, so that the others really do queue.
        let contended = Entrant::new($name, |times| {
            let semaphore = Arc::new(<$type>::new(4));
            on_tasks(TASKS, || {
                let semaphore = semaphore.clone();
                async move {
                    for _ in 0..times {
                        let _permit = semaphore.$acquire($($permits)?).await;
                        tokio::task::yield_now().await;
                    }
                }
            })
        });
        (free, contended)
    }};
}

pub fn rows() -> Vec<Row> {
    let entrants = [
        entrants!("latchwork", latchwork::Semaphore, acquire(1)),
        entrants!("tokio", tokio::sync::Semaphore, acquire()),
        entrants!("asyncband", asyncband::semaphore::Semaphore, acquire(1)),
    ];
    let (free, contended): (Vec<_>, Vec<_>) = entrants.into_iter().unzip();
    vec![
        Row::new("semaphore: uncontended", 1.2, 1, free),
        Row::new("semaphore: 64 tokio tasks, 4 permits", 1.0, TASKS, contended),
    ]
}
