//! The behaviour of `Barrier`.

use crate::support::{LONG, Pending, SHORT, fail, now, panic_of, size, size_or, until, watchdog};
use latchwork::{Arrival, Barrier, Broken, Latch, OnCancel, TimedOut};
use std::future::ready;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

fn index(result: Result<Arrival, Broken>) -> Result<usize, Broken> {
    result.map(|arrival| arrival.index())
}

/// Runs one clean round, and checks its indices.
#[track_caller]
fn round(barrier: &Barrier) {
    let early: Vec<_> = (1..barrier.parties()).map(|_| Pending::new(barrier.wait())).collect();
    assert_eq!(barrier.waiting(), barrier.parties() - 1);
    assert!(now(barrier.wait()).unwrap().is_leader());
    assert_eq!(barrier.waiting(), 0);
    let indices = early.into_iter().map(|party| party.finish().unwrap().index());
    assert!(indices.eq((1..barrier.parties()).rev()));
}

fn with_own_action(
    parties: usize,
    action: impl Fn(&Barrier) + Send + Sync + 'static,
) -> Arc<Barrier> {
    Arc::new_cyclic(|this: &Weak<Barrier>| {
        let this = this.clone();
        Barrier::with_action(parties, move || action(&this.upgrade().unwrap()))
    })
}

#[test]
fn zero_parties_panics() {
    let _watchdog = watchdog();
    assert!(panic_of(|| Barrier::new(0)).contains("zero parties"));
    assert!(panic_of(|| Barrier::with_action(0, || ())).contains("zero parties"));
}

#[test]
fn each_round_gives_each_index_once_and_runs_the_action_once() {
    let _watchdog = watchdog();
    const ROUNDS: usize = size_or(10, 3);
    for parties in [1, 2, 3, 50] {
        let runs = Arc::new(AtomicUsize::new(0));
        let counter = runs.clone();
        let with_action = Barrier::with_action(parties, move || _ = counter.fetch_add(1, Relaxed));
        for barrier in [Barrier::new(parties), with_action] {
            (0..ROUNDS).for_each(|_| round(&barrier));
        }
        assert_eq!(runs.load(Relaxed), ROUNDS);
    }
}

#[test]
fn giving_up_breaks_it_for_everyone_until_a_reset() {
    let _watchdog = watchdog();
    let ways: [fn(&Barrier); 3] = [
        |barrier| drop(Pending::new(barrier.wait())),
        |barrier| assert_eq!(barrier.wait().timeout(Duration::ZERO).block(), Err(TimedOut)),
        |barrier| assert_eq!(now(barrier.wait().timeout_with(ready(()))), Err(TimedOut)),
    ];
    let barrier = Barrier::new(3);
    for give_up in ways {
        let other = Pending::new(barrier.wait());
        give_up(&barrier);
        assert_eq!((barrier.is_broken(), barrier.waiting()), (true, 0));
        assert_eq!(now(barrier.wait()), Err(Broken));
        barrier.reset();
        round(&barrier);
        assert_eq!(other.finish(), Err(Broken));
    }
}

#[test]
fn a_wait_that_was_never_polled_changes_nothing() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    drop(barrier.wait());
    drop(barrier.wait().timeout(Duration::ZERO));
    round(&barrier);
}

#[test]
fn a_lone_party_never_passes() {
    let _watchdog = watchdog();
    let breaks = Barrier::new(2);
    let withdraws = Barrier::new(2).on_cancel(OnCancel::Withdraw);
    drop(Pending::new(breaks.wait()));
    assert_eq!(now(breaks.wait()), Err(Broken));
    for _ in 0..100 {
        Pending::new(withdraws.wait()).assert_asleep();
    }
    round(&withdraws);
}

#[test]
fn a_withdrawal_renumbers_the_round() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(3).on_cancel(OnCancel::Withdraw);
    let a = Pending::new(barrier.wait());
    let b = Pending::new(barrier.wait());
    drop(a);
    let c = Pending::new(barrier.wait());
    let d = now(barrier.wait());
    assert_eq!([b.finish(), c.finish(), d].map(index), [Ok(2), Ok(1), Ok(0)]);
}

