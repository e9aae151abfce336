//! Entering and leaving a wait group.

use super::{Entrant, Row, on_threads, repeat};
use std::hint::black_box;

pub fn rows() -> Vec<Row> {
    let row = |name, threads| {
        let entrants = [
            entrant("latchwork", threads, latchwork::WaitGroup::new, |group| drop(group.enter())),
            entrant("asyncband", threads, asyncband::waitgroup::WaitGroup::new, |group| {
                drop(group.clone())
            }),
            entrant("wg", threads, wg::future::WaitGroup::new, |group| _ = group.add(1).done()),
            entrant("TaskTracker", threads, tokio_util::task::TaskTracker::new, |group| {
                drop(group.token())
            }),
        ];
        Row::new(name, 1, entrants)
    };
    vec![row("wait group: enter and leave", 1), row("wait group: enter and leave, 2 threads", 2)]
}

fn entrant<G: Sync + 'static>(
    name: &'static str,
    threads: usize,
    new: fn() -> G,
    pass: impl Fn(&G) + Sync + 'static,
) -> Entrant {
    Entrant::new(name, move |times| {
        let group = new();
        on_threads(threads, |_| repeat(times, || pass(black_box(&group))))
    })
}
