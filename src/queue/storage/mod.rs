//! Where wakers are stored.

pub(super) mod lazy;
pub(super) mod list;
pub(super) mod segment;
pub(super) mod slot;
pub(super) mod stack;
pub(super) mod state;
