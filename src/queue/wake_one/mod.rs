//! Serving the oldest waiter, one at a time.

#[cfg(feature = "std")]
pub(super) mod locked;
pub(super) mod order;
pub(super) mod requests;
pub(super) mod turn;
