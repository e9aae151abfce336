//! `block`, where threads are awkward.

use crate::support::probe::{Probe, Step};
use crate::support::{Pending, SHORT, size, size_or, until, watchdog};
use latchwork::{Latch, TimedOut};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Instant;

/// A wait that has to sleep, for a latch that another thread opens once it is queued.
fn really_block() {
    let latch = Latch::new(1);
    let queued = AtomicBool::new(false);
    let announce = async { (queued.store(true, SeqCst), std::future::pending::<()>().await) };
    thread::scope(|scope| {
        scope.spawn(|| (until(|| queued.load(SeqCst)), latch.count_down()));
        assert_eq!(latch.wait().timeout_with(announce).block(), Ok(()));
    });
}

#[test]
fn stray_unparks_do_not_end_a_wait() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    thread::scope(|scope| {
        let waiter = scope.spawn(|| {
            latch.wait_blocking();
            latch.is_open()
        });
        for _ in 0..size(2_000) {
            waiter.thread().unpark();
            thread::yield_now();
        }
        latch.count_down();
        assert!(waiter.join().unwrap());
    });
}

#[test]
fn stray_unparks_neither_shorten_nor_renew_a_timeout() {
    let _watchdog = watchdog();
    let waiter = thread::spawn(|| {
        let start = Instant::now();
        (Latch::new(1).wait().timeout(SHORT).block(), start.elapsed() >= SHORT)
    });
    // A timeout that began again with each unpark would never end.
    until(|| {
        waiter.thread().unpark();
        waiter.is_finished()
    });
    assert_eq!(waiter.join().unwrap(), (Err(TimedOut), true));
}

/// Waits that end in each way, none of which uses the thread's park token.
fn block_in_every_way() {
    assert_eq!(Latch::new(1).wait().timeout(SHORT).block(), Err(TimedOut));
    // The opener is slow, so that this thread is likely to be asleep when it is woken.
    let latch = Arc::new(Latch::new(1));
    let opener = thread::spawn({
        let latch = latch.clone();
        move || (Latch::new(1).wait().timeout(SHORT).block(), latch.count_down())
    });
    latch.wait_blocking();
    until(|| opener.is_finished());
}

#[test]
fn a_park_token_that_was_set_is_still_set() {
    let _watchdog = watchdog();
    thread::current().unpark();
    block_in_every_way();
    thread::park();
}

// Elsewhere `park_timeout` does return early for no reason, as it is allowed to.
#[cfg(target_os = "linux")]
#[test]
fn a_park_token_that_was_unset_is_still_unset() {
    let _watchdog = watchdog();
    thread::park_timeout(std::time::Duration::ZERO);
    block_in_every_way();
    let start = Instant::now();
    thread::park_timeout(SHORT);
    assert!(start.elapsed() >= SHORT);
}

#[test]
fn an_unpark_during_a_wait_is_kept_for_the_caller() {
    let _watchdog = watchdog();
    let unpark = async { (thread::current().unpark(), std::future::pending::<()>().await) };
    assert_eq!(Latch::new(1).wait().timeout_with(unpark).timeout(SHORT).block(), Err(TimedOut));
    thread::park();
}

#[test]
fn a_blocking_wait_works_inside_a_waker() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let blocking = Pending::with(latch.wait(), Probe::new().on(Step::Wake, really_block));
    let next = Pending::new(latch.wait());
    latch.count_down();
    blocking.finish();
    next.finish();
}

#[test]
fn a_blocking_wait_inside_a_timer_does_not_use_up_the_outer_wake_up() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let timer = async {
        latch.count_down();
        really_block();
        std::future::pending::<()>().await;
    };
    assert_eq!(latch.wait().timeout_with(timer).block(), Ok(()));
}

/// The test's own thread is the opener. On Windows such a destructor runs under the loader's lock,
/// so no thread can start until it has returned.
#[test]
fn a_blocking_wait_works_in_a_thread_locals_destructor() {
    let _watchdog = watchdog();
    /// Blocks on a latch, which it sends to the opener once it is queued.
    fn block(opener: &Sender<Arc<Latch>>) {
        let latch = Arc::new(Latch::new(1));
        let announce = async { (opener.send(latch.clone()), std::future::pending::<()>().await) };
        assert_eq!(latch.wait().timeout_with(announce).block(), Ok(()));
    }
    struct Farewell {
        opener: Sender<Arc<Latch>>,
        done: Arc<Latch>,
    }
    impl Drop for Farewell {
        fn drop(&mut self) {
            block(&self.opener);
            self.done.count_down();
        }
    }
    thread_local!(static BEFORE: RefCell<Option<Farewell>> = const { RefCell::new(None) });
    thread_local!(static AFTER: RefCell<Option<Farewell>> = const { RefCell::new(None) });
    let done = Arc::new(Latch::new(2));
    let (opener, queued) = mpsc::channel();
    let [before, after] =
        [(); 2].map(|()| Some(Farewell { opener: opener.clone(), done: done.clone() }));
    // One of the two is destroyed after the thread's cached parker.
    let thread = thread::spawn(move || (BEFORE.set(before), block(&opener), AFTER.set(after)));
    assert_eq!(queued.iter().filter(|latch| latch.count_down()).count(), 3);
    thread.join().unwrap();
    assert!(done.is_open());
}

#[test]
fn quick_rounds_among_many_threads_lose_no_wake_up() {
    let _watchdog = watchdog();
    // Enough rounds for the threads to try spinning, yielding and sleeping.
    for workers in [1, 8] {
        let rounds: Vec<_> =
            (0..size_or(2_000, 12)).map(|_| (Latch::new(1), Latch::new(workers))).collect();
        thread::scope(|scope| {
            for _ in 0..workers {
                scope.spawn(|| {
                    rounds
                        .iter()
                        .for_each(|(gate, done)| _ = (gate.wait_blocking(), done.count_down()))
                });
            }
            for (gate, done) in &rounds {
                assert_eq!(done.count(), workers);
                gate.count_down();
                done.wait_blocking();
            }
        });
    }
}
