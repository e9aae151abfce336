//! Sizes and heap, beside the peers'. This is apart from `compare`, because counting allocations
//! would slow its rows.

mod fan_in;
mod latch;
mod leftovers;
#[path = "../workloads/peers.rs"]
#[allow(dead_code, reason = "opening a latch is for the timed rows")]
mod peers;

use allocation_counter::{AllocationInfo, measure};
use tokio::runtime::Builder;

/// Counts what `program` allocates. What it returns, and its tasks, live until the count is over.
/// The runtime has one thread, because allocations are counted for each thread.
fn heap_of(program: impl Future) -> AllocationInfo {
    let runtime = Builder::new_current_thread().build().unwrap();
    let mut output = None;
    measure(|| output = Some(runtime.block_on(program)))
}

fn main() {
    latch::print();
    fan_in::print();
    leftovers::print();
}
