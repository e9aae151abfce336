//! `FanIn` with wakers, work and results that panic, block or call back in.

use super::{only_reason, with_tickets};
use crate::support::drops::{OnDrop, on_drop};
use crate::support::probe::{Probe, Step};
use crate::support::{Pending, drain, fail, now, panic_of, poll, size_or, until, watchdog};
use latchwork::{FanIn, Latch, Reason};
use std::future::pending;
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll};
use std::{mem, thread};

/// Work that owns something until it is dropped, even after it has returned.
struct Work<'a, T> {
    poll: fn() -> Poll<Result<T, ()>>,
    _owned: OnDrop<'a>,
}

impl<T> Future for Work<'_, T> {
    type Output = Result<T, ()>;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Self::Output> {
        (self.poll)()
    }
}

#[derive(Clone, Copy, Debug)]
enum Ending {
    Returns,
    Panics,
    Cancelled,
    Aborted,
    NeverPolled,
}

const ENDINGS: [Ending; 5] =
    [Ending::Returns, Ending::Panics, Ending::Cancelled, Ending::Aborted, Ending::NeverPolled];

/// Runs work that calls `dropped` when it is dropped. Gives the result, and any panic's text.
fn run_to(ending: Ending, dropped: fn(&FanIn<(), ()>)) -> (Result<(), Reason<()>>, Option<String>) {
    let (mut fan_in, [ticket]) = with_tickets();
    let poll = match ending {
        Ending::Returns => || Poll::Ready(Ok(())),
        Ending::Panics => || fail("in poll"),
        _ => || Poll::Pending,
    };
    let mut run = Some(ticket.run(Work { poll, _owned: on_drop(|| dropped(&fan_in)) }));
    match ending {
        Ending::Returns | Ending::Panics => now(run.as_mut().unwrap()),
        Ending::Cancelled => {
            let started = Pending::new(run.as_mut().unwrap());
            fan_in.cancel();
            started.finish();
        }
        Ending::Aborted => drop(Pending::new(run.take().unwrap())),
        Ending::NeverPolled => drop(run.take()),
    }
    // An executor may keep the future for a long time after its last poll.
    assert_eq!(fan_in.pending().len(), 0, "{ending:?} was not reported");
    drop(run);
    let Err(failure) = fan_in.try_next_finished().unwrap() else { return (Ok(()), None) };
    let text = failure.panic_message().map(String::from);
    (Err(failure.into_reason()), text)
}

#[test]
fn run_drops_its_work_before_the_owner_can_see_the_result() {
    let _watchdog = watchdog();
    static IN_TIME: AtomicUsize = AtomicUsize::new(0);
    for ending in ENDINGS {
        let expected = match ending {
            Ending::Returns => (Ok(()), None),
            Ending::Panics => (Err(Reason::Panicked), Some("in poll".to_owned())),
            Ending::Cancelled => (Err(Reason::Cancelled), None),
            Ending::Aborted | Ending::NeverPolled => (Err(Reason::Abandoned), None),
        };
        assert_eq!(
            run_to(ending, |fan_in| _ = IN_TIME.fetch_add(fan_in.pending().len(), Relaxed)),
            expected
        );
        assert_eq!(IN_TIME.swap(0, Relaxed), 1, "{ending:?}");
    }
}

#[test]
fn work_whose_drop_panics_is_reported_as_panicked() {
    let _watchdog = watchdog();
    for ending in ENDINGS {
        let first = if matches!(ending, Ending::Panics) { "in poll" } else { "in drop" };
        let outcome = run_to(ending, |_| fail("in drop"));
        assert_eq!(outcome, (Err(Reason::Panicked), Some(first.to_owned())), "{ending:?}");
    }
}

#[test]
fn results_whose_drop_panics_cost_no_other_its_drop() {
    let _watchdog = watchdog();
    for owner_panics in [false, true] {
        let drops = AtomicUsize::new(0);
        let result = || {
            on_drop(|| {
                drops.fetch_add(1, Relaxed);
                fail("result")
            })
        };
        let (mut fan_in, [a, b, c, d, late, later]) = with_tickets();
        a.finish(Ok(result()));
        b.finish(Err(result()));
        // Two results have been collected, and two have not.
        drop(Pending::new(fan_in.settled()));
        c.finish(Ok(result()));
        d.finish(Err(result()));
        let first = panic_of(move || {
            let _fan_in = fan_in;
            if owner_panics {
                fail("owner");
            }
        });
        assert_eq!(first, if owner_panics { "owner" } else { "result" });
        assert_eq!(drops.load(Relaxed), 4);
        // A worker drops a result that nobody wants, and that panic does not reach it.
        late.finish(Ok(result()));
        let unwinding = || {
            let _finishes = on_drop(|| later.finish(Ok(result())));
            fail("worker")
        };
        assert_eq!((panic_of(unwinding).as_str(), drops.load(Relaxed)), ("worker", 6));
    }
}

