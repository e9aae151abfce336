//! A deadline that passes while the machine is suspended.
//!
//! This is compiled into the library, since it replaces the clock. It cannot hang: at worst it
//! sleeps until its deadline.

use crate::wait::park::ParkState;
use core::cell::Cell;
use std::time::{Duration, Instant};

#[test]
#[cfg_attr(
    not(windows),
    ignore = "only on Windows does the clock run on while a sleep stands still"
)]
fn a_sleep_ends_soon_after_a_suspend_that_passed_its_deadline() {
    let length = Duration::from_secs(60);
    let start = Instant::now();
    // The machine is suspended for the whole length, just after the clock's first reading.
    let suspended_for = Cell::new(Duration::ZERO);
    let clock = || Instant::now() + suspended_for.replace(length);
    ParkState::default().sleep_by(clock, Some(start + length));
    assert!(start.elapsed() < length / 2, "it slept for {:?}", start.elapsed());
}
