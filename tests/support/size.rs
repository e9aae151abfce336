//! How large the tests are. They are small under Miri, which interprets every step.
//!
//! To run the small sizes natively: `LATCHWORK_SMALL_TESTS=1 cargo test`.

const SMALL: bool = cfg!(miri) || option_env!("LATCHWORK_SMALL_TESTS").is_some();

/// A number of waiters or operations: `full`, or at most 100. That many waiters fill four segments.
pub const fn size(full: usize) -> usize {
    size_or(full, 100)
}

/// `full`, or at most `small`. It is for a loop round other sizes, or one that starts threads.
pub const fn size_or(full: usize, small: usize) -> usize {
    if SMALL && small < full { small } else { full }
}