#[test]
fn a_released_party_that_re_enters_belongs_to_the_next_round() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    let slow = Pending::new(barrier.wait());
    now(barrier.wait()).unwrap();
    let mut again = Pending::new(barrier.wait());
    assert_eq!(index(slow.finish()), Ok(1));
    again.assert_asleep();
    now(barrier.wait()).unwrap();
    assert_eq!(index(again.finish()), Ok(1));
}

#[test]
fn a_reset_fails_those_waiting_and_spares_those_who_tripped() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    barrier.reset();
    let tripped = Pending::new(barrier.wait());
    now(barrier.wait()).unwrap();
    let waiting = Pending::new(barrier.wait());
    barrier.reset();
    round(&barrier);
    assert_eq!([tripped.finish(), waiting.finish()].map(index), [Ok(1), Err(Broken)]);
}

#[test]
fn dropping_a_wait_whose_round_has_ended_leaves_the_next_alone() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(2);
    let tripped = Pending::new(barrier.wait());
    now(barrier.wait()).unwrap();
    let mut next = Pending::new(barrier.wait());
    drop(tripped);
    next.assert_asleep();
    assert!(!barrier.is_broken());
}

#[test]
fn the_action_may_call_the_getters_and_reset() {
    let _watchdog = watchdog();
    let barrier = with_own_action(2, |barrier| {
        assert_eq!((barrier.parties(), barrier.waiting(), barrier.is_broken()), (2, 0, false));
        barrier.reset();
    });
    (0..3).for_each(|_| round(&barrier));
}

#[test]
fn a_panic_in_the_action_breaks_it_and_goes_on_in_the_leader() {
    let _watchdog = watchdog();
    let first_run = AtomicBool::new(true);
    let barrier = Barrier::with_action(2, move || {
        if first_run.swap(false, Relaxed) {
            fail("action");
        }
    });
    let other = Pending::new(barrier.wait());
    assert_eq!(panic_of(|| barrier.wait_blocking()), "action");
    assert_eq!(now(barrier.wait()), Err(Broken));
    barrier.reset();
    round(&barrier);
    assert_eq!(other.finish(), Err(Broken));
}

#[test]
fn while_the_action_runs_nobody_is_released_and_nobody_can_back_out() {
    let _watchdog = watchdog();
    for panics in [false, true] {
        let latches = Arc::new((Latch::new(1), Latch::new(1)));
        let (running, may_end) = &*latches;
        let theirs = latches.clone();
        let barrier = Barrier::with_action(3, move || {
            theirs.0.count_down();
            theirs.1.wait_blocking();
            if panics {
                fail("action");
            }
        });
        let stop = Latch::new(1);
        let mut cancelled = Pending::new(barrier.wait().timeout(LONG).timeout_with(stop.wait()));
        let dropped = Pending::new(barrier.wait());
        let mut next_round = thread::scope(|scope| {
            let leader = scope.spawn(|| barrier.wait_blocking());
            running.wait_blocking();
            assert_eq!(cancelled.probe.wakes() + dropped.probe.wakes(), 0);
            stop.count_down();
            cancelled.probe = Default::default();
            cancelled.assert_asleep();
            drop(dropped);
            let next_round = Pending::new(barrier.wait());
            may_end.count_down();
            assert_eq!(leader.join().is_err(), panics);
            next_round
        });
        assert_eq!(
            index(cancelled.finish().unwrap().unwrap()),
            if panics { Err(Broken) } else { Ok(2) }
        );
        assert_eq!((barrier.is_broken(), next_round.poll().is_ready()), (panics, panics));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn k_times_as_many_tasks_as_parties_make_k_rounds() {
    let _watchdog = watchdog();
    const K: usize = size_or(400, 20);
    let rounds = Arc::new(AtomicUsize::new(0));
    let counter = rounds.clone();
    let barrier = Arc::new(Barrier::with_action(5, move || _ = counter.fetch_add(1, Relaxed)));
    let tasks = (0..5 * K).map(|_| tokio::spawn(barrier.clone().wait_owned()));
    let mut seen = [0; 5];
    for arrival in futures::future::try_join_all(tasks).await.unwrap() {
        seen[arrival.unwrap().index()] += 1;
    }
    assert_eq!((seen, rounds.load(Relaxed)), ([K; 5], K));
}

#[test]
fn when_timeouts_race_trips_each_round_passes_whole() {
    let _watchdog = watchdog();
    let barrier = Barrier::new(3).on_cancel(OnCancel::Withdraw);
    let seen = [(); 3].map(|()| AtomicUsize::new(0));
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for micros in (0..60).cycle().take(size_or(2_000, 25)) {
                    if let Ok(arrival) =
                        barrier.wait().timeout(Duration::from_micros(micros)).block()
                    {
                        seen[arrival.unwrap().index()].fetch_add(1, Relaxed);
                    }
                }
            });
        }
    });
    let seen = seen.map(AtomicUsize::into_inner);
    assert_eq!((seen, barrier.waiting()), ([seen[0]; 3], 0));
}

