use super::{
    Data, Task, assert_woken_in_order, in_one_go, model, model_within, race, second_poll, with,
};
use crate::{Latch, OwnedLatchWait};
use std::sync::Arc;
use std::vec::Vec;

type Waiter = Task<OwnedLatchWait>;

fn join(latch: &Arc<Latch>) -> Waiter {
    Task::start(latch.clone().wait_owned())
}

/// A latch with `waiters` waiters. The first two have the inline slots. The others fill segments,
/// two to each.
fn queued(waiters: usize) -> (Arc<Latch>, Vec<Waiter>) {
    let latch = Arc::new(Latch::new(1));
    let tasks = (0..waiters).map(|_| join(&latch)).collect();
    (latch, tasks)
}

/// Joins and leaves `times` times, which uses up that many slots.
fn churn(latch: &Arc<Latch>, times: usize) {
    for _ in 0..times {
        drop(join(latch));
    }
}

fn finish_all(tasks: impl IntoIterator<Item = Waiter>) {
    tasks.into_iter().for_each(Task::finish);
}

#[test]
fn joining_races_opening() {
    // These cases reach both inline slots, the making of the list, a free slot, and a new segment.
    for older in 0..=5 {
        model(move || {
            let (latch, tasks) = queued(older);
            let (task, _) = race(with!(latch => join(&latch)), with!(latch => latch.count_down()));
            assert_woken_in_order(&tasks);
            task.finish();
        });
    }
}

#[test]
fn making_the_list_races_opening_by_many() {
    model(|| {
        let (latch, _older) = queued(2);
        let (task, _) = race(with!(latch => join(&latch)), move || latch.count_down_by(2));
        task.finish();
    });
}

#[test]
fn two_joiners_race_opening() {
    for older in [0, 1, 2, 4] {
        model_within(1, move || {
            let (latch, tasks) = queued(older);
            let joiners = with!(latch => race(with!(latch => join(&latch)), move || join(&latch)));
            let ((one, other), _) = race(joiners, with!(latch => latch.count_down()));
            finish_all(tasks.into_iter().chain([one, other]));
        });
    }
}

#[test]
fn swapping_a_waker_races_opening() {
    for position in [0, 1, 2, 4] {
        model(move || {
            let (latch, mut tasks) = queued(6);
            let task = tasks.remove(position);
            let (task, _) = race(move || task.swap_waker(), with!(latch => latch.count_down()));
            assert_woken_in_order(&tasks);
            task.finish();
        });
    }
}

#[test]
fn leaving_races_opening() {
    for position in 0..5 {
        model(move || {
            let (latch, mut tasks) = queued(5);
            let task = tasks.remove(position);
            race(move || drop(task), with!(latch => latch.count_down()));
            assert_woken_in_order(&tasks);
        });
    }
}

#[test]
fn cancelling_races_opening() {
    for older in [0, 2] {
        model(move || {
            let (latch, _tasks) = queued(older);
            let data = Data::default();
            let mut task = Task::start(latch.clone().wait_owned().timeout_with(second_poll()));
            let cancel = with!(data => {
                assert!(task.poll());
                if task.finish().is_ok() {
                    assert_eq!(data.get(), 1);
                }
            });
            let open = move || {
                data.bump();
                latch.count_down();
            };
            race(cancel, open);
        });
    }
}

#[test]
fn an_inline_slot_changes_hands() {
    model(|| {
        let (latch, tasks) = queued(1);
        let (_, task) = race(move || drop(tasks), with!(latch => join(&latch)));
        let later = join(&latch);
        latch.count_down();
        assert_woken_in_order([&task, &later]);
    });
}

#[test]
fn two_joiners_race_for_the_inline_slots() {
    model(|| {
        let (latch, _) = queued(0);
        let (one, other) = race(with!(latch => join(&latch)), with!(latch => join(&latch)));
        latch.count_down();
        finish_all([one, other]);
    });
}

#[test]
fn a_waker_from_another_thread_is_woken_by_either_way_of_opening() {
    for by_many in [false, true] {
        model(move || {
            let (latch, _) = queued(0);
            let open =
                with!(latch => if by_many { latch.count_down_by(2) } else { latch.count_down() });
            let (task, _) = race(move || join(&latch), open);
            task.finish();
        });
    }
}

#[test]
fn one_of_two_openers_opens() {
    for (count, step) in [(1, 1), (2, 1), (2, 2), (3, usize::MAX)] {
        model(move || {
            let latch = Arc::new(Latch::new(count));
            let tasks = [join(&latch), join(&latch)];
            // Each thread returns how many of its calls opened the latch.
            let by_ones = with!(latch => {
                let first_opened = latch.count_down();
                let second_opened = latch.count_down();
                u8::from(first_opened) + u8::from(second_opened)
            });
            let by_step = with!(latch => u8::from(latch.count_down_by(step)));
            let (opened_by_ones, opened_by_step) = race(by_ones, by_step);
            assert_eq!((opened_by_ones + opened_by_step, latch.count()), (1, 0));
            assert_woken_in_order(&tasks);
        });
    }
}

