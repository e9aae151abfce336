//! A count of `'static` units that also keeps a queue alive, at one atomic step for each.
//!
//! A [`Counter`] owns a reference count, as an `Arc` does. A [`Unit`] owns none, which is what
//! makes it cheap. Instead:
//!
//! - **Covered.** While the count is above zero, either the counter that raised it from zero is
//!   alive, or `ORPHANED` is set and owns a reference. A counter that is dropped above zero leaves
//!   its reference to the flag, and the last unit releases it.
//!
//! A unit with work to do after it has gone takes a reference of its own first. From the top bit
//! down, the word is:
//!
//! ```text
//!                          count   round   ORPHANED   OBSERVED   AWAITED
//! with 64-bit atomics       32      29        1          1          1
//! without                   16      13        1          1          1
//! ```

use crate::queue::backoff::Backoff;
use crate::sync::Arc;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::marker::PhantomData;
use core::ptr::NonNull;

#[cfg(not(target_has_atomic = "64"))]
use {crate::sync::atomic::AtomicU32 as AtomicBits, u32 as Bits};
#[cfg(target_has_atomic = "64")]
use {crate::sync::atomic::AtomicU64 as AtomicBits, u64 as Bits};

/// Somebody has noted the round, so the next zero must end it.
const AWAITED: Bits = 1;
/// Somebody wants to hear of the next change.
const OBSERVED: Bits = 2;
const ORPHANED: Bits = 4;
const ROUND: Bits = 8;
const UNIT: Bits = 1 << (Bits::BITS / 2);

/// Half of the field, so that racing increments cannot wrap it before one of them notices.
pub(crate) const MAX_UNITS: usize = (UNIT / 2 - 1) as usize;

/// The time from one awaited zero to the next.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Round(Bits);

impl Round {
    /// Counts up from 0, and wraps at a power of two.
    #[inline]
    #[allow(clippy::useless_conversion, reason = "the word is narrower on some targets")]
    pub(crate) fn number(self) -> u64 {
        self.0.into()
    }
}

#[derive(Clone, Copy)]
struct Word(Bits);

impl Word {
    #[inline]
    fn count(self) -> usize {
        (self.0 / UNIT) as usize
    }

    #[inline]
    fn round(self) -> Round {
        Round(self.0 % UNIT / ROUND)
    }

    #[inline]
    fn has(self, flags: Bits) -> bool {
        self.0 & flags != 0
    }

    /// Whether a unit that goes now has nothing more to do.
    #[inline]
    fn is_quiet(self) -> bool {
        !self.has(AWAITED | OBSERVED | ORPHANED) || (self.count() > 1 && !self.has(OBSERVED))
    }

    /// After a unit has gone and taken on whatever the flags asked for.
    fn departed(self) -> Self {
        if self.count() > 1 {
            return Self((self.0 - UNIT) & !OBSERVED);
        }
        Self((self.round().0 + Bits::from(self.has(AWAITED))) * ROUND % UNIT)
    }
}

/// A change of the count that somebody has asked to hear of.
#[derive(Clone, Copy)]
pub(crate) struct Change {
    pub(crate) ended: Option<Round>,
    pub(crate) observed: bool,
}

pub(crate) trait Listener: Send + Sync {
    fn changed(&self, change: Change);
}

struct Shared<L> {
    word: AtomicBits,
    listener: L,
}

#[cfg(latchwork_loom)]
impl<L> Drop for Shared<L> {
    /// Has loom check that every use of the word happens before it is freed.
    fn drop(&mut self) {
        self.word.with_mut(|_| ());
    }
}

/// From `Arc::into_raw`. Found only in a counter, which owns a reference, or a unit, which is
/// *Covered*.
struct Pointer<L>(NonNull<Shared<L>>, PhantomData<Arc<Shared<L>>>);

// SAFETY: it is used as an `Arc<Shared<L>>` would be, and a listener is `Send + Sync`.
unsafe impl<L: Listener> Send for Pointer<L> {}
// SAFETY: as for `Send`.
unsafe impl<L: Listener> Sync for Pointer<L> {}

impl<L: Listener> Pointer<L> {
    #[inline]
    fn copy(&self) -> Self {
        Self(self.0, PhantomData)
    }

    #[inline]
    fn shared(&self) -> &Shared<L> {
        // SAFETY: the counter or unit that contains this pointer keeps the allocation alive.
        unsafe { self.0.as_ref() }
    }

    /// `None` if the count is at its limit.
    #[inline]
    fn add_unit(&self) -> Option<Unit<L>> {
        let before = Word(self.shared().word.fetch_add(UNIT, Relaxed));
        let unit = Unit(self.copy());
        if before.has(OBSERVED) {
            self.report_rise();
        }
        (before.count() < MAX_UNITS).then_some(unit)
    }

    #[cold]
    fn report_rise(&self) {
        // Pairs with `observe`.
        self.shared().word.fetch_and(!OBSERVED, Acquire);
        self.shared().listener.changed(Change { ended: None, observed: true });
    }
}

/// A handle on the count, which does not count itself.
pub(crate) struct Counter<L: Listener>(Pointer<L>);

