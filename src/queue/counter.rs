//! The count of a wait group, which also keeps its own allocation alive.
//!
//! A [`Unit`] adds one to the count for as long as it exists. A [`Counter`] is a handle that adds
//! nothing. Both are `'static`, so both need the allocation that holds the count and its waiters.
//!
//! A counter owns a reference to that allocation, as an `Arc` does. A unit owns none, so making or
//! dropping a unit takes only one atomic step. Units rely on this invariant instead, which the
//! `unsafe` blocks cite by name:
//!
//! - **Covered.** While the count is above zero, either the counter that raised it from zero is
//!   alive, or the `ORPHANED` flag is set and owns a reference. A counter that is dropped while the
//!   count is above zero leaves its reference to the flag, and the last unit releases that
//!   reference.
//!
//! A unit that has work to do after it has left the count first takes a reference of its own.
//!
//! A *round* ends each time that the count reaches zero while somebody is waiting for that. The
//! count, the round's number and three flags share one word. From the top bit down, it is:
//!
//! ```text
//!                          count   round   ORPHANED   OBSERVED   AWAITED
//! with 64-bit atomics       32      29        1          1          1
//! without                   16      13        1          1          1
//! ```

use super::backoff::Backoff;
use super::stable_deref::StableDeref;
use super::wake_all::Alternating;
use crate::progress::Observers;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::{Arc, UpdateIf};
use crate::unwind::Panics;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr;

#[cfg(not(target_has_atomic = "64"))]
use {crate::sync::atomic::AtomicU32 as AtomicBits, u32 as Bits};
#[cfg(target_has_atomic = "64")]
use {crate::sync::atomic::AtomicU64 as AtomicBits, u64 as Bits};

/// A waiter has read the round's number, so the next zero must end the round.
const AWAITED: Bits = 1;
/// A progress stream wants to be notified of the next change.
const OBSERVED: Bits = 2;
/// The flag owns the reference of a counter that has been dropped. See *Covered*.
const ORPHANED: Bits = 4;
/// One in the field for the round.
const ROUND: Bits = 8;
/// One in the field for the count.
const UNIT: Bits = 1 << (Bits::BITS / 2);

/// The limit of the count. It is half of what the field can hold, so that racing increments cannot
/// wrap the field before one of them notices.
pub(crate) const MAX_UNITS: usize = (UNIT / 2 - 1) as usize;

/// A shorter pause gains a little where threads work between their calls, but loses more where they
/// only enter and leave.
const FIRST_PAUSE: u32 = 64;

#[derive(Clone, Copy)]
struct Word(Bits);

impl Word {
    #[inline]
    fn count(self) -> usize {
        (self.0 / UNIT) as usize
    }

    /// The round's number, which counts up from 0 and wraps at a power of two.
    #[inline]
    #[allow(clippy::useless_conversion, reason = "the word is narrower on some targets")]
    fn round(self) -> u64 {
        (self.0 % UNIT / ROUND).into()
    }

    /// Whether any of `flags` is set.
    #[inline]
    fn has(self, flags: Bits) -> bool {
        self.0 & flags != 0
    }

    /// Whether a unit that is dropped now has nothing to do but lower the count.
    #[inline]
    fn is_quiet(self) -> bool {
        if !self.has(AWAITED | OBSERVED | ORPHANED) {
            return true;
        }
        // Only the last unit acts on `AWAITED` and `ORPHANED`.
        self.count() > 1 && !self.has(OBSERVED)
    }

    /// The word after a unit has left. The flags on which that unit must act are cleared.
    fn departed(self) -> Self {
        if self.count() > 1 {
            return Self((self.0 - UNIT) & !OBSERVED);
        }
        let round = self.0 / ROUND + Bits::from(self.has(AWAITED));
        // Only the round's field is kept, so the count and every flag become zero.
        Self(round * ROUND % UNIT)
    }
}

/// What counters and units share.
pub(crate) struct Count {
    word: AtomicBits,
    pub(crate) waiters: Alternating,
    pub(crate) observers: Observers,
}

