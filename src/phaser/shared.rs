//! What a phaser's handles and parties share: its state, and the waiters for the end of a phase.

use super::state::{Effect, Reading, Standing, State, Step};
use crate::error::Broken;
use crate::queue::{Alternating, Signal, Usage, WaitList};
use crate::unwind::Panics;

pub(super) struct Shared {
    pub(super) state: State,
    waiters: Alternating,
}

impl Shared {
    pub(super) fn starting_at(phase: u64, parties: usize) -> Self {
        Self { state: State::starting_at(phase, parties), waiters: Alternating::new() }
    }

    /// Makes a party's step, and wakes the waiters if that ends the phase or breaks the phaser.
    #[inline]
    pub(super) fn step(&self, standing: &mut Standing, step: Step) {
        match self.state.step(standing, step) {
            Effect::None => {}
            Effect::EndedPhase => self.wake(&[standing.phase()]),
            Effect::Broke => self.wake_all(standing.phase()),
        }
    }

    pub(super) fn abort(&self) {
        self.state.abort();
        self.wake_all(self.state.read().phase);
    }

    /// Wakes every waiter, starting with those of `phase`. Any whose phase can still end queue
    /// again.
    #[cold]
    fn wake_all(&self, phase: u64) {
        // Two phases in a row cover both wait lists.
        self.wake(&[phase, phase + 1]);
    }

    #[inline]
    fn wake(&self, phases: &[u64]) {
        let mut panics = Panics::default();
        for &phase in phases {
            self.waiters.of_round(phase).wake_all(&mut panics);
        }
        panics.resume();
    }

    /// The result of waiting for `phase` to end, or `None` if such a wait must go on.
    ///
    /// Once `phase` has ended, the result is the current phase, even if the phaser has broken
    /// since.
    #[inline(always)]
    pub(super) fn result(&self, phase: u64) -> Option<Result<u64, Broken>> {
        let Reading { word, phase: current } = self.state.read();
        if current > phase {
            return Some(Ok(current));
        }
        let cannot_end = if current == phase { word.is_stopped() } else { word.is_broken() };
        cannot_end.then_some(Err(Broken))
    }
}

/// The signal comes when the phase ends, or when it no longer can.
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
