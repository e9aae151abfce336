//! A semaphore's state and rules.

use crate::error::Closed;
use crate::sync::atomic::AtomicIsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::const_fn;
use crate::synchronizer::{Decision, Rules};

const CLOSED: isize = 1;
/// A request has been denied since the last release. While it is clear, a release can skip the
/// queue. That needs every grant to say that more may follow, so that a queue which is not empty
/// always ends up with a denial at its head.
const WANTED: isize = 2;
const PERMIT: isize = 4;

pub(super) const MAX_PERMITS: usize = (isize::MAX / PERMIT) as usize;

/// The number of free permits, negative when in debt, above the two flags.
#[derive(Clone, Copy)]
struct Word(isize);

impl Word {
    #[inline]
    fn available(self) -> usize {
        (self.0 >> 2).max(0) as usize
    }

    #[inline]
    fn has(self, flag: isize) -> bool {
        self.0 & flag != 0
    }

    /// `None` past `MAX_PERMITS`.
    #[inline]
    fn plus(self, permits: usize) -> Option<isize> {
        self.0.checked_add(isize::try_from(permits).ok()?.checked_mul(PERMIT)?)
    }

    /// `None` past a debt of `MAX_PERMITS`.
    fn minus(self, permits: usize) -> Option<isize> {
        let word = self.0.checked_sub(isize::try_from(permits).ok()?.checked_mul(PERMIT)?)?;
        ((word >> 2).unsigned_abs() <= MAX_PERMITS).then_some(word)
    }
}

pub(crate) struct PermitState(AtomicIsize);

impl PermitState {
    const_fn! {
        /// `permits` is at most `MAX_PERMITS`.
        pub(super) const fn new(permits: usize) -> Self {
            Self(AtomicIsize::new(permits as isize * PERMIT))
        }
    }

    pub(super) fn available(&self) -> usize {
        Word(self.0.load(Relaxed)).available()
    }

    pub(super) fn is_closed(&self) -> bool {
        // Pairs with `close`.
        Word(self.0.load(Acquire)).has(CLOSED)
    }

    pub(super) fn close(&self) {
        // Releases the closer's work to whoever finds the semaphore closed.
        self.0.fetch_or(CLOSED, Release);
    }

    /// `false`, with nothing changed, if the debt would be too large.
    pub(super) fn reduce(&self, permits: usize) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |word| Word(word).minus(permits)).is_ok()
    }

    pub(super) fn drain(&self) -> usize {
        let drain = |word| Word(word).minus(Word(word).available());
        // Pairs with `try_release`, as any other way of taking permits does.
        self.0.fetch_update(Acquire, Relaxed, drain).map_or(0, |word| Word(word).available())
    }
}

impl Rules for PermitState {
    type Request = usize;
    type Grant = Result<usize, Closed>;

    #[inline]
    fn try_acquire(&self, permits: usize) -> Decision<Self::Grant> {
        let step = |bits| match Word(bits) {
            word if word.has(CLOSED) => None,
            word if word.available() >= permits => Some(bits - permits as isize * PERMIT),
            word => (!word.has(WANTED)).then_some(bits | WANTED),
        };
        // A grant pairs with `try_release`, and finding it closed with `close`.
        let (Ok(bits) | Err(bits)) = self.0.fetch_update(Acquire, Acquire, step);
        match Word(bits) {
            word if word.has(CLOSED) => Decision::More(Err(Closed)),
            word if word.available() >= permits => Decision::More(Ok(permits)),
            _ => Decision::Denied,
        }
    }

    #[inline]
    fn try_release(&self, grant: Self::Grant) -> bool {
        let Ok(permits) = grant else {
            return false;
        };
        let step = |bits| Word(bits & !WANTED).plus(permits);
        // Releases the holder's work to `try_acquire`.
        match self.0.fetch_update(Release, Relaxed, step) {
            Ok(before) => Word(before).has(WANTED),
            Err(_) => too_many(permits),
        }
    }
}

#[cold]
#[track_caller]
pub(super) fn too_many(permits: usize) -> ! {
    panic!("{permits} permits would go past Semaphore::MAX_PERMITS ({MAX_PERMITS})")
}
