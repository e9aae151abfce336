//! What a phaser's handles and parties share: its state, and those who wait for a phase to end.

use super::state::{Standing, State, Step};
use crate::error::Broken;
use crate::queue::{Alternating, Signal, Usage, WaitList};
use crate::unwind::Panics;

pub(super) struct Shared {
    pub(super) state: State,
    waiters: Alternating,
}

impl Shared {
    pub(super) fn starting_at(phase: u64) -> Self {
        Self { state: State::starting_at(phase), waiters: Alternating::new() }
    }

    /// Makes a party's step, and wakes the waiters if that ends the phase.
    #[inline]
    pub(super) fn step(&self, standing: &mut Standing, step: Step) {
        if self.state.step(standing, step) {
            self.wake(&[standing.phase()]);
        }
    }

    /// Wakes every waiter of a phaser that has been broken.
    pub(super) fn wake_broken(&self) {
        let phase = self.state.read().1;
        self.wake(&[phase, phase + 1]);
    }

    #[inline]
    fn wake(&self, phases: &[u64]) {
        let mut panics = Panics::default();
        phases.iter().for_each(|phase| self.waiters.of_round(*phase).wake_all(&mut panics));
        panics.resume();
    }

    /// The current phase, if it is later than `phase`. `None` while `phase` has not ended and the
    /// phaser is not broken.
    #[inline(always)]
    pub(super) fn result(&self, phase: u64) -> Option<Result<u64, Broken>> {
        match self.state.read() {
            (_, current) if current > phase => Some(Ok(current)),
            (word, _) => word.is_broken().then_some(Err(Broken)),
        }
    }
}

/// The end of a phase, or the breaking of the phaser before it.
impl Signal for Shared {
    const USAGE: Usage = Usage::Steady;
    type Round = u64;

    #[inline]
    fn wait_list(&self, phase: u64) -> &WaitList {
        self.waiters.of_round(phase)
    }

    #[inline]
    fn is_over(&self, phase: u64) -> bool {
        self.result(phase).is_some()
    }
}
