//! Bytes and allocations for each waiter on a latch.

use crate::peers::{AsyncLatch, Pinned, for_each_latch, waker};

fn report<L: AsyncLatch>(waiters: usize) {
    let latch = L::new(1);
    let wakers = vec![waker(); waiters];
    let mut waits = Pinned::fill(Pinned::no_room(), waiters, || latch.wait());
    let heap = allocation_counter::measure(|| assert_eq!(waits.poll(&wakers), 0));
    println!(
        "| {waiters} | {} | {} | {} | {:.1} | {:.5} |",
        L::NAME,
        size_of::<L>(),
        size_of_val(&latch.wait()),
        heap.bytes_current as f64 / waiters as f64,
        heap.count_total as f64 / waiters as f64,
    );
}

pub fn print() {
    println!(
        "| Waiters | Latch | Its bytes | Future's bytes | Heap bytes a waiter | Allocations a waiter |"
    );
    println!("|--:|---|--:|--:|--:|--:|");
    for waiters in [1, 1_000_000] {
        for_each_latch!(report(waiters));
    }
}
