use super::{Data, Task, Value, model, model_within, race, second_poll, with};
use crate::cell::TakeOnce;
use crate::{Failure, FanIn, Reason, Ticket};
use core::future::{pending, poll_fn};
use core::sync::atomic::Ordering::{Acquire, Release};
use core::task::Poll;
use std::sync::Arc;
use std::vec::Vec;

type Values = FanIn<Value, ()>;

fn succeed(ticket: Ticket<Value, ()>, live: &Arc<()>) -> impl FnOnce() + Send + use<> {
    let value = Value::new(live);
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
    model_within(2, || {
        let (values, [a, b], live) = issue();
        let mut task = Task::start(all(values));
        let a = succeed(a, &live);
        let b = succeed(b, &live);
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
        let a = succeed(a, &live);
        let b = succeed(b, &live);
        let workers = move || {
            a();
            b();
        };
        let (task, ()) = race(move || Task::start(both), workers);
        assert_eq!(task.finish(), 2);
    });
}

#[test]
fn finishing_races_giving_up() {
    model(|| {
        let (mut values, [ticket], live) = issue();
        let task = Task::start(async move {
            let taken = values.settled().timeout_with(second_poll()).await.unwrap_or(Vec::new());
            taken.len() + values.settled().await.len()
        });
        let (task, ()) = race(move || task.polled(), succeed(ticket, &live));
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
        let (values, [ticket], live) = issue();
        let before = Data::default();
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

fn cancel_and_wait(values: Values) -> Task<impl Future<Output = Result<usize, Failure<()>>>> {
    values.cancel();
    Task::start(all(values))
}

#[test]
fn starting_work_races_cancel() {
    model(|| {
        let (values, [ticket], _) = issue();
        let owner = move || cancel_and_wait(values);
        let (owner, run) = race(owner, move || Task::start(ticket.run(pending())));
        run.finish();
        assert_eq!(owner.finish().unwrap_err().into_reason(), Reason::Cancelled);
    });
}

#[test]
fn a_ticket_that_has_seen_the_cancel_is_cancelled_and_not_lost() {
    model(|| {
        let (values, [ticket], _) = issue();
        let owner = move || cancel_and_wait(values);
        // The closure drops the ticket after it has looked.
        let (owner, has_seen) = race(owner, move || ticket.is_cancelled());
        let reason = owner.finish().unwrap_err().into_reason();
        assert!(reason == Reason::Cancelled || (!has_seen && reason == Reason::Abandoned));
    });
}

/// The first ticket may be between reading the first wait's goal and counting towards it when the
/// second wait sets the same goal.
#[test]
fn a_ticket_that_is_slow_to_count_costs_the_next_wait_no_wake_up() {
    model(|| {
        let (mut values, [slow, later], live) = issue();
        let task = Task::start(async move {
            let first = values.next_finished().await;
            first.into_iter().chain(values.next_finished().await).count()
        });
        let (mut task, ()) = race(move || task.polled(), succeed(slow, &live));
        assert!(!task.run());
        succeed(later, &live)();
        assert_eq!(task.finish(), 2);
    });
}

#[test]
fn two_tickets_race_a_limit() {
    for limit in [1, 2] {
        model(move || {
            let (mut values, [a, b], live) = issue();
            let room = async move { values.pending_below(limit).await.map(|()| values.len()) };
            let a = succeed(a, &live);
            let b = succeed(b, &live);
            let owner = move || {
                let task = Task::start(room);
                a();
                task
            };
            let (task, ()) = race(owner, b);
            assert_eq!(task.finish(), Ok(2));
        });
    }
}

#[test]
fn a_failure_races_a_limit_that_has_no_room() {
    model(|| {
        let (mut values, [_late, failing], _) = issue();
        let room = async move { values.pending_below(1).await };
        let (task, ()) = race(move || Task::start(room), move || drop(failing));
        assert_eq!(task.finish().unwrap_err().index(), 1);
    });
}

#[test]
fn each_ticket_races_its_wait_in_order() {
    model_within(2, || {
        let (mut values, [a, b], live) = issue();
        let both = async move {
            let first = values.next_in_order().await.map(|result| result.is_ok());
            (first, values.next_in_order().await.map(|result| result.is_ok()))
        };
        let (mut task, ()) = race(move || Task::start(both), succeed(a, &live));
        assert!(!task.run());
        let (task, ()) = race(move || task.polled(), move || drop(b));
        assert_eq!(task.finish(), (Some(true), Some(false)));
    });
}

#[test]
fn finishing_races_pending() {
    model(|| {
        let (values, [a, b], live) = issue();
        succeed(a, &live)();
        let owner = move || (values.pending().map(|(index, _)| index).collect::<Vec<_>>(), values);
        let ((late, _), ()) = race(owner, succeed(b, &live));
        assert!(late.is_empty() || late == [1]);
    });
}

#[test]
fn try_next_finished_does_not_use_up_the_wake_up_of_a_kept_waker() {
    model(|| {
        let (mut values, [a, _late], live) = issue();
        let mut polled = false;
        // The second poll takes the result behind the back of the first.
        let task = Task::start(poll_fn(move |cx| {
            if core::mem::replace(&mut polled, true) {
                return Poll::Ready((values.try_next_finished(), core::mem::take(&mut values)));
            }
            assert!(values.poll_next_finished(cx).is_pending());
            Poll::Pending
        }));
        let (task, ()) = race(move || task.polled(), succeed(a, &live));
        assert!(task.woken_at().is_some());
    });
}

#[test]
fn a_summary_lists_each_of_two_racing_workers_once() {
    model_within(2, || {
        let (mut values, [good, bad], live) = issue();
        let good = succeed(good, &live);
        let owner = move || (values.take_summary(), values);
        let ((first, mut values), _) = race(owner, move || race(good, move || drop(bad)));
        assert_eq!(values.len(), first.unfinished.len());

        let second = values.take_summary();
        assert_eq!(first.succeeded.len() + second.succeeded.len(), 1);
        assert_eq!(first.failed.len() + second.failed.len(), 1);
        let mut late: Vec<_> = second.succeeded.iter().map(|success| success.index()).collect();
        late.extend(second.failed.iter().map(Failure::index));
        assert!(first.unfinished.iter().map(|worker| worker.index()).eq(late));
    });
}

/// How the owner lets its workers know, or does not.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    Cancel,
    Detach,
    Drop,
}

impl Ending {
    const ALL: [Self; 3] = [Self::Cancel, Self::Detach, Self::Drop];

    fn apply(self, values: Values) -> Option<Values> {
        match self {
            Self::Cancel => return Some(values).inspect(Values::cancel),
            Self::Detach => values.detach(),
            Self::Drop => drop(values),
        }
        None
    }
}

/// Work that succeeds at its third poll, and leaves it to the model to poll it.
fn third_poll(live: &Arc<()>) -> impl Future<Output = Result<Value, ()>> + use<> {
    let counted = live.clone();
    async move {
        second_poll().await;
        second_poll().await;
        let value = Value::new(&counted);
        value.written.bump();
        Ok(value)
    }
}

/// The racing step is the worker's first poll, a change of waker, or the poll that finishes.
#[test]
fn each_ending_races_each_step_of_a_worker() {
    for (ending, step) in Ending::ALL.into_iter().flat_map(|end| [(end, 1), (end, 2), (end, 3)]) {
        model(move || {
            let (values, [ticket], live) = issue();
            let before = Data::default();
            let mut run = Task::new(ticket.run(third_poll(&live)));
            (1..step).for_each(|_| assert!(!run.poll()));
            let owner = with!(before => {
                before.bump();
                ending.apply(values)
            });
            let worker = move || {
                let run = run.swap_waker();
                assert!(step == 3 || run.output.is_none() || before.get() == 1);
                run
            };
            let (values, mut run) = race(owner, worker);
            if ending == Ending::Detach {
                assert_eq!(run.woken_at(), None);
                (step..3).for_each(|_| _ = run.poll());
            }
            run.finish();
            if let Some(values) = values {
                let outcome = Task::start(all(values)).finish();
                assert!(step == 3 || outcome.unwrap_err().into_reason() == Reason::Cancelled);
            }
            assert_eq!(Arc::strong_count(&live), 1);
        });
    }
}

#[test]
fn two_cancels_race_for_a_workers_waker() {
    model(|| {
        let (values, [ticket], _) = issue();
        let values = Arc::new(values);
        let run = Task::start(ticket.run(pending()));
        race(with!(values => values.cancel()), with!(values => values.cancel()));
        run.finish();
    });
}

#[test]
fn waiting_for_a_cancel_races_it() {
    model(|| {
        let (values, [ticket], _) = issue();
        let wait = async move { ticket.cancelled().await };
        let ((), task) = race(move || drop(values), move || Task::start(wait));
        task.finish();
    });
}

/// A task's handle. Dropping it reads `made`, so loom checks that the handle has been passed safely
/// to whichever thread drops it.
struct Handle {
    made: Data,
    _counted: Arc<()>,
}

impl Drop for Handle {
    fn drop(&mut self) {
        assert_eq!(self.made.get(), 1);
    }
}

/// Spawns a task that has `handle`, and that finishes at its next poll.
fn spawn_nearly_done(
    values: &mut Values,
    handle: Handle,
    live: &Arc<()>,
) -> Task<impl Future<Output = ()> + use<>> {
    let mut spawned = None;
    let spawner = |task| {
        spawned = Some(Task::start(task));
        handle
    };
    values.spawn(spawner, third_poll(live));
    let mut task = spawned.unwrap();
    assert!(!task.poll());
    task
}

#[test]
fn each_ending_races_a_spawned_tasks_finish_for_its_handle() {
    for ending in Ending::ALL {
        model(move || {
            let mut values = Values::new();
            let results = Arc::new(());
            let handles = Arc::new(());
            let made = Data::default();
            let handle = Handle { made: made.clone(), _counted: handles.clone() };
            let task = spawn_nearly_done(&mut values, handle, &results);

            let owner = move || {
                made.bump();
                ending.apply(values)
            };
            let (values, task) = race(owner, move || task.polled());
            task.finish();
            drop(values);
            assert_eq!(Arc::strong_count(&handles), 1);
            assert_eq!(Arc::strong_count(&results), 1);
        });
    }
}

/// The late ticket keeps the batch, so freeing the batch cannot be what drops the handle.
#[test]
fn a_task_that_finishes_during_detach_leaves_no_handle_in_its_batch() {
    model(|| {
        let (mut values, [_late], results) = issue();
        let handles = Arc::new(());
        let made = Data::default();
        let handle = Handle { made: made.clone(), _counted: handles.clone() };
        let task = spawn_nearly_done(&mut values, handle, &results);

        let owner = move || {
            made.bump();
            values.detach();
        };
        let ((), task) = race(owner, move || task.polled());
        task.finish();
        assert_eq!(Arc::strong_count(&handles), 1);
    });
}

#[test]
fn two_threads_race_to_take_a_value_once() {
    model(|| {
        let cell = Arc::new(TakeOnce::new(Some(7)));
        let taken = race(with!(cell => cell.take()), with!(cell => cell.take()));
        assert!(matches!(taken, (Some(7), None) | (None, Some(7))));
    });
}

/// The owner hears of the failure by a way of its own, and not through the list.
#[test]
fn a_limit_that_has_room_gives_a_failure_of_which_the_owner_has_heard() {
    model(|| {
        let (mut values, [failing, _late], _) = issue();
        let told = Arc::new(loom::sync::atomic::AtomicBool::new(false));
        let worker = with!(told => {
            drop(failing);
            told.store(true, Release);
        });
        let owner = move || {
            let has_heard = told.load(Acquire);
            let room = Task::start(values.pending_below(10)).finish();
            assert!(room.is_err() || !has_heard);
        };
        race(owner, worker);
    });
}

#[test]
fn work_that_a_cancel_stops_is_always_reported_as_cancelled() {
    model(|| {
        let (values, [ticket], _) = issue();
        let owner = move || {
            values.cancel();
            values
        };
        let (values, run) = race(owner, move || Task::start(ticket.run(pending())));
        run.finish();
        assert!(Task::start(all(values)).finish().unwrap_err().is_cancelled());
    });
}

#[test]
fn a_job_races_cancel() {
    model(|| {
        let mut work = FanIn::<(), ()>::new();
        let runs = Data::default();
        let counter = runs.clone();
        let job = work.ticket().job(move |_| {
            counter.bump();
            Ok(())
        });
        let owner = move || {
            work.cancel();
            Task::start(async move { work.all().await })
        };
        let (owner, ()) = race(owner, job);
        match owner.finish() {
            Ok(_) => assert_eq!(runs.get(), 1),
            Err(failure) => assert!(failure.is_cancelled() && runs.get() == 0),
        }
    });
}