#[test]
fn every_count_down_publishes_its_data() {
    model(|| {
        let latch = Arc::new(Latch::new(2));
        let first_data = Data::default();
        let second_data = Data::default();
        let writers = with!(latch, first_data, second_data => {
            let first_writer = with!(latch => {
                first_data.bump();
                latch.count_down();
                latch.count_down_by(0);
            });
            let second_writer = move || {
                second_data.bump();
                latch.count_down_by(1);
            };
            race(first_writer, second_writer)
        });
        race(writers, move || {
            if join(&latch).output.is_some() {
                assert_eq!((first_data.get(), second_data.get()), (1, 1));
            }
        });
    });
}

#[test]
fn the_opener_races_a_helper() {
    model(|| {
        let (latch, mut tasks) = queued(8);
        let helper = tasks.remove(0);
        let (helper, _) = race(move || helper.polled(), with!(latch => latch.count_down()));
        finish_all(tasks.into_iter().chain([helper]));
    });
}

#[test]
fn a_slow_joiner_races_the_reuse_of_its_segment() {
    for (older, churns) in [(3, 3), (4, 2), (4, 4)] {
        model_within(1, move || {
            let (latch, mut tasks) = queued(older);
            tasks.truncate(1);
            let (slow, busy) = race(
                with!(latch => [join(&latch)]),
                with!(latch => {
                    churn(&latch, churns);
                    [join(&latch), join(&latch)]
                }),
            );
            let last = join(&latch);
            latch.count_down();
            assert_woken_in_order(tasks.iter().chain(&slow).chain([&last]));
            assert_woken_in_order(tasks.iter().chain(&busy).chain([&last]));
        });
    }
}

/// When the slow joiner runs again, it can find that its segment has been reopened, either before
/// or after that segment has become the tail again.
#[test]
fn a_slow_joiner_races_the_return_of_its_segment() {
    for (preemptions, all_leave) in [(2, false), (1, true)] {
        model_within(preemptions, move || {
            let (latch, mut tasks) = queued(4);
            tasks.truncate(1);
            let (slow, busy) = race(
                with!(latch => [join(&latch), in_one_go(|| join(&latch))]),
                with!(latch => {
                    in_one_go(|| churn(&latch, 2));
                    [join(&latch)]
                }),
            );
            if !all_leave {
                let last = join(&latch);
                latch.count_down();
                assert_woken_in_order(slow.iter().chain([&last]));
                assert_woken_in_order(busy.iter().chain([&last]));
            }
        });
    }
}

#[test]
fn leaving_races_the_reuse_of_the_slot() {
    model(|| {
        let (latch, mut tasks) = queued(6);
        // These two waiters fill the first segment.
        let first_leaver = tasks.remove(2);
        let second_leaver = tasks.remove(2);
        let leave_and_join = with!(latch => {
            drop(second_leaver);
            [join(&latch), join(&latch)]
        });
        let ((), new) = race(move || drop(first_leaver), leave_and_join);
        latch.count_down();
        assert_woken_in_order(tasks.iter().chain(&new));
    });
}

#[test]
fn two_joiners_race_for_the_spare_segments() {
    model_within(1, || {
        let (latch, mut tasks) = queued(10);
        tasks.truncate(1);
        let (slow, busy) = race(
            with!(latch => [join(&latch)]),
            with!(latch => {
                let first = [join(&latch), join(&latch)];
                let kept = [join(&latch), join(&latch), join(&latch)];
                drop(first);
                kept
            }),
        );
        let later: Vec<_> = (0..5).map(|_| join(&latch)).collect();
        latch.count_down();
        assert_woken_in_order(slow.iter().chain(&later));
        assert_woken_in_order(busy.iter().chain(&later));
    });
}

/// Both joiners need a new segment, and so both take room for a header, or allocate it.
#[test]
fn two_joiners_race_for_the_room_for_headers() {
    for waiters in [4, 6, 8] {
        model(move || {
            let (latch, tasks) = queued(waiters);
            let (one, other) = race(with!(latch => [join(&latch)]), with!(latch => [join(&latch)]));
            latch.count_down();
            assert_woken_in_order(tasks.iter().chain(&one));
            assert_woken_in_order(tasks.iter().chain(&other));
        });
    }
}

#[test]
fn reuse_races_opening() {
    model(|| {
        let (latch, mut tasks) = queued(6);
        tasks.drain(2..4);
        let (task, _) = race(with!(latch => join(&latch)), with!(latch => latch.count_down()));
        assert_woken_in_order(&tasks);
        task.finish();
    });
}

#[test]
fn progress_races_counting_down() {
    use futures_core::Stream;
    model(|| {
        let latch = Arc::new(Latch::new(2));
        let watcher = with!(latch => Task::start(async move {
            let mut stream = core::pin::pin!(latch.progress());
            let mut count = Some(2);
            while count == Some(2) {
                count = core::future::poll_fn(|cx| stream.as_mut().poll_next(cx)).await;
            }
            count
        }));
        let (watcher, _) = race(watcher, move || latch.count_down());
        assert_eq!(watcher.finish(), Some(1));
    });
}