#[test]
fn a_result_whose_drop_blocks_holds_up_no_worker() {
    let _watchdog = watchdog();
    let blocked = Latch::new(1);
    let go_on = Latch::new(1);
    let (fan_in, [early, late]) = with_tickets::<_, (), 2>();
    early.finish(Ok(on_drop(|| {
        blocked.count_down();
        go_on.wait_blocking();
    })));
    thread::scope(|scope| {
        scope.spawn(|| drop(fan_in));
        blocked.wait_blocking();
        assert!(late.is_cancelled());
        late.finish(Ok(on_drop(|| _ = go_on.count_down())));
        assert!(go_on.is_open());
    });
}

#[test]
fn a_new_waker_replaces_the_old_and_a_dropped_wait_releases_it() {
    let _watchdog = watchdog();
    let (mut fan_in, [a, b]) = with_tickets::<u8, (), 2>();
    let mut next = Pending::new(fan_in.next_finished());
    let old = mem::replace(&mut next.probe, Probe::new());
    next.assert_asleep();
    assert_eq!(old.held(), 0);
    a.finish(Ok(0));
    assert_eq!((next.finish(), old.wakes()), (Some(Ok(0)), 0));
    drop(Pending::with(fan_in.all(), old.clone()));
    assert_eq!(old.held(), 0);
    b.finish(Ok(1));
    assert_eq!(old.wakes(), 0);
}

#[test]
fn a_forgotten_wait_keeps_its_waker_no_longer_than_the_fan_in() {
    let _watchdog = watchdog();
    let (mut fan_in, [_ticket]) = with_tickets::<(), (), 1>();
    let Pending { future, probe } = Pending::new(fan_in.all());
    mem::forget(future);
    drop(fan_in);
    assert_eq!(probe.held(), 0);
}

#[test]
fn after_a_waker_panics_in_clone_or_drop_the_next_is_woken() {
    let _watchdog = watchdog();
    for step in [Step::Clone, Step::Drop] {
        let (mut fan_in, [ticket]) = with_tickets::<u8, (), 1>();
        let mut all = fan_in.all();
        let bad = Probe::new().on(step, || fail("waker"));
        let swap = || [&bad, &Probe::new()].map(|probe| poll(&mut all, &probe.waker()));
        assert_eq!(panic_of(swap), "waker");
        let all = Pending::new(all);
        ticket.finish(Ok(7));
        assert_eq!(all.finish(), Ok(vec![7]));
    }
}

#[test]
fn a_waker_that_panics_as_the_wait_ends_loses_no_result() {
    let _watchdog = watchdog();
    for step in [Step::Wake, Step::Drop] {
        let (mut fan_in, [ticket]) = with_tickets::<u8, (), 1>();
        let all = Pending::with(fan_in.all(), Probe::new().on(step, || fail("waker")));
        assert_eq!(panic_of(move || (ticket.finish(Ok(7)), all.finish())), "waker");
        assert_eq!(drain(&mut fan_in), [Ok(7)]);
    }
}

#[test]
fn a_waker_that_panics_under_a_panicking_worker_does_not_abort() {
    let _watchdog = watchdog();
    let (mut fan_in, [ticket]) = with_tickets::<(), (), 1>();
    let all = Pending::with(fan_in.all(), Probe::new().on(Step::Wake, || fail("waker")));
    let worker = move || {
        let _ticket = ticket;
        fail("worker")
    };
    assert_eq!(panic_of(worker), "worker");
    drop(all);
    assert_eq!(only_reason(&mut fan_in), Reason::Panicked);
}

#[test]
fn a_waker_whose_drop_panics_under_a_panicking_owner_does_not_abort() {
    let _watchdog = watchdog();
    let (mut fan_in, [ticket]) = with_tickets::<u8, (), 1>();
    let owner = || {
        let _all = Pending::with(fan_in.all(), Probe::new().on(Step::Drop, || fail("waker")));
        fail("owner")
    };
    assert_eq!(panic_of(owner), "owner");
    ticket.finish(Ok(7));
    assert_eq!(drain(&mut fan_in), [Ok(7)]);
}

