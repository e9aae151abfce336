//! The promises about memory, under an allocator that counts for each thread.

mod support;

use allocation_counter::measure;
use futures::FutureExt;
use latchwork::{Barrier, Latch, OnCancel, Phaser, ResultLatch, Semaphore, WaitGroup};
use std::collections::VecDeque;
use std::task::Waker;
use std::time::Duration;
use support::subject::{AnyWait, BuiltLatch, Subject, for_each_subject};
use support::{Pending, assert_woken_in_order, now, poll, size, size_or, watchdog};

/// More than one segment costs, with its share of the bookkeeping, in any primitive.
const SEGMENT: u64 = 1_200;

#[track_caller]
fn joined<F: Future + Unpin>(mut wait: F) -> F {
    assert!(poll(&mut wait, Waker::noop()).is_pending());
    wait
}

#[test]
fn one_waiter_at_a_time_allocates_nothing() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let heap = measure(|| {
        let latch = Latch::new(1);
        (0..100).for_each(|_| drop(joined(latch.wait())));
        let wait = joined(latch.wait());
        latch.count_down();
        now(wait);
        for _ in 0..100 {
            let token = group.enter();
            let wait = joined(group.wait());
            drop(token);
            now(wait);
        }
    });
    assert_eq!(heap.count_total, 0);
}

#[test]
fn what_need_not_wait_allocates_nothing() {
    let _watchdog = watchdog();
    let heap = measure(|| {
        let semaphore = Semaphore::new(2);
        (0..100).for_each(|_| drop((now(semaphore.acquire(1)), semaphore.try_acquire(1))));
        now(Latch::new(0).wait().timeout(Duration::from_secs(1))).unwrap();
    });
    assert_eq!(heap.count_total, 0);
}

#[test]
fn each_of_many_waiters_costs_at_most_32_bytes() {
    let _watchdog = watchdog();
    for waiters in [100_000, 1_000_000].map(size) {
        let latch = Latch::new(1);
        let group = WaitGroup::new();
        let token = group.enter();
        let mut on_latch = Vec::with_capacity(waiters);
        let mut on_group = Vec::with_capacity(waiters);
        let latch_heap = measure(|| {
            on_latch.extend((0..waiters).map(|_| joined(latch.wait())));
            latch.count_down();
        });
        let group_heap = measure(|| {
            on_group.extend((0..waiters).map(|_| joined(group.wait())));
            drop(token);
        });
        assert!(latch_heap.bytes_max.max(group_heap.bytes_max) <= 32 * waiters as u64);
    }
}

#[derive(Clone, Copy, Debug)]
enum Pattern {
    OldestFirst,
    NewestFirst,
    Random,
    /// One wait in 10,000 stays to the end.
    Scattered,
}

const LIVE: usize = size_or(1_000, 50);

/// Keeps up to `LIVE` waits queued through `cancellations`, and checks the most heap in use.
fn churn<F: Future + Unpin>(cancellations: usize, mut wait: impl FnMut() -> F) {
    for pattern in [Pattern::OldestFirst, Pattern::NewestFirst, Pattern::Random, Pattern::Scattered]
    {
        let mut random = fastrand::Rng::with_seed(7);
        let mut live = VecDeque::with_capacity(LIVE);
        let mut stayers = Vec::with_capacity(cancellations / 10_000);
        let heap = measure(|| {
            for turn in 0..cancellations {
                live.push_back(joined(wait()));
                match pattern {
                    _ if live.len() < LIVE => {}
                    Pattern::NewestFirst => while live.pop_back().is_some() {},
                    Pattern::Random => drop(live.swap_remove_back(random.usize(..LIVE))),
                    Pattern::Scattered if turn % 10_000 == 0 => stayers.extend(live.pop_front()),
                    Pattern::OldestFirst | Pattern::Scattered => drop(live.pop_front()),
                }
            }
        });
        // At worst each waiter has a segment to itself, and a line keeps as many again unswept.
        let segments = match pattern {
            Pattern::OldestFirst | Pattern::NewestFirst => LIVE / 6 + 4,
            Pattern::Random => LIVE,
            Pattern::Scattered => LIVE / 6 + 4 + stayers.len(),
        };
        assert!(heap.bytes_max <= 2 * SEGMENT * segments as u64, "{pattern:?}: {heap:?}");
        println!("{pattern:?}: at most {} bytes", heap.bytes_max);
    }
}

