use super::{Data, Task, model, race, second_poll, with};
use crate::{Arrival, Barrier, Broken, Cancelled, OnCancel, OwnedBarrierWait};
use std::sync::Arc;

fn arrive(barrier: &Arc<Barrier>) -> Task<OwnedBarrierWait> {
    Task::start(barrier.clone().wait_owned())
}

fn index(result: Result<Arrival, Broken>) -> Result<usize, Broken> {
    result.map(|arrival| arrival.index())
}

fn pair(with_action: bool) -> Barrier {
    if with_action { Barrier::with_action(2, || ()) } else { Barrier::new(2) }
}

#[test]
fn a_trip_races_a_timeout() {
    for policy in [OnCancel::Break, OnCancel::Withdraw] {
        for with_action in [false, true] {
            model(move || {
                let barrier = Arc::new(pair(with_action).on_cancel(policy));
                let mut first = Task::start(barrier.clone().wait_owned().or_cancel(second_poll()));
                let (first, mut last) =
                    race(move || (first.poll(), first).1, with!(barrier => arrive(&barrier)));
                match (first.finish().map(index), policy) {
                    (Ok(first), _) => assert_eq!((first, index(last.finish())), (Ok(1), Ok(0))),
                    (Err(Cancelled), OnCancel::Break) => assert_eq!(last.finish(), Err(Broken)),
                    (Err(Cancelled), OnCancel::Withdraw) => {
                        assert!(!last.run() && barrier.waiting() == 1)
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
                Ok(first) => assert_eq!((first, index(last.finish())), (1, Ok(0))),
                Err(Broken) => assert!(!last.run() && barrier.waiting() == 1),
            }
            assert!(!barrier.is_broken());
        });
    }
}

#[test]
fn a_trip_races_a_waker_swap_and_publishes_the_action() {
    for with_action in [false, true] {
        model(move || {
            let (before, by_action) = (Data::default(), Data::default());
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
            let (first, last) = race(swap, move || (before.bump(), arrive(&barrier)).1);
            assert_eq!((index(first.finish()), index(last.finish())), (Ok(1), Ok(0)));
        });
    }
}

#[test]
fn four_tasks_make_two_rounds() {
    model(|| {
        let barrier = Arc::new(Barrier::new(2));
        let twice = with!(barrier => [arrive(&barrier), arrive(&barrier)]);
        let (a, b) = race(twice.clone(), twice);
        let leaders =
            a.into_iter().chain(b).map(|task| task.finish().unwrap()).filter(Arrival::is_leader);
        assert_eq!((leaders.count(), barrier.waiting()), (2, 0));
    });
}
