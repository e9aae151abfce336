//! Stepping back after losing a race for a word.
//!
//! Threads that retry at once keep stealing the cache line from one another between a load and
//! its compare-and-swap. A short pause lets the winner run on. It is bounded, and waits for
//! nothing, so a loop that uses it is still lock-free.

const FIRST_PAUSE: u32 = 64;
const LONGEST_PAUSE: u32 = 256;

pub(crate) struct Backoff(u32);

impl Backoff {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(FIRST_PAUSE)
    }

    #[inline]
    pub(crate) fn pause(&mut self) {
        (0..self.0).for_each(|_| core::hint::spin_loop());
        self.0 = (2 * self.0).min(LONGEST_PAUSE);
    }
}