#[test]
fn a_latch_stays_small_through_ten_million_cancellations() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    churn(size(10_000_000), || latch.wait());
}

#[test]
fn a_wait_group_stays_small_through_a_million_cancellations() {
    let _watchdog = watchdog();
    let group = WaitGroup::new();
    let _token = group.enter();
    churn(size(1_000_000), || group.wait());
}

#[test]
fn a_barrier_stays_small_through_a_million_withdrawals_in_one_round() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(5_000).on_cancel(OnCancel::Withdraw);
    churn(size(1_000_000), || barrier.wait());
}

#[test]
fn a_semaphore_stays_small_behind_a_stuck_head() {
    let _watchdog = watchdog();
    let semaphore = Semaphore::new(1);
    let _head = joined(semaphore.acquire(2));
    churn(size(1_000_000), || semaphore.acquire(1));
    let timeouts = measure(|| {
        for _ in 0..size(1_000_000) {
            assert!(now(semaphore.acquire(1).timeout(Duration::ZERO)).is_err());
        }
    });
    assert!(timeouts.bytes_max <= 4 * SEGMENT, "{timeouts:?}");
}

#[test]
fn a_million_rounds_leave_the_heap_flat() {
    let _watchdog = watchdog();
    let plain = Barrier::new(3);
    let acting = Barrier::with_action(2, || ());
    let group = WaitGroup::new();
    let semaphore = Semaphore::new(0);
    let heap = measure(|| {
        for _ in 0..size(1_000_000) {
            let parties = [
                joined(plain.wait()),
                joined(plain.wait()),
                plain.wait(),
                joined(acting.wait()),
                acting.wait(),
            ];
            parties.into_iter().rev().for_each(|party| _ = now(party).unwrap());
            let token = group.enter();
            let waits = [joined(group.wait()), joined(group.wait())];
            drop(token);
            waits.into_iter().for_each(now);
            let acquire = joined(semaphore.acquire(1));
            semaphore.add_permits(1);
            now(acquire).unwrap().forget();
        }
    });
    assert!(heap.bytes_max <= 16 * SEGMENT, "{heap:?}");
}

#[test]
fn two_waiters_on_a_latch_allocate_nothing() {
    let _watchdog = watchdog();
    let heap = measure(|| {
        let latch = Latch::new(1);
        let waits = [joined(latch.wait()), joined(latch.wait())];
        latch.count_down();
        waits.into_iter().for_each(now);
    });
    assert_eq!(heap.count_total, 0);
}

#[test]
fn a_result_latch_allocates_nothing_to_finish_with_a_value_or_to_hand_out_its_result() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<[u8; 100], &str>::new();
    let waits: Vec<_> = (0..size(1_000)).map(|_| joined(latch.wait())).collect();
    let (_, failed) = ResultLatch::<(), &str>::new();
    let heap = measure(|| {
        promise.finish(Ok([7; 100]));
        waits.into_iter().for_each(|wait| assert_eq!(now(wait), Ok(&[7; 100])));
        assert_eq!(now(latch.clone().wait_owned()), Ok([7; 100]));
        assert!(now(failed.wait()).is_err() && failed.get().is_some());
    });
    assert_eq!(heap.count_total, 0);
}

