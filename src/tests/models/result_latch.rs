use super::{Data, Task, Value, model, model_within, race, second_poll, with};
use crate::{Promise, Reason, ResultLatch};
use std::sync::Arc;

/// The number of the caller that gave a result, and the result.
type Numbered = (usize, Value);
type Shared = Arc<Promise<Numbered, Numbered>>;
type Outcome = ResultLatch<Numbered, Numbered>;

fn new() -> (Shared, Outcome, Arc<()>) {
    let (promise, latch) = ResultLatch::new();
    (Arc::new(promise), latch, Arc::new(()))
}

/// A call of `try_finish`. Caller 0 gives a value, and any other gives an error.
fn caller(number: usize, promise: &Shared, live: &Arc<()>) -> impl FnOnce() -> bool + use<> {
    let promise = promise.clone();
    let value = Value::new(live);
    move || {
        value.written.bump();
        promise.try_finish(if number == 0 { Ok((number, value)) } else { Err((number, value)) })
    }
}

/// The number of the caller that won, if the latch is open. This reads what that caller wrote.
fn winner(latch: &Outcome) -> Option<usize> {
    let read = |(number, value): &Numbered| {
        assert_eq!(value.written.get(), 1);
        *number
    };
    Some(latch.get()?.map_or_else(|failure| read(failure.error().unwrap()), read))
}

fn wait(latch: Outcome) -> Task<impl Future<Output = usize>> {
    Task::start(async move {
        let has_value = latch.wait().await.is_ok();
        let number = winner(&latch).expect("a wait has ended, and the latch is closed");
        assert_eq!(has_value, number == 0);
        number
    })
}

#[test]
fn finishing_races_the_first_poll() {
    for number in [0, 1] {
        model(move || {
            let (promise, latch, live) = new();
            let (task, has_won) =
                race(with!(latch => wait(latch)), caller(number, &promise, &live));
            assert_eq!((task.finish(), has_won), (number, true));
        });
    }
}

#[test]
fn finishing_races_a_new_waker() {
    model(|| {
        let (promise, latch, live) = new();
        let task = wait(latch.clone());
        let (task, _) = race(move || task.swap_waker(), caller(0, &promise, &live));
        assert_eq!(task.finish(), 0);
    });
}

#[test]
fn finishing_races_a_timeout() {
    model(|| {
        let (promise, latch) = ResultLatch::<Data>::new();
        let task = Task::start(latch.clone().wait_owned().timeout_with(second_poll()));
        let give_up = move || {
            if let Ok(result) = task.polled().finish() {
                assert_eq!(result.unwrap().get(), 1);
            }
        };
        let data = Data::default();
        race(give_up, move || {
            data.bump();
            promise.finish(Ok(data));
        });
    });
}

#[test]
fn once_get_has_seen_it_open_a_wait_is_ready_at_its_first_poll() {
    model(|| {
        let (promise, latch, live) = new();
        let look = with!(latch => {
            let is_open = winner(&latch).is_some();
            assert!(!is_open || wait(latch).output == Some(0));
        });
        race(look, caller(0, &promise, &live));
    });
}

#[test]
fn two_callers_race_and_the_latch_keeps_one_result() {
    model(|| {
        let (promise, latch, live) = new();
        let task = wait(latch.clone());
        let (first_won, second_won) = race(caller(0, &promise, &live), caller(1, &promise, &live));
        assert_ne!(first_won, second_won);
        assert_eq!(task.finish(), usize::from(second_won));
        assert_eq!(Arc::strong_count(&live), 2);
        drop((promise, latch));
        assert_eq!(Arc::strong_count(&live), 1);
    });
}

#[test]
fn two_callers_race_a_wait() {
    model_within(2, || {
        let (promise, latch, live) = new();
        let first = caller(0, &promise, &live);
        let second = caller(1, &promise, &live);
        let (task, (_, second_won)) =
            race(with!(latch => wait(latch)), move || race(first, second));
        assert_eq!(task.finish(), usize::from(second_won));
    });
}

#[test]
fn finishing_races_the_drop_of_the_last_handle() {
    for is_waiting in [false, true] {
        model(move || {
            let (promise, latch, live) = new();
            let task = is_waiting.then(|| wait(latch.clone()));
            let ((), has_won) = race(move || drop((task, latch)), caller(0, &promise, &live));
            assert!(has_won);
            drop(promise);
            assert_eq!(Arc::strong_count(&live), 1);
        });
    }
}

#[test]
fn losing_the_promise_races_the_first_poll_and_publishes_the_work() {
    model(|| {
        let (promise, latch) = ResultLatch::<()>::new();
        let data = Data::default();
        let wait = with!(latch, data => Task::start(async move {
            let failure = latch.wait().await.unwrap_err();
            assert_eq!(data.get(), 1);
            failure
        }));
        let lose = move || {
            data.bump();
            drop(promise);
        };
        let (task, ()) = race(wait, lose);
        assert_eq!(task.finish().reason(), &Reason::Abandoned);
    });
}
