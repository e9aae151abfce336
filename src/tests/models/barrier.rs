use super::{Data, Task, model, model_within, race, second_poll, stop_signal, with};
use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::{Arrival, Barrier, Broken, OnCancel, OwnedBarrierWait, TimedOut};
use std::sync::{Arc, Mutex};
use std::vec::Vec;

fn arrive(barrier: &Arc<Barrier>) -> Task<OwnedBarrierWait> {
    Task::start(barrier.clone().wait_owned())
}

fn index(result: Result<Arrival, Broken>) -> Result<usize, Broken> {
    result.map(|arrival| arrival.index())
}

/// A barrier for two parties, with an action that does nothing or with none.
fn pair(with_action: bool) -> Barrier {
    if with_action { Barrier::with_action(2, || ()) } else { Barrier::new(2) }
}

#[test]
fn a_trip_races_a_timeout() {
    for policy in [OnCancel::Break, OnCancel::Withdraw] {
        for with_action in [false, true] {
            model(move || {
                let barrier = Arc::new(pair(with_action).on_cancel(policy));
                let first = Task::start(barrier.clone().wait_owned().timeout_with(second_poll()));
                let (first, mut last) =
                    race(move || first.polled(), with!(barrier => arrive(&barrier)));
                match (first.finish().map(index), policy) {
                    (Ok(first), _) => {
                        assert_eq!(first, Ok(1));
                        assert_eq!(index(last.finish()), Ok(0));
                    }
                    (Err(TimedOut), OnCancel::Break) => assert_eq!(last.finish(), Err(Broken)),
                    (Err(TimedOut), OnCancel::Withdraw) => {
                        assert!(!last.run());
                        assert_eq!(barrier.waiting(), 1);
                    }
                }
            });
        }
    }
}

#[test]
fn a_trip_races_a_reset() {
    for with_action in [false, true] {
        model(move || {
            let barrier = Arc::new(pair(with_action));
            let first = arrive(&barrier);
            let ((), mut last) =
                race(with!(barrier => barrier.reset()), with!(barrier => arrive(&barrier)));
            match index(first.finish()) {
                Ok(first) => {
                    assert_eq!(first, 1);
                    assert_eq!(index(last.finish()), Ok(0));
                }
                Err(Broken) => {
                    assert!(!last.run());
                    assert_eq!(barrier.waiting(), 1);
                }
            }
            assert!(!barrier.is_broken());
        });
    }
}

#[test]
fn a_trip_races_a_waker_swap_and_publishes_the_action() {
    for with_action in [false, true] {
        model(move || {
            let before = Data::default();
            let by_action = Data::default();
            let barrier = Arc::new(match with_action {
                true => Barrier::with_action(2, with!(by_action => by_action.bump())),
                false => Barrier::new(2),
            });
            let first = arrive(&barrier);
            let swap = with!(before => {
                let first = first.swap_waker();
                if first.output.is_some() {
                    assert_eq!((before.get(), by_action.get()), (1, u32::from(with_action)));
                }
                first
            });
            let trip = move || {
                before.bump();
                arrive(&barrier)
            };
            let (first, last) = race(swap, trip);
            assert_eq!(index(first.finish()), Ok(1));
            assert_eq!(index(last.finish()), Ok(0));
        });
    }
}

#[test]
fn four_tasks_make_two_rounds() {
    model(|| {
        let barrier = Arc::new(Barrier::new(2));
        let twice = with!(barrier => [arrive(&barrier), arrive(&barrier)]);
        let (one_thread, other_thread) = race(twice.clone(), twice);
        let mut leaders = 0;
        for task in one_thread.into_iter().chain(other_thread) {
            let arrival = task.finish().unwrap();
            leaders += usize::from(arrival.is_leader());
        }
        assert_eq!((leaders, barrier.waiting()), (2, 0));
    });
}

#[test]
fn a_trip_races_a_stop_signal() {
    for with_action in [false, true] {
        model(move || {
            let barrier = Arc::new(pair(with_action));
            let (signal, raise) = stop_signal();
            let first = Task::start(barrier.clone().wait_owned().unless(signal));
            raise();
            let (first, last) = race(move || first.polled(), move || arrive(&barrier));
            assert_eq!(first.finish().is_ok(), last.finish().is_ok());
        });
    }
}

#[test]
fn a_withdrawal_races_an_arrival() {
    model(|| {
        let barrier = Arc::new(Barrier::new(4).on_cancel(OnCancel::Withdraw));
        let leaver = arrive(&barrier);
        let first = arrive(&barrier);
        let ((), second) = race(move || drop(leaver), with!(barrier => arrive(&barrier)));
        let parties = [first, second, arrive(&barrier), arrive(&barrier)];
        assert_eq!(parties.map(|party| index(party.finish())), [Ok(3), Ok(2), Ok(1), Ok(0)]);
    });
}

#[test]
fn an_arrival_races_a_break() {
    model(|| {
        let barrier = Arc::new(Barrier::new(3));
        let leaver = arrive(&barrier);
        let ((), party) = race(move || drop(leaver), with!(barrier => arrive(&barrier)));
        assert_eq!(party.finish(), Err(Broken));
        assert_eq!(barrier.waiting(), 0);
    });
}

