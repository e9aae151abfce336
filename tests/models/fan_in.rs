use super::{Data, Task, model, model_within, race, second_poll, with};
use crate::{Failure, FanIn, Reason, Ticket};
use core::future::pending;
use std::sync::Arc;
use std::vec::Vec;

/// A result that shows whether the worker's writes can be seen, and how often it was dropped.
struct Value {
    written: Data,
    _counted: Arc<()>,
}

impl Drop for Value {
    fn drop(&mut self) {
        assert_eq!(self.written.get(), 1);
    }
}

type Values = FanIn<Value, ()>;

fn succeed(ticket: Ticket<Value, ()>, live: &Arc<()>) -> impl FnOnce() + Send + use<> {
    let value = Value { written: Data::default(), _counted: live.clone() };
    move || {
        value.written.bump();
        ticket.finish(Ok(value));
    }
}

fn issue<const N: usize>() -> (Values, [Ticket<Value, ()>; N], Arc<()>) {
    let mut values = Values::new();
    let tickets = core::array::from_fn(|_| values.ticket());
    (values, tickets, Arc::new(()))
}

/// Waits for `all`, and gives the number of values.
async fn all(mut values: Values) -> Result<usize, Failure<()>> {
    values.all().await.map(|values| values.len())
}

#[test]
fn finishing_races_the_first_poll() {
    model(|| {
        let (values, [ticket], live) = issue();
        let (task, ()) = race(move || Task::start(all(values)), succeed(ticket, &live));
        assert_eq!(task.finish(), Ok(1));
        assert_eq!(Arc::strong_count(&live), 1);
    });
}

#[test]
fn a_failure_races_the_first_poll() {
    model(|| {
        let (values, [failing, _late], _) = issue();
        let (task, ()) = race(move || Task::start(all(values)), move || drop(failing));
        assert_eq!(task.finish().unwrap_err().into_reason(), Reason::Abandoned);
    });
}

#[test]
fn finishing_races_a_new_waker() {
    model(|| {
        let (values, [ticket], live) = issue();
        let task = Task::start(all(values));
        let (task, ()) = race(move || task.swap_waker(), succeed(ticket, &live));
        assert_eq!(task.finish(), Ok(1));
    });
}

#[test]
fn the_ticket_that_wakes_the_owner_shows_it_the_others() {
    model(|| {
        let (values, [a, b], live) = issue();
        let (mut task, a, b) = (Task::start(all(values)), succeed(a, &live), succeed(b, &live));
        let owner = move || {
            task.poll();
            task.run();
            task
        };
        let (task, _) = race(owner, move || race(a, b));
        assert_eq!(task.finish(), Ok(2));
    });
}

#[test]
fn a_success_and_a_failure_race_a_quorum() {
    for needed in [1, 2] {
        model_within(2, move || {
            let (mut values, [good, bad], live) = issue();
            let quorum = async move { values.at_least(needed).await.is_ok() };
            let good = succeed(good, &live);
            let (task, _) =
                race(move || Task::start(quorum), move || race(good, move || drop(bad)));
            assert_eq!(task.finish(), needed == 1);
        });
    }
}

#[test]
fn two_results_race_two_waits() {
    model(|| {
        let (mut values, [a, b], live) = issue();
        let both = async move {
            let first = values.next_finished().await;
            first.into_iter().chain(values.next_finished().await).count()
        };
        let (a, b) = (succeed(a, &live), succeed(b, &live));
        let (task, _) = race(move || Task::start(both), move || (a(), b()));
        assert_eq!(task.finish(), 2);
    });
}

#[test]
fn finishing_races_giving_up() {
    model(|| {
        let (mut values, [ticket], live) = issue();
        let mut task = Task::start(async move {
            let taken = values.settled().or_cancel(second_poll()).await.unwrap_or(Vec::new());
            taken.len() + values.settled().await.len()
        });
        let (task, ()) = race(move || (task.poll(), task).1, succeed(ticket, &live));
        assert_eq!(task.finish(), 1);
    });
}

#[test]
fn finishing_races_the_owners_drop() {
    model(|| {
        let (values, [ticket, late], live) = issue();
        let task = Task::start(all(values));
        race(move || drop(task), succeed(ticket, &live));
        // `late` keeps the slots alive, so they cannot be what dropped the result.
        assert_eq!(Arc::strong_count(&live), 1);
        assert!(late.is_cancelled());
    });
}

#[test]
fn finishing_races_cancel() {
    model(|| {
        let ((values, [ticket], live), before) = (issue(), Data::default());
        let owner = with!(before => {
            before.bump();
            values.cancel();
            Task::start(all(values))
        });
        let worker = with!(live => {
            assert!(!ticket.is_cancelled() || before.get() == 1);
            succeed(ticket, &live)();
        });
        assert_eq!(race(owner, worker).0.finish(), Ok(1));
    });
}

#[test]
fn starting_work_races_cancel() {
    model(|| {
        let (values, [ticket], _) = issue();
        let owner = move || (values.cancel(), Task::start(all(values))).1;
        let (owner, run) = race(owner, move || Task::start(ticket.run(pending())));
        run.finish();
        assert_eq!(owner.finish().unwrap_err().into_reason(), Reason::Abandoned);
    });
}