#[cfg(latchwork_loom)]
impl Drop for Count {
    /// Makes loom check that every use of the word happens before the word is freed.
    fn drop(&mut self) {
        self.word.with_mut(|_| ());
    }
}

impl Count {
    /// Moves a count of zero to `rounds_left` rounds before its round number wraps.
    #[cfg(all(test, not(latchwork_loom)))]
    pub(crate) fn skip_to_wrap(&self, rounds_left: u8) {
        let skip = |bits| (bits < UNIT).then_some(UNIT - Bits::from(rounds_left) * ROUND);
        self.word.update_if(Relaxed, Relaxed, skip).expect("the count is not zero");
    }

    #[inline]
    fn load(&self) -> Word {
        // Pairs with the update by which each unit leaves the count.
        Word(self.word.load(Acquire))
    }

    #[inline]
    pub(crate) fn get(&self) -> usize {
        self.load().count()
    }

    /// The count, or zero if `round` is over.
    #[inline]
    pub(crate) fn remaining(&self, round: u64) -> usize {
        let word = self.load();
        if word.round() == round { word.count() } else { 0 }
    }

    /// Asks for the waiters to be woken at the next zero, and returns the round which that zero
    /// will end. Returns `None` if the count is zero already.
    #[inline]
    pub(crate) fn await_zero(&self) -> Option<u64> {
        let set_awaited = |bits| {
            let flag = if Word(bits).count() > 0 { AWAITED } else { 0 };
            Some(bits | flag)
        };
        // The word is written even if it does not change. That releases what the caller did, such
        // as giving a stop signal, to each later `Unit::add`. At zero this also pairs with the
        // update by which each unit left.
        let (Ok(bits) | Err(bits)) = self.word.update_if(AcqRel, Relaxed, set_awaited);
        let before = Word(bits);
        (before.count() > 0).then(|| before.round())
    }

    cfg_progress! {
        /// Asks for the observers to be notified of the next change.
        pub(crate) fn observe(&self) {
            // Releases the observer's subscription to whoever clears the flag.
            self.word.fetch_or(OBSERVED, Release);
        }
    }

    /// Tells the observers that the count has risen.
    #[cold]
    fn report_rise(&self) {
        // Pairs with `observe`.
        self.word.fetch_and(!OBSERVED, Acquire);
        self.observers.notify();
    }
}

/// A handle that adds nothing to the count. It owns a reference to the allocation, which its
/// destructor either releases or leaves to the `ORPHANED` flag.
#[derive(Clone)]
pub(crate) struct Counter(ManuallyDrop<Arc<Count>>);

impl Counter {
    pub(crate) fn new() -> Self {
        let word = AtomicBits::new(0);
        let count = Count { word, waiters: Alternating::new(), observers: Observers::new() };
        Self(ManuallyDrop::new(Arc::new(count)))
    }

    /// Adds one to the count. Returns `None` if the count is at its limit.
    #[inline]
    pub(crate) fn add_unit(&self) -> Option<Unit> {
        // SAFETY: the argument is the field of a counter.
        unsafe { Unit::add(&self.0) }
    }
}

impl Deref for Counter {
    type Target = Count;

    #[inline]
    fn deref(&self) -> &Count {
        &self.0
    }
}

// SAFETY: a counter owns a reference until it is dropped.
unsafe impl StableDeref for Counter {}

