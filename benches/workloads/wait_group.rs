//! Entering and leaving a wait group.

use super::{Entrant, Row, on_threads, repeat};
use std::hint::black_box;

pub fn rows() -> Vec<Row> {
    vec![
        row::<0>("wait group: enter and leave", 1),
        row::<0>("wait group: enter and leave, 2 threads", 2),
        row::<100>("wait group: enter, work and leave, 2 threads", 2),
    ]
}

/// A little work that touches no shared memory.
#[inline]
fn work<const STEPS: u32>() {
    for step in 0..STEPS {
        black_box(step);
    }
}

/// Works while it has `token`, and again once it has dropped it.
#[inline]
fn work_under<const STEPS: u32>(token: impl Sized) {
    work::<STEPS>();
    drop(token);
    work::<STEPS>();
}

fn row<const STEPS: u32>(name: &str, threads: usize) -> Row {
    let entrants = [
        entrant("latchwork", threads, latchwork::WaitGroup::new, |group| {
            work_under::<STEPS>(group.enter());
        }),
        entrant("asyncband", threads, asyncband::waitgroup::WaitGroup::new, |group| {
            work_under::<STEPS>(group.clone());
        }),
        entrant("wg", threads, wg::future::WaitGroup::new, |group| {
            let member = group.add(1);
            work::<STEPS>();
            member.done();
            work::<STEPS>();
        }),
        entrant("TaskTracker", threads, tokio_util::task::TaskTracker::new, |group| {
            work_under::<STEPS>(group.token());
        }),
    ];
    Row::new(name, 1, entrants)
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
