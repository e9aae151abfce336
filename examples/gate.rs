//! A new primitive from a `Synchronizer`: a gate that can be closed again.
//!
//! `cargo run --example gate`

use latchwork::{Decision, Rules, Synchronizer, SynchronizerWait, TimedOut};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

#[derive(Default)]
struct IsOpen(AtomicBool);

impl Rules for IsOpen {
    type Request = ();
    type Grant = ();

    fn try_acquire(&self, (): ()) -> Decision<()> {
        if self.0.load(Acquire) { Decision::More(()) } else { Decision::Denied }
    }

    /// Passing takes nothing, so there is nothing to put back.
    fn try_release(&self, (): ()) -> bool {
        self.0.load(Acquire)
    }
}

#[derive(Default)]
struct Gate(Synchronizer<IsOpen>);

impl Gate {
    fn set_open(&self, open: bool) {
        self.0.rules().0.store(open, Release);
        self.0.release(());
    }

    fn pass(&self) -> SynchronizerWait<'_, IsOpen> {
        self.0.acquire(())
    }
}

#[tokio::main]
async fn main() {
    let gate = Gate::default();
    for round in 1..=2 {
        assert_eq!(gate.pass().timeout(Duration::from_millis(10)).await, Err(TimedOut));
        tokio::join!(gate.pass(), gate.pass(), async { gate.set_open(true) });
        gate.set_open(false);
        println!("round {round}: one timed out at the closed gate, and two passed once it opened");
    }
}
