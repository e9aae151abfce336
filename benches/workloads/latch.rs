//! The latch, polled by hand.

use super::{Entrant, Row, on_threads, repeat};
use crate::peers::{AsyncLatch, Pinned, for_each_latch, is_ready, waker, wakers};
use futures::{FutureExt, StreamExt};
use std::hint::black_box;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::Release};
use std::task::Waker;
use std::time::Instant;

/// A count that no workload reaches, and that every peer takes.
const PLENTY: usize = u32::MAX as usize / 4;

pub fn rows() -> Vec<Row> {
    let waiter_row = |name, count| {
        let mut row = Row::new(name, count, for_each_latch!(many_waiters(count)));
        row.entrants.push(plain_vec(count));
        row
    };
    let mut one = Row::new("latch: 1 waiter", 1, for_each_latch!(one_waiter()));
    one.entrants.push(plain_vec(1));
    vec![
        Row::new("latch: create, open, wait", 1, for_each_latch!(nobody_queued())),
        one,
        waiter_row("latch: 2 waiters", 2),
        waiter_row("latch: 4 waiters", 4),
        waiter_row("latch: 8 waiters", 8),
        waiter_row("latch: 1,000 waiters", 1_000),
        waiter_row("latch: 100,000 waiters", 100_000),
        waiter_row("latch: 1,000,000 waiters", 1_000_000),
        Row::new("latch: join and cancel", 1, for_each_latch!(join_and_cancel(1))),
        Row::new("latch: join and cancel, 2 threads", 1, for_each_latch!(join_and_cancel(2))),
        unobserved(),
        Row::new("latch: count down, 2 threads", 1, for_each_latch!(count_down(2))),
    ]
}

fn nobody_queued<L: AsyncLatch>() -> Entrant {
    let waker = waker();
    Entrant::new(L::NAME, move |times| {
        repeat(times, || {
            let latch = L::new(black_box(1));
            black_box(&latch).count_down();
            assert!(is_ready(pin!(latch.wait()), &waker));
        })
    })
}

fn one_waiter<L: AsyncLatch>() -> Entrant {
    let waker = waker();
    Entrant::new(L::NAME, move |times| {
        repeat(times, || {
            let latch = L::new(black_box(1));
            let mut wait = pin!(black_box(&latch).wait());
            assert!(!is_ready(wait.as_mut(), &waker));
            latch.count_down();
            assert!(is_ready(wait, &waker));
        })
    })
}

/// The room for the futures is reused, so a large future costs a peer no page faults.
fn many_waiters<L: AsyncLatch>(count: usize) -> Entrant {
    Entrant::new(L::NAME, move |times| {
        let wakers = wakers(count);
        let idle = L::new(1);
        let mut room = Pinned::fill(Pinned::no_room(), count, || idle.wait());
        let start = Instant::now();
        for _ in 0..times {
            let latch = L::new(black_box(1));
            let mut waits = Pinned::fill(room, count, || latch.wait());
            assert_eq!(waits.poll(&wakers), 0);
            latch.count_down();
            assert_eq!(waits.poll(&wakers), count);
            room = Pinned::fill(waits, 0, || idle.wait());
        }
        start.elapsed()
    })
}

/// The floor: keeping and waking the wakers, with no synchronisation and no futures.
fn plain_vec(count: usize) -> Entrant {
    let run = move |times| {
        let wakers = wakers(count);
        repeat(times, || {
            let mut list = Vec::new();
            wakers.iter().for_each(|waker| list.push(waker.clone()));
            black_box(list).into_iter().for_each(Waker::wake);
        })
    };
    Entrant::new("Vec<Waker>", run).for_reference()
}

fn join_and_cancel<L: AsyncLatch>(threads: usize) -> Entrant {
    Entrant::new(L::NAME, move |times| {
        let latch = L::new(1);
        let mut others = Pinned::fill(Pinned::no_room(), 100, || latch.wait());
        assert_eq!(others.poll(&wakers(100)), 0);
        on_threads(threads, |_| {
            let waker = waker();
            repeat(times, || assert!(!is_ready(pin!(latch.wait()), &waker)))
        })
    })
}

fn count_down<L: AsyncLatch>(threads: usize) -> Entrant {
    Entrant::new(L::NAME, move |times| {
        let latch = L::new(PLENTY);
        on_threads(threads, |_| repeat(times, || black_box(&latch).count_down()))
    })
}

/// What progress streams cost a latch that has none: compare it with a bare atomic.
fn unobserved() -> Row {
    let after_a_stream = |times| {
        let latch = latchwork::Latch::new(PLENTY);
        assert_eq!(latch.progress().skip(1).next().now_or_never(), None);
        on_threads(1, |_| repeat(times, || _ = black_box(&latch).count_down()))
    };
    let bare = |times| {
        let count = AtomicUsize::new(PLENTY);
        on_threads(1, |_| repeat(times, || assert!(black_box(&count).fetch_sub(1, Release) > 1)))
    };
    let mut row = Row::new("latch: count down", 1, for_each_latch!(count_down(1)));
    row.entrants.push(Entrant::new("latchwork, once observed", after_a_stream));
    row.entrants.push(Entrant::new("bare fetch_sub", bare).for_reference());
    row
}
