use super::{Data, Task, assert_woken_in_order, model, model_within, race, with};
use crate::{OwnedWaitGroupWait, Token, WaitGroup};
use std::vec::Vec;

type Waiter = Task<OwnedWaitGroupWait>;

fn join(group: &WaitGroup) -> Waiter {
    Task::start(group.clone().wait_owned())
}

fn queued(waiters: usize) -> (WaitGroup, Token, Vec<Waiter>) {
    let group = WaitGroup::new();
    let token = group.enter();
    let tasks = (0..waiters).map(|_| join(&group)).collect();
    (group, token, tasks)
}

#[test]
fn joining_races_zero() {
    for older in 0..3 {
        model(move || {
            let ((group, token, tasks), data) = (queued(older), Data::default());
            let waiter = with!(data => {
                let task = join(&group);
                assert!(task.output.is_none() || data.get() == 1);
                task
            });
            let (task, ()) = race(waiter, move || (data.bump(), drop(token)).1);
            assert_woken_in_order(&tasks);
            task.finish();
        });
    }
}

#[test]
fn two_joiners_race_zero() {
    model_within(2, || {
        let (group, token, _older) = queued(1);
        let joiner = with!(group => join(&group));
        let ((a, b), ()) = race(move || race(joiner.clone(), joiner), move || drop(token));
        a.finish();
        b.finish();
    });
}

#[test]
fn every_token_publishes_its_data() {
    model(|| {
        let ((group, token, mut tasks), a, b) = (queued(1), Data::default(), Data::default());
        let other = group.enter();
        let writers =
            with!(a, b => race(move || (a.bump(), drop(token)), move || (b.bump(), drop(other))));
        race(writers, move || assert!(!tasks[0].poll() || (a.get(), b.get()) == (1, 1)));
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
                (group.enter(), was_zero)
            }),
        );
        let finished: Vec<_> = tasks.iter_mut().map(Task::run).collect();
        assert_eq!(finished[0], finished[1]);
        assert!(finished[0] || !rose_from_zero);
        drop(new);
        tasks.into_iter().for_each(Task::finish);
    });
}

#[test]
fn a_late_opener_neither_releases_nor_loses_the_next_round() {
    for older in [1, 2, 3] {
        model(move || {
            let (group, token, mut tasks) = queued(older);
            let first = tasks.remove(0);
            let next_round = with!(group => {
                let new = group.enter();
                drop(first);
                (new, join(&group))
            });
            let ((), (new, mut task)) = race(move || drop(token), next_round);
            assert!(!task.run(), "it began after the count had risen");
            drop(new);
            tasks.into_iter().chain([task]).for_each(Task::finish);
        });
    }
}

#[test]
fn a_late_opener_does_not_keep_the_next_waiter_spinning() {
    for older in [1, 2] {
        model(move || {
            let (group, token, tasks) = queued(older);
            let next_round = with!(group => {
                let new = group.enter();
                drop(tasks);
                let mut task = join(&group);
                // The opener may wake it once from the cell and once from the list.
                (0..3).for_each(|_| assert!(!task.run()));
                (new, task.woken_at().is_some() && !task.run() && task.woken_at().is_some(), task)
            });
            let ((), (new, spinning, mut task)) = race(move || drop(token), next_round);
            assert!(!spinning && !task.run());
            drop(new);
            task.finish();
        });
    }
}

#[test]
fn the_next_round_reuses_segments_that_are_being_woken() {
    model_within(1, || {
        let (group, token, tasks) = queued(5);
        let next_round = with!(group => {
            drop(tasks);
            let new = group.enter();
            let tasks: Vec<_> = (0..5).map(|_| join(&group)).collect();
            drop(new);
            tasks
        });
        let ((), tasks) = race(move || drop(token), next_round);
        tasks.into_iter().for_each(Task::finish);
    });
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

#[test]
fn handles_are_dropped_while_another_enters() {
    model(|| {
        let (group, token, _) = queued(0);
        let other = group.clone();
        race(
            move || drop((group, token)),
            move || {
                let token = other.enter();
                assert!(other.count() > 0);
                drop((other, token));
            },
        );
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
            let (watcher, _tokens) = race(watcher, move || rises.then(|| [token.clone(), token]));
            assert_eq!(watcher.finish(), Some(if rises { 3 } else { 1 }));
        });
    }
}
