//! A new primitive from a `Synchronizer`: a gate that can be closed again.
//!
//! `cargo run --example gate`

use latchwork::{Decision, Rules, Synchronizer, SynchronizerWait, TimedOut};
use std::sync::Mutex;
use std::time::Duration;

#[derive(Debug, Default)]
struct State {
    is_open: bool,
    /// How many times the gate has been opened.
    openings: u64,
}

/// The state of a gate, and who may pass it.
#[derive(Debug, Default)]
pub struct GateRules(Mutex<State>);

impl Rules for GateRules {
    /// The number of openings that the waiter has seen.
    type Request = u64;
    type Grant = ();

    /// Waiters are asked about one at a time, and the first one through may close the gate before
    /// the second is asked about. So a waiter also passes if the gate has opened since it came.
    fn try_acquire(&self, openings_seen: u64) -> Decision<()> {
        let state = self.0.lock().unwrap();
        let has_opened_since = state.openings > openings_seen;
        if state.is_open || has_opened_since { Decision::More(()) } else { Decision::Denied }
    }

    /// Passing takes nothing, so there is nothing to put back. The answer is `true` even at a
    /// closed gate, because waiters from before the last opening may still be in the queue.
    fn try_release(&self, (): ()) -> bool {
        true
    }
}

/// A gate that starts closed.
#[derive(Debug, Default)]
pub struct Gate {
    synchronizer: Synchronizer<GateRules>,
}

impl Gate {
    /// Lets everyone through who is waiting now, however soon the gate is closed again.
    pub fn open(&self) {
        let mut state = self.synchronizer.rules().0.lock().unwrap();
        state.is_open = true;
        state.openings += 1;
        drop(state);
        // This makes the synchronizer ask the rules again, for each waiter in the queue.
        self.synchronizer.release(());
    }

    /// Holds back those who come from now on.
    pub fn close(&self) {
        self.synchronizer.rules().0.lock().unwrap().is_open = false;
    }

    /// Waits until the gate is open, or has been opened since this call.
    pub fn pass(&self) -> SynchronizerWait<'_, GateRules> {
        let openings_seen = self.synchronizer.rules().0.lock().unwrap().openings;
        self.synchronizer.acquire(openings_seen)
    }
}

#[tokio::main]
async fn main() {
    let gate = Gate::default();
    for round in 1..=2 {
        let attempt = gate.pass().timeout(Duration::from_millis(10)).await;
        assert_eq!(attempt, Err(TimedOut));
        tokio::join!(gate.pass(), gate.pass(), async { gate.open() });
        gate.close();
        println!("round {round}: one timed out at the closed gate, and two passed once it opened");
    }
}