#[test]
fn a_result_latch_allocates_nothing_to_put_reused_segments_back_in_order() {
    let _watchdog = watchdog();
    let (promise, latch) = ResultLatch::<u8>::new();
    let group = || (0..size_or(200, 45)).map(|_| Pending::new(latch.wait())).collect::<Vec<_>>();
    let leaving = group();
    let mut waits = group();
    drop(leaving);
    waits.extend(group());
    assert_eq!(measure(|| promise.finish(Ok(7))).count_total, 0);
    assert_woken_in_order(&waits);
}

/// The performance page states these two limits of the tests above.
#[test]
fn a_third_waiter_behind_the_second_allocates_and_so_does_a_semaphores_first() {
    let _watchdog = watchdog();
    let latch = Latch::new(1);
    let first = joined(latch.wait());
    let _second = joined(latch.wait());
    drop(first);
    assert_ne!(measure(|| drop(joined(latch.wait()))).count_total, 0);

    let semaphore = Semaphore::new(0);
    assert_ne!(measure(|| drop(joined(semaphore.acquire(1)))).count_total, 0);
}

/// Queues a million waits, ends them, and checks what stays behind for each, in bytes.
fn after_a_peak<F: Future + Unpin>(wait: impl Fn() -> F, end: impl FnOnce()) {
    const PEAK: i64 = size_or(1_000_000, 200) as i64;
    let heap = measure(|| {
        let waits: Vec<_> = (0..PEAK).map(|_| joined(wait())).collect();
        end();
        drop(waits);
    });
    // A segment has fewer slots on a 32-bit target, so there are more headers.
    let limit = if usize::BITS < 64 { 7 } else { 4 };
    assert!(heap.bytes_current <= limit * PEAK + 8 * SEGMENT as i64, "{heap:?}");
    println!("{:.2} bytes for each", heap.bytes_current as f64 / PEAK as f64);
}

#[test]
fn the_memory_of_a_peak_is_given_back() {
    let _watchdog = watchdog();
    let opens = Latch::new(1);
    let stays_shut = Latch::new(1);
    after_a_peak(|| opens.wait(), || _ = opens.count_down());
    after_a_peak(|| stays_shut.wait(), || ());
    let group = WaitGroup::new();
    let semaphore = Semaphore::new(0);
    let token = group.enter();
    after_a_peak(|| group.wait(), || drop(token));
    after_a_peak(|| semaphore.acquire(1), || semaphore.close());
}

#[test]
fn a_round_or_a_phase_allocates_nothing_once_the_queue_is_warm() {
    let _watchdog = watchdog();
    for parties in [2, size_or(64, 4), size_or(1_000, 25)] {
        let barrier = Barrier::with_action(parties, || ());
        let (phaser, mut members) = Phaser::new(parties);
        let mut at_barrier = Vec::new();
        let mut at_phaser = Vec::new();
        let mut round = || {
            at_barrier.extend((1..parties).map(|_| joined(barrier.wait())));
            now(barrier.wait()).unwrap();
            at_barrier.drain(..).for_each(|wait| _ = now(wait).unwrap());
            let phase = phaser.phase();
            at_phaser.extend((1..parties).map(|_| joined(phaser.wait_past(phase))));
            members.iter_mut().for_each(|party| _ = poll(&mut party.wait(), Waker::noop()));
            members[..parties - 1].iter_mut().for_each(|party| _ = now(party.wait()).unwrap());
            at_phaser.drain(..).for_each(|wait| _ = now(wait).unwrap());
        };
        (0..size_or(10, 6)).for_each(|_| round());
        assert_eq!(
            measure(|| (0..size_or(100, 2)).for_each(|_| round())).count_total,
            0,
            "{parties}"
        );
    }
}

#[test]
fn a_barrier_stays_small_through_many_resets_beside_a_party_that_never_looks() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    let fail = || {
        let wait = joined(barrier.wait());
        barrier.reset();
        wait
    };
    let oldest = fail();
    let heap = measure(|| (0..size(100_000)).for_each(|_| assert!(now(fail()).is_err())));
    assert!(heap.bytes_max <= 2 * SEGMENT && now(oldest).is_err(), "{heap:?}");
}

