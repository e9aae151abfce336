//! The behaviour of Java's `CountDownLatch`, on `Latch` and on a latch built from the public
//! `Synchronizer`, and then what only `Latch` has.

use crate::support::subject::{BuiltLatch, CountDown};
use crate::support::{LONG, Pending, SHORT, fail, now, panic_of, size, size_or, watchdog};
use latchwork::{Cancelled, Latch, SynchronizerWait, TimedOut};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::thread;
use std::time::Instant;

#[derive(Debug)]
struct Built(BuiltLatch);

impl Built {
    fn new(count: usize) -> Self {
        Self(BuiltLatch::new(CountDown(count.into())))
    }

    fn count(&self) -> usize {
        self.0.rules().0.load(Acquire)
    }

    fn count_down(&self) -> bool {
        self.0.release(1)
    }

    fn count_down_by(&self, n: usize) -> bool {
        self.0.release(n)
    }

    fn wait(&self) -> SynchronizerWait<'_, CountDown> {
        self.0.acquire(())
    }
}

macro_rules! behaviour {
    ($module:ident, $latch:ty) => {
        mod $module {
            use super::*;

            #[test]
            fn counts_to_zero_and_stays_there() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(2);
                let steps = [(); 4].map(|()| (latch.count_down(), latch.count()));
                assert_eq!(steps, [(false, 1), (true, 0), (false, 0), (false, 0)]);
            }

            #[test]
            fn zero_is_open_from_the_start() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(0);
                now(latch.wait());
                assert!(!latch.count_down() && !latch.count_down_by(0));
            }

            #[test]
            fn counting_down_by_many_stops_at_zero() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(10);
                let steps =
                    [0, 4, usize::MAX, usize::MAX].map(|n| (latch.count_down_by(n), latch.count()));
                assert_eq!(steps, [(false, 10), (false, 6), (true, 0), (false, 0)]);
            }

            #[test]
            fn only_the_last_count_down_wakes_the_waiters() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(2);
                let mut waiters: Vec<_> = (0..100).map(|_| Pending::new(latch.wait())).collect();
                latch.count_down();
                waiters.iter_mut().for_each(Pending::assert_asleep);
                latch.count_down();
                waiters.into_iter().for_each(|waiter| _ = waiter.finish());
            }

            #[test]
            fn one_of_many_racing_count_downs_opens_it() {
                let _watchdog = watchdog();
                const COUNT: usize = size(10_000);
                let latch = <$latch>::new(COUNT);
                let openers = AtomicUsize::new(0);
                thread::scope(|scope| {
                    for by in [None, None, Some(1), Some(7)] {
                        let latch = &latch;
                        let openers = &openers;
                        let step = move || {
                            by.map_or_else(|| latch.count_down(), |n| latch.count_down_by(n))
                        };
                        scope.spawn(move || {
                            openers.fetch_add((0..COUNT).filter(|_| step()).count(), Relaxed)
                        });
                    }
                });
                assert_eq!((openers.into_inner(), latch.count()), (1, 0));
            }

            #[test]
            fn a_timed_wait_that_runs_out_leaves_the_count_alone() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(1);
                let start = Instant::now();
                assert_eq!(latch.wait().timeout(SHORT).block(), Err(TimedOut));
                assert!(start.elapsed() >= SHORT);
                assert_eq!(latch.count(), 1);
            }

            #[test]
            fn a_timed_wait_ends_when_it_opens() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(1);
                let waiter = Pending::new(latch.wait().timeout(LONG));
                latch.count_down();
                assert!(waiter.finish().is_ok());
            }

            #[test]
            fn an_interrupted_wait_leaves_the_count_alone() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(1);
                let interrupt = Latch::new(1);
                thread::scope(|scope| {
                    let waiter = scope.spawn(|| latch.wait().unless(interrupt.wait()).block());
                    interrupt.count_down();
                    assert_eq!(waiter.join().unwrap(), Err(Cancelled));
                });
                assert_eq!(latch.count(), 1);
            }

            #[test]
            fn work_before_each_count_down_is_seen_after_the_wait() {
                let _watchdog = watchdog();
                for _ in 0..size_or(100, 10) {
                    let latch = <$latch>::new(3);
                    let results = [(); 3].map(|()| AtomicUsize::new(0));
                    thread::scope(|scope| {
                        for result in &results {
                            scope.spawn(|| (result.store(7, Relaxed), latch.count_down()));
                        }
                        latch.wait().block();
                        assert!(results.iter().all(|result| result.load(Relaxed) == 7));
                    });
                }
            }

            #[test]
            fn debug_shows_the_count() {
                let _watchdog = watchdog();
                let latch = <$latch>::new(42);
                latch.count_down();
                assert!(format!("{latch:?}").contains("41"));
            }
        }
    };
}
behaviour!(native, Latch);
behaviour!(built_from_a_synchronizer, Built);

#[test]
fn the_largest_count_works_and_a_larger_one_panics() {
    let _watchdog = watchdog();
    let latch = Latch::new(Latch::MAX_COUNT);
    assert!(!latch.count_down());
    assert_eq!(latch.count(), Latch::MAX_COUNT - 1);
    assert!(latch.count_down_by(Latch::MAX_COUNT));
    const { assert!(usize::BITS < 64 || Latch::MAX_COUNT >= u32::MAX as usize) };
    assert!(panic_of(|| Latch::new(Latch::MAX_COUNT + 1)).contains("MAX_COUNT"));
}

/// On a 32-bit target, this many would wrap the count if they added up.
#[test]
#[cfg(target_pointer_width = "32")]
#[cfg_attr(miri, ignore = "the limit is too far away for an interpreter")]
fn surplus_count_downs_never_close_it() {
    let _watchdog = watchdog();
    let latch = Latch::new(0);
    assert!((0..Latch::MAX_COUNT + 9).all(|_| !latch.count_down()));
    assert!(latch.is_open());
}

#[test]
fn a_guard_counts_down_when_its_worker_panics() {
    let _watchdog = watchdog();
    static LATCH: Latch = Latch::new(1);
    let worker = thread::spawn(|| {
        let _guard = LATCH.guard();
        fail("worker")
    });
    LATCH.wait_blocking();
    assert!(worker.join().is_err() && LATCH.is_open());
}

#[tokio::test]
async fn a_guard_counts_down_when_its_task_is_aborted() {
    let _watchdog = watchdog();
    let latch = Arc::new(Latch::new(1));
    let guard = latch.clone().guard_owned();
    let task = tokio::spawn(async move { (std::future::pending::<()>().await, guard) });
    task.abort();
    latch.wait().await;
    assert!(task.await.unwrap_err().is_cancelled());
}