#[test]
fn results_wait_for_their_parties_through_any_number_of_other_rounds() {
    let _watchdog = watchdog();
    let barrier = Barrier::with_action(3, || ()).on_cancel(OnCancel::Withdraw);
    let mut kept = Vec::new();
    for turn in 0..size(100_000) {
        let leaver = (turn % 3 == 1).then(|| Pending::new(barrier.wait()));
        let party = Pending::new(barrier.wait());
        drop(leaver);
        if turn % 3 == 2 {
            barrier.reset();
            kept.push((party, Err(Broken)));
        } else {
            let second = Pending::new(barrier.wait());
            now(barrier.wait()).unwrap();
            kept.extend([(party, Ok(2)), (second, Ok(1))]);
        }
    }
    fastrand::Rng::with_seed(3).shuffle(&mut kept);
    kept.into_iter().for_each(|(party, result)| assert_eq!(index(party.finish()), result));
    round(&barrier);
}

#[test]
fn eight_threads_at_a_barrier_of_two_run_its_slow_action_one_at_a_time() {
    let _watchdog = watchdog();
    static STARTED: Latch = Latch::new(8);
    static OVERLAPPED: Latch = Latch::new(1);
    let is_running = AtomicBool::new(false);
    let barrier = Barrier::with_action(2, move || {
        if is_running.swap(true, Relaxed) {
            OVERLAPPED.count_down();
        }
        // The action lasts until every other round has had time to fill.
        STARTED.wait_blocking();
        let _ = OVERLAPPED.wait().timeout(SHORT).block();
        is_running.store(false, Relaxed);
    });
    let leaders = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                STARTED.count_down();
                let arrival = barrier.wait_blocking().unwrap();
                leaders.fetch_add(arrival.is_leader().into(), Relaxed);
            });
        }
    });
    assert!(!OVERLAPPED.is_open(), "two actions overlapped");
    assert_eq!(leaders.into_inner(), 4);
}

#[test]
fn a_round_that_fills_during_the_previous_action_fails_if_that_panics() {
    let _watchdog = watchdog();
    for first_panics in [false, true] {
        let running = Arc::new(Latch::new(1));
        let may_end = Arc::new(Latch::new(1));
        let theirs = (running.clone(), may_end.clone());
        let barrier = Barrier::with_action(2, move || {
            let is_first = theirs.0.count_down();
            theirs.1.wait_blocking();
            if is_first && first_panics {
                fail("action");
            }
        });
        let first = Pending::new(barrier.wait());
        let (second, second_leader) = thread::scope(|scope| {
            let first_leader = scope.spawn(|| barrier.wait_blocking());
            running.wait_blocking();
            let second = Pending::new(barrier.wait());
            let second_leader = scope.spawn(|| barrier.wait_blocking());
            until(|| barrier.waiting() == 0);
            may_end.count_down();
            assert_eq!(first_leader.join().is_err(), first_panics);
            (second, second_leader.join().unwrap())
        });
        assert_eq!(index(first.finish()), if first_panics { Err(Broken) } else { Ok(1) });
        assert_eq!(index(second.finish()), if first_panics { Err(Broken) } else { Ok(1) });
        assert_eq!(index(second_leader), if first_panics { Err(Broken) } else { Ok(0) });
        assert_eq!(barrier.is_broken(), first_panics);

        barrier.reset();
        let third = Pending::new(barrier.wait());
        assert_eq!(index(now(barrier.wait())), Ok(0));
        assert_eq!(index(third.finish()), Ok(1));
    }
}
