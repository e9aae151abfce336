use super::{Data, Task, assert_woken_in_order, in_one_go, model, model_within, race, with};
use crate::{Latch, OwnedWaitGroupWait, Token, WaitGroup};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::vec::Vec;

type Waiter = Task<OwnedWaitGroupWait>;

fn join(group: &WaitGroup) -> Waiter {
    Task::start(group.wait_owned())
}

/// A wait group with one token and `waiters` waiters.
fn queued(waiters: usize) -> (Arc<WaitGroup>, Token, Vec<Waiter>) {
    let group = Arc::new(WaitGroup::new());
    let token = group.enter();
    let tasks = (0..waiters).map(|_| join(&group)).collect();
    (group, token, tasks)
}

#[test]
fn joining_races_zero() {
    for older in 0..4 {
        model(move || {
            let (group, token, tasks) = queued(older);
            let data = Data::default();
            let waiter = with!(data => {
                let task = join(&group);
                assert!(task.output.is_none() || data.get() == 1);
                task
            });
            let leave = move || {
                data.bump();
                drop(token);
            };
            let (task, ()) = race(waiter, leave);
            assert_woken_in_order(&tasks);
            task.finish();
        });
    }
}

#[test]
fn two_joiners_race_zero() {
    model_within(1, || {
        let (group, token, _older) = queued(2);
        let joiner = with!(group => join(&group));
        let ((one, other), ()) = race(move || race(joiner.clone(), joiner), move || drop(token));
        one.finish();
        other.finish();
    });
}

#[test]
fn every_token_publishes_its_data() {
    model(|| {
        let (group, token, mut tasks) = queued(1);
        let first_data = Data::default();
        let second_data = Data::default();
        let other = group.enter();
        let writers = with!(first_data, second_data => {
            let first_writer = move || {
                first_data.bump();
                drop(token);
            };
            let second_writer = move || {
                second_data.bump();
                drop(other);
            };
            race(first_writer, second_writer)
        });
        race(writers, move || {
            let finished = tasks[0].poll();
            assert!(!finished || (first_data.get(), second_data.get()) == (1, 1));
        });
    });
}

#[test]
fn zero_races_a_new_token() {
    model(|| {
        let (group, token, mut tasks) = queued(2);
        let ((), (new, rose_from_zero)) = race(
            move || drop(token),
            with!(group => {
                let was_zero = group.count() == 0;
                let new = group.enter();
                (new, was_zero)
            }),
        );
        let finished: Vec<_> = tasks.iter_mut().map(Task::run).collect();
        assert_eq!(finished[0], finished[1]);
        assert!(finished[0] || !rose_from_zero);
        drop(new);
        tasks.into_iter().for_each(Task::finish);
    });
}

/// If the count is zero, runs one whole round with one waiter, and returns `true`. Otherwise does
/// nothing, and returns `false`.
fn skip_a_round(group: &WaitGroup) -> bool {
    let idle = group.count() == 0;
    if idle {
        in_one_go(|| {
            let token = group.enter();
            let task = join(group);
            drop(token);
            task.finish();
        });
    }
    idle
}

#[test]
fn an_opener_that_is_late_does_not_touch_the_next_round() {
    for older in [1, 3] {
        model(move || {
            let (group, token, tasks) = queued(older);
            let next_round = with!(group => {
                // This checks that the round's waiter is woken by its own zero, and so is not
                // delayed.
                skip_a_round(&group);
            });
            race(move || drop(token), next_round);
            tasks.into_iter().for_each(Task::finish);
        });
        model(move || {
            let (group, token, _tasks) = queued(older);
            let next_round = move || {
                if group.count() != 0 {
                    return None;
                }
                let new = group.enter();
                let task = join(&group);
                Some((new, task))
            };
            let ((), joined) = race(move || drop(token), next_round);
            if let Some((_token, task)) = joined {
                assert!(task.output.is_none() && task.woken_at().is_none());
            }
        });
    }
}

/// The worst that such an opener can cause is one spurious wake-up, after which the waiter sleeps
/// again.
#[test]
fn an_opener_that_is_a_round_late_neither_releases_nor_loses_a_waiter() {
    static WOKEN_EARLY: AtomicBool = AtomicBool::new(false);
    for (older, swaps) in [(1, false), (1, true), (2, false), (3, false), (3, true)] {
        model(move || {
            let (group, token, mut tasks) = queued(older);
            let first = tasks.remove(0);
            let later_round = with!(group => {
                let skipped = skip_a_round(&group);
                if !skipped {
                    return None;
                }
                let new = group.enter();
                drop(first);
                let task = join(&group);
                let mut task = if swaps { task.swap_waker() } else { task };
                assert!(!task.run(), "the wait began after the count had risen");
                Some((new, task))
            });
            let ((), joined) = race(move || drop(token), later_round);
            if let Some((new, mut task)) = joined {
                WOKEN_EARLY.fetch_or(task.woken_at().is_some(), Relaxed);
                assert!(!task.run(), "the wait returned early");
                assert!(task.woken_at().is_none(), "the wait spins");
                drop(new);
                tasks.into_iter().chain([task]).for_each(Task::finish);
            }
        });
        let was_woken_early = WOKEN_EARLY.swap(false, Relaxed);
        assert!(was_woken_early, "no schedule made the opener late");
    }
}

