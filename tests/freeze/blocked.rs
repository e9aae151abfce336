//! A thread is frozen in a blocking wait. The opener, who has to wake it first, must still reach
//! the waiters behind it.

use crate::freezer::{Victim, until};
use crate::support::{Pending, assert_woken_in_order, watchdog};
use latchwork::Latch;
use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Once};
use std::thread;
use std::time::Duration;

/// Blocks on `latch`, and sets `queued` once it is in the queue.
fn block(latch: &Latch, queued: &AtomicBool) {
    let announce = async { (queued.store(true, SeqCst), pending::<()>().await) };
    assert_eq!(latch.wait().timeout_with(announce).block(), Ok(()));
}

/// Queues a blocked thread and some tasks, opens the latch, and sees them all finish.
fn others_carry_on(latch: &Latch) {
    let queued = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| block(latch, &queued));
        until(|| queued.load(SeqCst));
        let tasks = [(); 3].map(|()| Pending::new(latch.wait()));
        assert!(latch.count_down());
        assert_woken_in_order(&tasks);
        tasks.into_iter().for_each(Pending::finish);
    });
}

#[test]
fn a_thread_frozen_in_its_sleep_stops_nobody_and_wakes_once_it_is_thawed() {
    let _watchdog = watchdog();
    for _ in 0..100 {
        let shared = Arc::new((Latch::new(1), AtomicBool::new(false)));
        let (latch, queued) = &*shared;
        let theirs = shared.clone();
        // The first step has to end before the thread can be frozen.
        let mut started = false;
        let victim = Victim::repeating(move || {
            if std::mem::replace(&mut started, true) {
                block(&theirs.0, &theirs.1);
            }
        });
        until(|| queued.load(SeqCst));
        victim.freeze();
        others_carry_on(latch);
    }
}

/// A condition variable fails this: its sleeper holds the lock for a few instructions.
#[cfg(target_arch = "x86_64")]
#[test]
fn a_thread_frozen_at_each_instruction_before_its_sleep_stops_nobody() {
    use crate::stepping::{freeze_after, froze_at_the_futex};

    let _watchdog = watchdog();
    let reached_its_sleep = Arc::new(AtomicBool::new(false));
    let mut instructions = 0;
    while !reached_its_sleep.load(SeqCst) {
        let latch = Arc::new(Latch::new(1));
        let theirs = latch.clone();
        let reached = reached_its_sleep.clone();
        let mut started = false;
        let victim = Victim::repeating(move || {
            if std::mem::replace(&mut started, true) {
                let queued = async { (freeze_after(instructions), pending::<()>().await) };
                assert_eq!(theirs.wait().timeout_with(queued).block(), Ok(()));
                reached.store(froze_at_the_futex(), SeqCst);
            }
        });
        until(|| victim.is_frozen());
        others_carry_on(&latch);
        // An unoptimised build has thousands, and holds a lock for as many more.
        instructions += 1 + instructions / 256;
    }
    assert!(instructions > 20, "it was stepped through only {instructions} instructions");
}

/// Keeps the kernel from adding 50 µs to each sleep of this thread, which would then hardly ever
/// be caught awake.
fn remove_timer_slack() {
    // SAFETY: this option takes a number of nanoseconds, and touches no memory.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) }, 0);
}

#[test]
fn a_thread_frozen_on_its_way_into_or_out_of_sleep_stops_nobody() {
    let _watchdog = watchdog();
    for round in 0..1_000 {
        let latch = Arc::new(Latch::new(1));
        let theirs = latch.clone();
        let patience = Duration::from_nanos(250 << (round % 4));
        let first_step = Once::new();
        let victim = Victim::repeating(move || {
            first_step.call_once(remove_timer_slack);
            let _ = theirs.wait().timeout(patience).block();
        });
        victim.freeze();
        others_carry_on(&latch);
    }
}