#[test]
fn a_forgotten_wait_for_a_cancel_whose_waker_panics_loses_no_result() {
    let _watchdog = watchdog();
    let (mut fan_in, tickets) = with_tickets::<usize, (), 20>();
    let probe = Probe::new().on(Step::Drop, || fail("waker"));
    mem::forget(Pending::with(tickets[0].cancelled(), probe.clone()).future);
    tickets.into_iter().zip(0..).for_each(|(ticket, index)| ticket.finish(Ok(index)));
    assert_eq!((now(fan_in.all()), probe.held()), (Ok((0..20).collect()), 0));
}

#[test]
fn a_waker_may_finish_a_ticket_from_clone_or_drop() {
    let _watchdog = watchdog();
    for step in [Step::Clone, Step::Drop] {
        let (mut fan_in, [ticket]) = with_tickets::<u8, (), 1>();
        let mut all = fan_in.all();
        let reentrant = Probe::new().on(step, || ticket.finish(Ok(7)));
        let mut polls = [reentrant, Probe::new()].into_iter().map(|by| poll(&mut all, &by.waker()));
        assert_eq!(polls.find(Poll::is_ready), Some(Poll::Ready(Ok(vec![7]))));
    }
}

#[test]
fn a_waker_may_drop_the_owner_when_it_is_woken() {
    let _watchdog = watchdog();
    let (mut fan_in, [first, second]) = with_tickets::<u8, (), 2>();
    let Pending { future, probe } = Pending::new(Box::pin(async move { fan_in.all().await }));
    probe.on(Step::Wake, || drop(future));
    first.finish(Err(()));
    assert!(second.is_cancelled());
    assert_eq!(probe.held(), 0);
}

#[test]
fn a_blocked_waker_holds_up_neither_the_owner_nor_other_tickets() {
    let _watchdog = watchdog();
    static GO_ON: Latch = Latch::new(1);
    let (mut fan_in, [first, second]) = with_tickets::<u8, (), 2>();
    let blocks = Probe::new().on(Step::Wake, || GO_ON.wait_blocking());
    let Pending { future, probe } = Pending::with(fan_in.next_finished(), blocks);
    let worker = thread::spawn(|| first.finish(Ok(0)));
    until(|| probe.wakes() == 1);
    assert_eq!(now(future), Some(Ok(0)));
    let next = Pending::new(fan_in.next_finished());
    second.finish(Ok(1));
    assert_eq!(next.finish(), Some(Ok(1)));
    GO_ON.count_down();
    worker.join().unwrap();
}

#[test]
fn cancel_wakes_every_worker_past_wakers_that_panic_or_call_back() {
    let _watchdog = watchdog();
    const WORKERS: usize = size_or(200, 12);
    let (fan_in, tickets) = with_tickets::<(), (), WORKERS>();
    let fan_in = Arc::new(fan_in);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let runs = tickets.map(|ticket| {
        let fan_in = fan_in.clone();
        let seen = seen.clone();
        let hook = move || {
            seen.lock().unwrap().push(fan_in.pending().len());
            fail("waker")
        };
        Pending::with(ticket.run(pending()), Probe::new().on(Step::Wake, hook))
    });
    assert_eq!(panic_of(|| fan_in.cancel()), "waker");
    assert_eq!(*seen.lock().unwrap(), [WORKERS; WORKERS]);
    runs.into_iter().for_each(Pending::finish);
}

#[test]
fn wakers_that_cancel_again_do_not_nest() {
    let _watchdog = watchdog();
    let (fan_in, tickets) = with_tickets::<(), (), 20>();
    let fan_in = Arc::new(fan_in);
    let depth = Arc::new(AtomicUsize::new(0));
    let runs = tickets.map(|ticket| {
        let fan_in = fan_in.clone();
        let depth = depth.clone();
        let hook = move || {
            assert_eq!(depth.fetch_add(1, Relaxed), 0, "one waker ran inside another");
            fan_in.cancel();
            depth.fetch_sub(1, Relaxed);
        };
        Pending::with(ticket.run(pending()), Probe::new().on(Step::Wake, hook))
    });
    fan_in.cancel();
    runs.into_iter().for_each(Pending::finish);
}