#[test]
#[cfg_attr(miri, ignore = "a leak that stands out takes thousands of resets")]
fn a_barrier_gives_back_the_memory_of_many_resets_once_their_waits_are_dropped() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    let heap = measure(|| {
        let mut waits = Vec::new();
        for _ in 0..100_000 {
            waits.push(joined(barrier.wait()));
            barrier.reset();
        }
    });
    // A segment has fewer slots on a 32-bit target, so there are more headers.
    let limit = if usize::BITS < 64 { 600_000 } else { 500_000 };
    assert!(heap.bytes_current < limit, "{heap:?}");

    let round = || {
        let first = joined(barrier.wait());
        assert!(now(barrier.wait()).is_ok() && now(first).is_ok());
    };
    (0..10).for_each(|_| round());
    assert_eq!(measure(|| (0..100).for_each(|_| round())).count_total, 0);
}

/// A million requests queue behind one that stays, and then all give up, in each of three orders.
fn a_storm_that_only_leaves<S: Subject>() {
    type Reorder = fn(&mut [AnyWait]);
    let orders: [Reorder; 3] =
        [|_| (), <[_]>::reverse, |waits| fastrand::Rng::with_seed(5).shuffle(waits)];
    for reorder in orders {
        let subject = S::holding(0);
        let stays = Pending::new(subject.any_wait());
        let heap = measure(|| {
            let mut waits: Vec<_> = (0..1_000_000).map(|_| joined(subject.any_wait())).collect();
            reorder(&mut waits);
        });
        // A segment has fewer slots on a 32-bit target, so there are more headers.
        let limit = if usize::BITS < 64 { 8_000_000 } else { 5_000_000 };
        assert!(heap.bytes_current < limit, "{heap:?}");
        subject.fire();
        stays.finish();
    }
}

#[test]
#[cfg_attr(miri, ignore = "a leak that stands out takes thousands of requests")]
fn a_semaphore_gives_back_the_memory_of_requests_that_give_up_with_no_further_call() {
    let _watchdog = watchdog();
    a_storm_that_only_leaves::<Semaphore>();
}

#[test]
#[cfg_attr(miri, ignore = "a leak that stands out takes thousands of requests")]
fn a_synchronizer_gives_back_the_memory_of_requests_that_give_up_with_no_further_call() {
    let _watchdog = watchdog();
    a_storm_that_only_leaves::<BuiltLatch>();
}

for_each_subject!(
    a_select_loop_leaves_the_heap_flat_and_older_waiters_in_order,
    everything_is_freed_with_the_primitive
);

fn a_select_loop_leaves_the_heap_flat_and_older_waiters_in_order<S: Subject>() {
    let subject = S::holding(50);
    let older: Vec<_> = (0..50).map(|_| Pending::new(subject.any_wait())).collect();
    let heap = measure(|| {
        for _ in 0..size(1_000_000) {
            now(async {
                futures::select_biased! {
                    () = subject.any_wait().fuse() => panic!("nothing has fired"),
                    () = std::future::ready(()).fuse() => {}
                }
            });
        }
    });
    assert!(heap.bytes_max <= 8 * SEGMENT, "{heap:?}");
    subject.fire();
    assert_woken_in_order(&older);
}

fn everything_is_freed_with_the_primitive<S: Subject>() {
    for fires in [false, true] {
        let heap = measure(|| {
            const WAITS: usize = size(500);
            let subject = S::holding(WAITS);
            let mut waits: Vec<_> = (0..WAITS).map(|_| joined(subject.any_wait())).collect();
            waits.drain(WAITS / 5..3 * WAITS / 5);
            if fires {
                subject.fire();
            }
        });
        assert_eq!((heap.bytes_current, heap.count_current), (0, 0));
    }
}
