//! A phaser's state, which one atomic update changes. From the top bit down, the word is:
//!
//! ```text
//! low bits of the phase   parties   unarrived   LAST_PHASE   BROKEN
//!          12               25         25           1           1
//! ```
//!
//! The word has room for only the low bits of the phase number. A party knows the whole number from
//! its own history, since no phase ends without that party. Everyone else works the number out from
//! a recent whole number, the *base*, which the parties keep up to date.

use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicU64, UpdateIf};

pub(super) const MAX_PARTIES: usize = 1 << 24;

const COUNT_BITS: u32 = 25;
/// How many low bits of the phase the word has. Under loom it is two, so that models see them wrap.
const PHASE_BITS: u32 = if cfg!(latchwork_loom) { 2 } else { u64::BITS - 2 * COUNT_BITS - 2 };
/// The base is renewed in each phase that is a multiple of this, so it is never further behind.
const BASE_PERIOD: u64 = 1 << (PHASE_BITS - 1);

/// No phase ends any more.
const BROKEN: u64 = 1;
/// A party that had arrived has been lost. The current phase can still end, which sets `BROKEN`.
const LAST_PHASE: u64 = 2;
// Each of these three is one in its field.
const UNARRIVED: u64 = 4;
const PARTY: u64 = UNARRIVED << COUNT_BITS;
const PHASE: u64 = 1 << (u64::BITS - PHASE_BITS);

#[derive(Clone, Copy)]
pub(super) struct Word(u64);

/// The word at one moment, with the whole phase number, of which the word has only the low bits.
pub(super) struct Reading {
    pub(super) word: Word,
    pub(super) phase: u64,
}

impl Word {
    #[inline]
    pub(super) fn parties(self) -> usize {
        (self.0 % PHASE / PARTY) as usize
    }

    #[inline]
    pub(super) fn unarrived(self) -> usize {
        (self.0 % PARTY / UNARRIVED) as usize
    }

    /// Whether no phase after the current one can end.
    #[inline]
    pub(super) fn is_broken(self) -> bool {
        self.flags() != 0
    }

    /// Whether the current phase cannot end either.
    #[inline]
    pub(super) fn is_stopped(self) -> bool {
        self.0 & BROKEN != 0
    }

    #[inline]
    fn flags(self) -> u64 {
        self.0 & (BROKEN | LAST_PHASE)
    }

    /// The whole phase number, given a whole number `recent` that is the same or a little earlier.
    #[inline]
    fn phase(self, recent: u64) -> u64 {
        let low_bits = self.0 / PHASE;
        let phases_since = low_bits.wrapping_sub(recent) % (1 << PHASE_BITS);
        recent + phases_since
    }

    /// What becomes of the word once a step has changed its counts. If no party is still to arrive,
    /// the phase ends, or the phaser breaks because every party has left.
    #[inline]
    fn concluded(self) -> Self {
        if self.unarrived() > 0 || self.is_stopped() {
            return self;
        }
        let next_phase = self.0.wrapping_add(PHASE) + self.parties() as u64 * UNARRIVED;
        if self.0 & LAST_PHASE != 0 {
            // The lost party had arrived, so its phase ends even if all the others have left.
            return Self(next_phase | BROKEN);
        }
        if self.parties() == 0 { Self(self.0 | BROKEN) } else { Self(next_phase) }
    }
}

/// What a party knows about its own progress.
#[derive(Clone, Copy, Debug)]
pub(super) enum Standing {
    /// This is the current phase, and it waits for the party.
    Due(u64),
    /// The party has arrived in this phase, which may have ended since.
    Arrived(u64),
}

impl Standing {
    #[inline]
    pub(super) fn phase(self) -> u64 {
        let (Self::Due(phase) | Self::Arrived(phase)) = self;
        phase
    }

    /// This standing, brought up to date with `word`. If the party's phase has ended, the party is
    /// due in the next.
    #[inline]
    fn as_of(self, word: Word) -> Self {
        let current = word.phase(self.phase());
        if current == self.phase() { self } else { Self::Due(current) }
    }
}

/// A party's update of the word.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    Arrive,
    Leave,
    /// The party is dropped without having left.
    Vanish,
}

/// Whom a step obliges its caller to wake.
pub(super) enum Effect {
    None,
    /// The party's phase has ended.
    EndedPhase,
    /// Some phases can no longer end. The party's own may have ended too.
    Broke,
}

pub(super) struct State {
    word: AtomicU64,
    /// A recent whole phase number, from which `read` works out the current one.
    base: AtomicU64,
}

impl State {
    /// `parties` is from 1 to [`MAX_PARTIES`].
    pub(super) fn starting_at(phase: u64, parties: usize) -> Self {
        let word = phase.wrapping_mul(PHASE) + parties as u64 * (PARTY + UNARRIVED);
        Self { word: AtomicU64::new(word), base: AtomicU64::new(phase) }
    }

    #[inline]
    pub(super) fn word(&self) -> Word {
        // Pairs with `step` and `abort`.
        Word(self.word.load(Acquire))
    }

    #[inline]
    pub(super) fn read(&self) -> Reading {
        loop {
            // Pairs with `step`, so that the word is no older than the base.
            let base = self.base.load(Acquire);
            let word = self.word();
            // If the base has moved, the word may be too far ahead of the one that was read.
            if self.base.load(Relaxed) == base {
                return Reading { word, phase: word.phase(base) };
            }
        }
    }

    /// Adds a party to the current phase, and returns that phase. At [`MAX_PARTIES`], changes
    /// nothing and returns `None`.
    pub(super) fn register(&self) -> Option<u64> {
        let add = |bits| (Word(bits).parties() < MAX_PARTIES).then(|| bits + PARTY + UNARRIVED);
        self.word.update_if(Relaxed, Relaxed, add).ok()?;
        // The phase that the party joined cannot end without it, so that is still the current
        // phase.
        Some(self.read().phase)
    }

    /// Makes a party's step, and updates its standing.
    #[inline]
    pub(super) fn step(&self, standing: &mut Standing, step: Step) -> Effect {
        let known = *standing;
        let mut effect = Effect::None;
        // This closure runs again after each lost race. Every run starts from `known`, and
        // overwrites `standing` and `effect`, so they describe the run that succeeded.
        let apply = |bits| {
            let word = Word(bits);
            let mut changed = bits;
            *standing = known.as_of(word);
            if step == Step::Vanish {
                changed |= match *standing {
                    Standing::Due(_) => BROKEN,
                    Standing::Arrived(_) => LAST_PHASE,
                };
            }
            if let Standing::Due(phase) = *standing {
                if phase % BASE_PERIOD == 0 {
                    // Pairs with `read`. The phase cannot end before this party's update of the
                    // word.
                    self.base.fetch_max(phase, Release);
                }
                // In a phase that cannot end an arrival does not count, but a party can still go.
                if step != Step::Arrive || !word.is_stopped() {
                    *standing = Standing::Arrived(phase);
                    changed -= UNARRIVED;
                }
            }
            if step != Step::Arrive {
                changed -= PARTY;
            }
            let next = Word(changed).concluded();
            effect = if next.flags() != word.flags() {
                Effect::Broke
            } else if next.0 != changed {
                Effect::EndedPhase
            } else {
                Effect::None
            };
            Some(next.0)
        };
        // Releases the party's work, and the base, to `word`.
        let _ = self.word.update_if(Release, Relaxed, apply);
        effect
    }

    pub(super) fn abort(&self) {
        // Releases the caller's work to whoever finds the phaser broken.
        self.word.fetch_or(BROKEN, Release);
    }
}