/// A wait group with one token, and one waiter in a segment that has room. An opener skims that.
fn one_in_a_segment() -> (Arc<WaitGroup>, Token, Waiter) {
    let (group, token, mut tasks) = queued(3);
    let in_segment = tasks.pop().unwrap();
    (group, token, in_segment)
}

#[test]
fn joining_races_the_skimming_of_its_segment() {
    model(|| {
        let (group, token, older) = one_in_a_segment();
        let ((), newer) = race(move || drop(token), with!(group => join(&group)));
        older.finish();
        newer.finish();
    });
}

#[test]
fn an_opener_that_misses_a_segment_leaves_its_waiter_to_the_late_one_that_skims_it() {
    model_within(2, || {
        let (group, token, older) = one_in_a_segment();
        let later_round = with!(group => {
            skip_a_round(&group).then(|| {
                let _new = group.enter();
                join(&group)
            })
        });
        let ((), newer) = race(move || drop(token), later_round);
        [older].into_iter().chain(newer).for_each(Task::finish);
    });
}

#[test]
fn two_openers_of_one_wait_list_lose_nobody() {
    for (preemptions, waiters) in [(3, 1), (1, 7)] {
        model_within(preemptions, move || {
            let (group, token, tasks) = queued(waiters);
            let later_round = with!(group => {
                let skipped = skip_a_round(&group);
                if !skipped {
                    return None;
                }
                drop(tasks);
                let new = group.enter();
                let tasks: Vec<_> = (0..waiters).map(|_| join(&group)).collect();
                drop(new);
                Some(tasks)
            });
            let ((), tasks) = race(move || drop(token), later_round);
            tasks.into_iter().flatten().for_each(Task::finish);
        });
    }
}

#[test]
fn the_opener_races_a_helper() {
    model_within(2, || {
        let (_group, token, mut tasks) = queued(8);
        let helper = tasks.remove(0);
        let (helper, ()) = race(move || helper.polled(), move || drop(token));
        tasks.into_iter().chain([helper]).for_each(Task::finish);
    });
}

#[test]
fn swapping_a_waker_races_zero() {
    for position in [0, 2] {
        model(move || {
            let (_group, token, mut tasks) = queued(3);
            let task = tasks.remove(position);
            let (task, ()) = race(move || task.swap_waker(), move || drop(token));
            task.finish();
        });
    }
}

#[test]
fn the_last_handle_races_the_last_tokens() {
    for awaited in [false, true] {
        model(move || {
            let (group, token, tasks) = queued(usize::from(awaited));
            let other = token.clone();
            race(
                move || drop((tasks, group)),
                move || race(move || drop(token), move || drop(other)),
            );
        });
    }
}

/// The dropped wait leaves its reference to the count, for the last token to release.
#[test]
fn a_token_that_was_the_last_races_a_new_one_after_an_owned_wait_has_gone() {
    model(|| {
        let (group, token, tasks) = queued(1);
        drop(tasks);
        let ((), new) = race(move || drop(token), with!(group => group.enter()));
        assert_eq!(group.count(), 1);
        drop((new, group));
    });
}

#[test]
fn the_group_is_dropped_while_a_token_is_cloned() {
    model(|| {
        let group = WaitGroup::new();
        let token = group.enter();
        let other = token.clone();
        let waiter = join(&group);
        race(move || drop((group, token)), move || drop([other.clone(), other]));
        waiter.finish();
    });
}

#[test]
fn progress_races_a_change() {
    use futures_core::Stream;
    for rises in [false, true] {
        model(move || {
            let (group, kept, _) = queued(0);
            let token = kept.clone();
            let watcher = with!(group => Task::start(async move {
                let mut stream = core::pin::pin!(group.progress());
                let mut count = Some(2);
                while count == Some(2) {
                    count = core::future::poll_fn(|cx| stream.as_mut().poll_next(cx)).await;
                }
                count
            }));
            let change = move || {
                if rises {
                    return Some([token.clone(), token]);
                }
                drop(token);
                None
            };
            let (watcher, _tokens) = race(watcher, change);
            assert_eq!(watcher.finish(), Some(if rises { 3 } else { 1 }));
        });
    }
}

/// The guide's way to drain: a request enters and then looks at the stop signal, while the service
/// gives that signal and then waits.
#[test]
fn a_request_that_enters_first_sees_the_stop_signal_or_is_waited_for() {
    for is_idle in [true, false] {
        model(move || {
            let group = Arc::new(WaitGroup::new());
            let stop = Arc::new(Latch::new(1));
            // An older waiter has already asked for the next zero, unless the group is idle.
            let running = (!is_idle).then(|| group.enter());
            let _older = join(&group);
            let request = with!(group, stop => {
                drop(running);
                let token = group.enter();
                (!stop.is_open()).then_some(token)
            });
            let service = with!(group, stop => {
                stop.count_down();
                join(&group)
            });
            let (admitted, mut drain) = race(request, service);
            assert!(admitted.is_none() || !drain.run(), "the drain missed a request");
        });
    }
}