#[test]
fn the_action_sees_every_partys_work() {
    for withdrawal in [false, true] {
        model(move || {
            let data = Data::default();
            let barrier = Barrier::with_action(3, with!(data => assert_eq!(data.get(), 1)));
            let barrier = Arc::new(barrier.on_cancel(OnCancel::Withdraw));
            let first = arrive(&barrier);
            if withdrawal {
                drop(arrive(&barrier));
            }
            let work_and_arrive = with!(barrier => {
                data.bump();
                arrive(&barrier)
            });
            let lock_and_arrive = move || {
                // This takes the mutex, and changes nothing.
                drop(barrier.lock());
                arrive(&barrier)
            };
            let (worker, locker) = race(work_and_arrive, lock_and_arrive);
            for party in [first, worker, locker] {
                party.finish().unwrap();
            }
        });
    }
}

#[test]
fn an_action_that_has_a_record_still_publishes_its_work() {
    model(|| {
        let data = Data::default();
        let barrier = Arc::new(Barrier::with_action(2, with!(data => data.bump())));
        let mut first = arrive(&barrier);
        let look = with!(barrier => {
            drop(barrier.lock());
            let finished = first.poll();
            assert!(!finished || data.get() == 1);
            first
        });
        let (first, _) = race(look, move || arrive(&barrier));
        assert_eq!(index(first.finish()), Ok(1));
    });
}

#[test]
fn a_party_reads_its_record_while_the_table_is_replaced() {
    model_within(2, || {
        let barrier = Arc::new(Barrier::new(2));
        let fail = with!(barrier => {
            let party = arrive(&barrier);
            barrier.reset();
            party
        });
        let first = fail();
        let _second = fail();
        let (first, third) = race(move || first.finish(), fail);
        assert_eq!(first, Err(Broken));
        assert_eq!(third.finish(), Err(Broken));
    });
}

#[test]
fn a_party_that_sees_a_reset_sees_its_record() {
    model(|| {
        let barrier = Arc::new(Barrier::new(2));
        let party = arrive(&barrier);
        let (party, ()) = race(move || party.polled(), move || barrier.reset());
        assert_eq!(party.finish(), Err(Broken));
    });
}

#[test]
fn a_round_that_fills_while_the_last_action_is_running_waits_for_it() {
    model(|| {
        let data = Data::default();
        let in_action = Arc::new(AtomicBool::new(false));
        let runs = Data::default();
        // Only the first round's action has work that its party reads.
        let action = with!(data, in_action => {
            let has_run_before = in_action.swap(true, Relaxed);
            if !has_run_before {
                data.bump();
            }
            runs.bump();
        });
        let barrier = Arc::new(Barrier::with_action(2, action));
        let mut first = arrive(&barrier);
        let next_round = with!(barrier => {
            if in_action.load(Relaxed) {
                let _parties = [arrive(&barrier), arrive(&barrier)];
                let finished = first.poll();
                assert!(!finished || data.get() == 1);
            }
            first
        });
        let (first, _) = race(next_round, with!(barrier => arrive(&barrier)));
        assert_eq!(index(first.finish()), Ok(1));
    });
}

/// The second round's leader blocks until the first action has ended, so that action itself looks.
#[test]
fn a_party_is_not_released_during_its_action_by_the_trip_of_the_next_round() {
    model_within(2, || {
        let first = Arc::new(Mutex::new(None::<Task<OwnedBarrierWait>>));
        let has_started = Arc::new(AtomicBool::new(false));
        let action = with!(first, has_started => {
            if !has_started.swap(true, Relaxed) {
                // This gives the next round the time to trip.
                loom::thread::yield_now();
                let mut first = first.lock().unwrap();
                assert!(!first.as_mut().unwrap().poll(), "the party passed during its action");
            }
        });
        let barrier = Arc::new(Barrier::with_action(2, action));
        *first.lock().unwrap() = Some(arrive(&barrier));
        let next_round = with!(barrier => {
            has_started.load(Relaxed).then(|| [arrive(&barrier), arrive(&barrier)])
        });
        let (leader, next) = race(move || arrive(&barrier), next_round);
        let first = first.lock().unwrap().take();
        for task in first.into_iter().chain([leader]).chain(next.into_iter().flatten()) {
            task.finish().unwrap();
        }
    });
}

/// loom fails the model unless one action happens before the other.
#[test]
fn the_actions_of_two_racing_rounds_never_overlap() {
    for parties in [1, 2] {
        model_within(2, move || {
            let runs = Data::default();
            let barrier = Arc::new(Barrier::with_action(parties, with!(runs => runs.bump())));
            let fill = with!(barrier => Vec::from_iter((0..parties).map(|_| arrive(&barrier))));
            let (one_thread, other_thread) = race(fill.clone(), fill);
            for task in one_thread.into_iter().chain(other_thread) {
                task.finish().unwrap();
            }
            assert_eq!(runs.get(), 2);
        });
    }
}
