//! Whether a round that has tripped stands, which is known once its action has ended.

use crate::queue::{Signal, WaitList};
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::unwind::Panics;

#[repr(u8)]
enum State {
    Pending,
    Stands,
    Fell,
}

pub(super) struct Verdict {
    state: AtomicU8,
    /// Only the parties that were polled while the action ran. The leader has the others' wakers.
    waiters: WaitList,
}

impl Verdict {
    pub(super) fn new() -> Self {
        Self { state: AtomicU8::new(State::Pending as u8), waiters: WaitList::new(0) }
    }

    pub(super) fn give(&self, stands: bool) {
        let state = if stands { State::Stands } else { State::Fell };
        // Releases the action's work to `is`.
        self.state.store(state as u8, Release);
    }

    pub(super) fn wake_all(&self, panics: &mut Panics) {
        self.waiters.wake_all(panics);
    }

    pub(super) fn stands(&self) -> bool {
        self.is(State::Stands)
    }

    fn is(&self, state: State) -> bool {
        // Pairs with `give`.
        self.state.load(Acquire) == state as u8
    }
}

impl Signal for Verdict {
    const ONE_SHOT: bool = true;
    type Round = ();

    fn queue(&self) -> &WaitList {
        &self.waiters
    }

    fn begin(&self) -> Option<()> {
        self.is(State::Pending).then_some(())
    }

    fn is_over(&self, (): ()) -> bool {
        !self.is(State::Pending)
    }
}
