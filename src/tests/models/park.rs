//! Models of parking. They use the condition variable, which loom can see, and whose contract the
//! futex shares. A lost wake-up shows as a deadlock.

use super::{Data, model, race, with};
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::wait::park::ParkState;
use std::sync::Arc;
use std::time::Instant;

#[test]
fn a_sleeper_is_woken_and_sees_the_work_before_it() {
    model(|| {
        let state = Arc::new(ParkState::default());
        let data = Data::default();
        let wake = with!(state, data => {
            data.bump();
            state.unpark();
        });
        let sleep = with!(state => {
            state.sleep(None);
            state.reset();
            data.get()
        });
        let ((), seen) = race(wake, sleep);
        assert_eq!(seen, 1);
        assert!(!state.is_woken(), "the wake-up was not used up");
    });
}

/// The sleeper loops as a blocking wait does, and has two things to wait for.
#[test]
fn a_wake_up_that_races_a_reset_is_seen_or_kept() {
    model(|| {
        let state = Arc::new(ParkState::default());
        let done = Arc::new(AtomicUsize::new(0));
        let wake = with!(state, done => for count in 1..=2 {
            done.store(count, Relaxed);
            state.unpark();
        });
        let wait = with!(state => {
            let mut sleeps = 0;
            while done.load(Relaxed) < 2 {
                state.sleep(None);
                state.reset();
                sleeps += 1;
            }
            sleeps
        });
        let ((), sleeps) = race(wake, wait);
        assert!(sleeps <= 2, "a sleep ended with no wake-up");
    });
}

#[test]
fn a_wake_up_that_races_a_deadline_is_seen_or_kept() {
    model(|| {
        let state = Arc::new(ParkState::default());
        let done = Arc::new(AtomicUsize::new(0));
        let wake = with!(state, done => {
            done.store(1, Relaxed);
            state.unpark();
        });
        let wait = with!(state => {
            state.sleep(Some(Instant::now()));
            state.reset();
            if done.load(Relaxed) == 0 {
                state.sleep(None);
                state.reset();
            }
            done.load(Relaxed)
        });
        let ((), seen) = race(wake, wait);
        assert_eq!(seen, 1);
    });
}