impl<L: Listener> Counter<L> {
    pub(crate) fn new(listener: L) -> Self {
        let word = AtomicBits::new(0);
        let raw = Arc::into_raw(Arc::new(Shared { word, listener }));
        // SAFETY: `into_raw` never returns null.
        Self(Pointer(unsafe { NonNull::new_unchecked(raw.cast_mut()) }, PhantomData))
    }

    /// Moves an idle counter to that many rounds before its round number wraps.
    #[cfg(all(test, not(latchwork_loom)))]
    pub(crate) fn skip_to_wrap(&self, rounds_left: u8) {
        self.0.shared().word.store(UNIT - Bits::from(rounds_left) * ROUND, Relaxed);
    }

    #[inline]
    pub(crate) fn listener(&self) -> &L {
        &self.0.shared().listener
    }

    /// `None` if the count is at its limit.
    #[inline]
    pub(crate) fn add_unit(&self) -> Option<Unit<L>> {
        self.0.add_unit()
    }

    #[inline]
    fn load(&self) -> Word {
        // Pairs with the step by which each unit goes.
        Word(self.0.shared().word.load(Acquire))
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.load().count()
    }

    /// The count, or zero if `round` is over.
    #[inline]
    pub(crate) fn remaining(&self, round: Round) -> usize {
        let word = self.load();
        if word.round() == round { word.count() } else { 0 }
    }

    /// Asks to hear of the next zero, and returns the round that it ends. `None` at zero.
    #[inline]
    pub(crate) fn await_zero(&self) -> Option<Round> {
        let flag =
            |bits| (Word(bits).count() > 0 && !Word(bits).has(AWAITED)).then_some(bits | AWAITED);
        // A zero is found by the failure, which pairs with the step by which each unit goes.
        let (Ok(bits) | Err(bits)) = self.0.shared().word.fetch_update(Relaxed, Acquire, flag);
        (Word(bits).count() > 0).then(|| Word(bits).round())
    }

    /// Asks to hear of the next change.
    #[cfg(feature = "progress")]
    pub(crate) fn observe(&self) {
        // Releases the observer's subscription to whoever clears the flag.
        self.0.shared().word.fetch_or(OBSERVED, Release);
    }
}

impl<L: Listener> Clone for Counter<L> {
    fn clone(&self) -> Self {
        // SAFETY: the pointer came from `into_raw`, and this counter owns a reference.
        unsafe { Arc::increment_strong_count(self.0.0.as_ptr()) };
        Self(self.0.copy())
    }
}

impl<L: Listener> Drop for Counter<L> {
    fn drop(&mut self) {
        let pointer = self.0.0.as_ptr();
        // SAFETY: this counter owns a reference. Only the word is borrowed, because a unit may free
        // the allocation as soon as the update has been made.
        let word = unsafe { &(*pointer).word };
        let orphan =
            |bits| (Word(bits).count() > 0 && !Word(bits).has(ORPHANED)).then_some(bits | ORPHANED);
        // Releases our uses to the last unit. On failure, acquires those of the units now gone.
        if word.fetch_update(Release, Acquire, orphan).is_err() {
            // SAFETY: the flag did not take our reference, and no unit is *Covered* by it alone.
            unsafe { Arc::decrement_strong_count(pointer) };
        }
    }
}

/// One of the count, until it is dropped.
pub(crate) struct Unit<L: Listener>(Pointer<L>);

impl<L: Listener> Unit<L> {
    /// `None` if the count is at its limit.
    #[inline]
    pub(crate) fn add_unit(&self) -> Option<Self> {
        self.0.add_unit()
    }

    #[cold]
    fn depart_and_report(&mut self) {
        let pointer = self.0.0.as_ptr();
        // SAFETY: the pointer came from `into_raw`, and this unit still counts, so it is *Covered*.
        let shared = unsafe {
            Arc::increment_strong_count(pointer);
            Arc::from_raw(pointer)
        };
        // Releases this unit's work. Acquires from `observe`, the units gone and a dropped counter.
        let depart = |bits| Some(Word(bits).departed().0);
        let (Ok(bits) | Err(bits)) = shared.word.fetch_update(AcqRel, Relaxed, depart);
        let before = Word(bits);
        let last = before.count() == 1;
        if last && before.has(ORPHANED) {
            // SAFETY: we cleared the flag, so its reference is ours to release.
            unsafe { Arc::decrement_strong_count(pointer) };
        }
        shared.listener.changed(Change {
            ended: (last && before.has(AWAITED)).then(|| before.round()),
            observed: before.has(OBSERVED),
        });
    }
}

impl<L: Listener> Drop for Unit<L> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this unit is *Covered* until the update. Only the word is borrowed, because the
        // allocation may be freed as soon as the update has been made.
        let word = unsafe { &(*self.0.0.as_ptr()).word };
        let mut backoff = Backoff::new();
        loop {
            let bits = word.load(Relaxed);
            if !Word(bits).is_quiet() {
                return self.depart_and_report();
            }
            // Releases this unit's work to waiters, and its uses to whoever frees the allocation.
            if word.compare_exchange(bits, bits - UNIT, Release, Relaxed).is_ok() {
                return;
            }
            backoff.pause();
        }
    }
}
