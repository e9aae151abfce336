//! A pause for a thread whose compare-and-swap has failed.
//!
//! Threads that retry at once keep taking the cache line from one another between a load and its
//! compare-and-swap. A short pause lets the winner continue. The pause is bounded, and does not
//! wait for another thread, so a loop that uses it is still lock-free.

// Pauses are measured in spin-loop hints.
/// One lost race is usually chance. Two in a row suggest a rival that keeps writing the word.
const SHORTEST_LATER_PAUSE: u32 = 64;
const LONGEST_PAUSE: u32 = 256;

pub(crate) struct Backoff {
    next_pause: u32,
}

impl Backoff {
    /// `first_pause` is in spin-loop hints.
    #[inline]
    pub(crate) fn starting_at(first_pause: u32) -> Self {
        Self { next_pause: first_pause }
    }

    /// Spins for a moment. Each pause is twice as long as the last, but at least
    /// [`SHORTEST_LATER_PAUSE`] and at most [`LONGEST_PAUSE`].
    #[inline]
    pub(crate) fn pause(&mut self) {
        for _ in 0..self.next_pause {
            core::hint::spin_loop();
        }
        self.next_pause = (2 * self.next_pause).clamp(SHORTEST_LATER_PAUSE, LONGEST_PAUSE);
    }
}
