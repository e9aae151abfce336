//! Lock-freedom itself. A signal freezes a thread at an arbitrary instruction, and the others must
//! carry on without it.

// Miri has no signals.
#![cfg(all(unix, not(miri)))]

#[path = "../support/mod.rs"]
mod support;

mod allocator;
mod freezer;

#[cfg(feature = "std")]
mod barrier;
// Waking a thread that sleeps on a condition variable takes a lock, which that thread may hold.
#[cfg(all(feature = "std", target_os = "linux", not(latchwork_no_futex)))]
mod blocked;
mod fan_in;
mod phaser;
#[cfg(all(feature = "std", target_os = "linux", target_arch = "x86_64", not(latchwork_no_futex)))]
mod promise;
mod segments;
#[cfg(all(feature = "std", target_os = "linux", target_arch = "x86_64", not(latchwork_no_futex)))]
mod stepping;
mod waiters;
