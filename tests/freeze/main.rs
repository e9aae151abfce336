//! Lock-freedom itself. A signal freezes a thread at an arbitrary instruction, and the others must
//! carry on without it.

// Miri has no signals.
#![cfg(all(unix, not(miri)))]

#[path = "../support/mod.rs"]
mod support;

mod allocator;
mod freezer;

mod waiters;
