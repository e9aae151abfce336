//! Seeded random histories of a phaser, against a simple model.

use super::counts;
use crate::support::{Pending, poll, size, size_or, watchdog};
use latchwork::{Broken, Phaser};
use std::task::{Poll, Waker};

/// What the documentation says, on one thread.
#[derive(Default)]
struct Model {
    phase: u64,
    broken: bool,
    /// A party was dropped after it had arrived, so the phaser breaks when this phase ends.
    is_last_phase: bool,
    parties: Vec<ModelParty>,
}

#[derive(Default)]
struct ModelParty {
    arrived_in: Option<u64>,
    waited: bool,
}

impl Model {
    fn arrived(&self) -> usize {
        self.parties.iter().filter(|party| party.arrived_in == Some(self.phase)).count()
    }

    fn advance(&mut self) {
        // A party that was dropped after it had arrived counts, even if all the others have left.
        let has_a_party = self.is_last_phase || !self.parties.is_empty();
        let complete = has_a_party && self.arrived() == self.parties.len();
        if complete && !self.broken {
            self.phase += 1;
            self.broken = self.is_last_phase;
        }
    }

    fn leave(&mut self, index: usize) {
        self.parties.remove(index);
        self.advance();
        self.broken |= self.parties.is_empty();
    }

    fn lose(&mut self, index: usize) {
        let party = self.parties.remove(index);
        let has_arrived = party.arrived_in == Some(self.phase);
        self.is_last_phase |= has_arrived;
        self.broken |= !has_arrived;
    }

    fn arrive(&mut self, index: usize) -> u64 {
        let phase = self.phase;
        let party = &mut self.parties[index];
        if !self.broken {
            *party = ModelParty { arrived_in: Some(phase), waited: false };
        } else if party.arrived_in != Some(phase) {
            *party = ModelParty::default();
        }
        self.advance();
        phase
    }

    fn poll(&mut self, index: usize) -> Poll<Result<u64, Broken>> {
        let standing = self.parties[index].arrived_in.filter(|_| !self.parties[index].waited);
        let phase = standing.unwrap_or_else(|| self.arrive(index));
        if self.phase > phase {
            self.parties[index].waited = true;
            return Poll::Ready(Ok(phase + 1));
        }
        if self.broken { Poll::Ready(Err(Broken)) } else { Poll::Pending }
    }
}

#[test]
fn any_sequence_of_calls_agrees_with_a_simple_model() {
    let _watchdog = watchdog();
    for seed in 0..size_or(300, 2) as u64 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut model = Model::default();
        let (phaser, mut parties) = Phaser::new(random.usize(1..10));
        model.parties.resize_with(parties.len(), ModelParty::default);
        let mut onlookers = Vec::new();
        for _ in 0..size(300) {
            let index = random.usize(..parties.len().max(1));
            let was_last_phase = model.is_last_phase;
            match random.u16(..1_000) {
                0 => {
                    phaser.abort();
                    model.broken = true;
                }
                1..100 if !model.broken => {
                    onlookers.push((model.phase, Pending::new(phaser.wait_past(model.phase))));
                }
                choice if choice < 200 || parties.is_empty() => {
                    parties.push(phaser.register());
                    model.parties.push(ModelParty::default());
                }
                200..205 => {
                    drop(parties.remove(index));
                    model.lose(index);
                }
                205..300 => {
                    parties.remove(index).leave();
                    model.leave(index);
                }
                300..600 => assert_eq!(parties[index].arrive(), model.arrive(index), "{seed}"),
                _ => {
                    let polled = poll(&mut parties[index].wait(), Waker::noop());
                    assert_eq!(polled, model.poll(index), "{seed}");
                }
            }
            assert_eq!(counts(&phaser), (model.phase, parties.len(), model.arrived()), "{seed}");
            assert_eq!(phaser.is_broken(), model.broken || model.is_last_phase, "{seed}");
            for (phase, mut onlooker) in std::mem::take(&mut onlookers) {
                if model.phase > phase {
                    assert_eq!(onlooker.finish(), Ok(model.phase), "{seed}");
                } else if model.broken {
                    assert_eq!(onlooker.finish(), Err(Broken), "{seed}");
                } else {
                    // The loss of a party wakes every waiter, whether or not its phase can end.
                    if model.is_last_phase != was_last_phase {
                        onlooker.go_back_to_sleep();
                    }
                    onlooker.assert_asleep();
                    onlookers.push((phase, onlooker));
                }
            }
        }
    }
}