impl Drop for Counter {
    #[inline]
    fn drop(&mut self) {
        // Only the word is borrowed, because a unit may free the allocation as soon as the update
        // has been made.
        let word = &self.0.word;
        let set_orphaned = |bits| {
            let word = Word(bits);
            let is_needed = word.count() > 0 && !word.has(ORPHANED);
            is_needed.then_some(bits | ORPHANED)
        };
        // Success releases this counter's uses of the allocation to the last unit. Failure acquires
        // the uses of the units that have left.
        let flag_took_reference = word.update_if(Release, Acquire, set_orphaned).is_ok();
        if !flag_took_reference {
            // SAFETY: the reference is still this counter's. The count was zero or the flag had
            // another reference, so no unit is *Covered* by this one alone.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
    }
}

/// Adds one to the count until it is dropped. Its `Arc` is a bitwise copy that owns no reference.
pub(crate) struct Unit(ManuallyDrop<Arc<Count>>);

impl Unit {
    /// Makes a new unit. Returns `None` if the count is at its limit.
    ///
    /// # Safety
    ///
    /// `count` is the field of a counter, or of a unit that is still counted.
    #[inline]
    unsafe fn add(count: &ManuallyDrop<Arc<Count>>) -> Option<Self> {
        // Pairs with `await_zero`.
        let before = Word(count.word.fetch_add(UNIT, Acquire));
        // SAFETY: the copy is never used as a reference of its own. The new unit is counted, and
        // only a counter raises the count from zero, so the unit is *Covered*.
        let unit = Self(unsafe { ptr::read(count) });
        if before.has(OBSERVED) {
            count.report_rise();
        }
        // Past the limit the unit is dropped here, which takes it off the count again.
        (before.count() < MAX_UNITS).then_some(unit)
    }

    /// Adds one more to the count. Returns `None` if the count is at its limit.
    #[inline]
    pub(crate) fn add_unit(&self) -> Option<Self> {
        // SAFETY: the argument is the field of this unit, which is counted until it is dropped.
        unsafe { Self::add(&self.0) }
    }

    /// Takes this unit off the count, and does what the flags ask of it.
    ///
    /// # Safety
    ///
    /// This unit is still counted, and is not used again.
    #[cold]
    unsafe fn depart_and_report(&mut self) {
        // The unit is no longer *Covered* after the update, so it takes a reference first.
        let count = Arc::clone(&self.0);
        let depart = |bits| Some(Word(bits).departed().0);
        // Releases this unit's work. Acquires from `observe`, from the units that have left, and
        // from a counter that has been dropped.
        let (Ok(bits) | Err(bits)) = count.word.update_if(AcqRel, Relaxed, depart);
        let before = Word(bits);
        let last = before.count() == 1;
        if last && before.has(ORPHANED) {
            // SAFETY: the update cleared `ORPHANED`, so this unit must release the flag's reference
            // (*Covered*).
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
        let mut panics = Panics::default();
        if last && before.has(AWAITED) {
            count.waiters.of_round(before.round()).wake_all(&mut panics);
        }
        if before.has(OBSERVED) {
            count.observers.notify();
        }
        panics.resume();
    }

    /// Tries once to take this unit off the count. Returns `false` if it lost a race for the word.
    ///
    /// # Safety
    ///
    /// This unit is still counted, and is not used again if the call succeeds.
    #[inline]
    unsafe fn try_depart(&mut self) -> bool {
        // This unit is *Covered* until the update. Only the word is borrowed, because the
        // allocation may be freed as soon as the update has been made.
        let word = &self.0.word;
        let bits = word.load(Relaxed);
        if !Word(bits).is_quiet() {
            // SAFETY: the caller promises that the unit is counted, and this call succeeds.
            unsafe { self.depart_and_report() };
            return true;
        }
        // Releases this unit's work to waiters, and its uses to whoever frees the allocation.
        word.compare_exchange(bits, bits - UNIT, Release, Relaxed).is_ok()
    }

    /// Takes this unit off the count after a lost race. It is out of line so that the first
    /// attempt has no loop around it.
    ///
    /// # Safety
    ///
    /// This unit is still counted, and is not used again.
    #[cold]
    #[inline(never)]
    unsafe fn retry_departing(&mut self) {
        let mut backoff = Backoff::starting_at(FIRST_PAUSE);
        loop {
            backoff.pause();
            // SAFETY: an attempt that fails leaves the unit counted, and a success ends the loop.
            let has_departed = unsafe { self.try_depart() };
            if has_departed {
                return;
            }
        }
    }
}

impl Drop for Unit {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: no update has taken this unit off the count, and it is being dropped.
        let has_departed = unsafe { self.try_depart() };
        if !has_departed {
            // SAFETY: the attempt failed, so the unit is still counted.
            unsafe { self.retry_departing() };
        }
    }
}
