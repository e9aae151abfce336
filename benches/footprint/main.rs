//! Sizes and heap, beside the peers'. This is apart from `compare`, because counting allocations
//! would slow its rows.

mod fan_in;
mod latch;
#[path = "../workloads/peers.rs"]
#[allow(dead_code, reason = "opening a latch is for the timed rows")]
mod peers;

fn main() {
    latch::print();
    fan_in::print();
}
