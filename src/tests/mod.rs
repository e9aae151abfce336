//! The tests that need the crate's private items. The others are in `tests/`.

#[cfg(latchwork_loom)]
pub(crate) mod models;
#[cfg(all(feature = "std", not(latchwork_loom)))]
mod suspend;
#[cfg(not(latchwork_loom))]
mod wrapping;
