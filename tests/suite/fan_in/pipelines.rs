//! A `FanIn` that takes results out while it issues tickets: limits, order, polling and streams.

use super::{Numbers, with_tickets};
use crate::support::probe::Probe;
use crate::support::{Pending, drain, now, panic_of, poll, size, watchdog};
use futures::StreamExt;
use futures::stream::{FusedStream, Stream};
use latchwork::{Cancelled, Latch, Reason};
use std::cell::RefCell;
use std::future::{pending, poll_fn, ready};
use std::task::Poll;

#[test]
fn a_limit_gives_the_first_failure_before_more_jobs_start() {
    let _watchdog = watchdog();
    let started = RefCell::new(Vec::new());
    let jobs = Pending::new(Box::pin(async {
        let mut numbers = Numbers::new();
        for _ in 0..1_000 {
            numbers.pending_below(4).await?;
            started.borrow_mut().push(numbers.ticket());
        }
        numbers.all().await
    }));
    let first = started.borrow_mut().remove(0);
    first.finish(Err("down"));
    assert_eq!(jobs.finish().unwrap_err().into_reason(), Reason::Error("down"));
    assert_eq!(started.borrow().len(), 3);
    assert!(started.borrow().iter().all(|ticket| ticket.is_cancelled()));
}

#[test]
fn a_limit_wakes_only_when_there_is_room_and_leaves_the_values() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c, _late]) = with_tickets::<usize, (), 4>();
    let mut room = Pending::new(numbers.pending_below(2));
    c.finish(Ok(2));
    a.finish(Ok(0));
    room.assert_asleep();
    b.finish(Ok(1));
    assert_eq!(room.finish(), Ok(()));
    assert_eq!(drain(&mut numbers), [Ok(2), Ok(0), Ok(1)]);
}

#[test]
fn a_limit_takes_out_one_failure_at_a_time_room_or_not() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, _late]) = with_tickets::<(), (), 3>();
    drop((b, a));
    assert_eq!(now(numbers.pending_below(1).unless(ready(()))), Err(Cancelled));
    assert_eq!(now(numbers.pending_below(1)).unwrap_err().index(), 1);
    assert_eq!(now(numbers.pending_below(usize::MAX)).unwrap_err().index(), 0);
    assert_eq!((now(numbers.pending_below(usize::MAX)), numbers.len()), (Ok(()), 1));
}

#[test]
fn a_loop_that_always_has_room_starts_no_job_after_its_stop_signal() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let stop = Latch::new(3);
    for job in 0..200 {
        let Ok(room) = now(numbers.pending_below(8).unless(stop.wait())) else { break };
        room.unwrap();
        numbers.ticket().finish(Ok(job));
        stop.count_down();
    }
    assert_eq!(now(numbers.all()), Ok(vec![0, 1, 2]));
}

#[test]
fn a_limit_of_zero_panics_and_loses_nothing() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    numbers.ticket().finish(Ok(7));
    assert!(panic_of(|| drop(numbers.pending_below(0))).contains("a limit of 0"));
    assert_eq!(drain(&mut numbers), [Ok(7)]);
}

#[test]
fn in_order_sleeps_through_later_tickets_and_gives_a_failure_in_its_turn() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c]) = with_tickets();
    let mut next = Pending::new(numbers.next_in_order());
    c.finish(Ok(2));
    b.finish(Err("down"));
    next.assert_asleep();
    a.finish(Ok(0));
    assert_eq!(next.finish(), Some(Ok(0)));
    assert_eq!(now(numbers.next_in_order()).unwrap().unwrap_err().index(), 1);
    assert_eq!([now(numbers.next_in_order()), now(numbers.next_in_order())], [Some(Ok(2)), None]);
}

/// Quadratic work at this size would not end before the watchdog does.
#[test]
fn a_million_tickets_that_finish_in_reverse_come_out_in_order() {
    let _watchdog = watchdog();
    const TICKETS: usize = size(1_000_000);
    let mut numbers = Numbers::new();
    let tickets: Vec<_> = (0..TICKETS).map(|_| numbers.ticket()).collect();
    for (index, ticket) in tickets.into_iter().enumerate().rev() {
        drop(Pending::new(numbers.next_in_order()));
        ticket.finish(Ok(index));
    }
    (0..TICKETS).for_each(|index| assert_eq!(now(numbers.next_in_order()), Some(Ok(index))));
    assert!(numbers.is_empty());
}

/// Every worker that a cancel stops is one more failure, so this loop cancels once for each.
#[test]
fn cancelling_at_each_of_a_million_failures_is_not_quadratic() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    (0..size(1_000_000)).for_each(|_| drop(numbers.ticket()));
    while let Some(Err(_)) = now(numbers.next_finished()) {
        numbers.cancel();
    }
    assert!(numbers.is_empty());
}

fn poll_next(numbers: &mut Numbers, probe: &Probe) -> Poll<Option<usize>> {
    let polled = poll(&mut poll_fn(|cx| numbers.poll_next_finished(cx)), &probe.waker());
    polled.map(|next| next.map(Result::unwrap))
}

#[test]
fn polling_keeps_the_latest_waker_across_calls_that_do_not_wait() {
    let _watchdog = watchdog();
    let (mut numbers, [early, _late]) = with_tickets();
    let old = Probe::new();
    let new = Probe::new();
    early.finish(Ok(0));
    assert_eq!(poll_next(&mut numbers, &old), Poll::Ready(Some(0)));
    assert!(
        poll_next(&mut numbers, &old).is_pending() && poll_next(&mut numbers, &new).is_pending()
    );
    assert_eq!((numbers.len(), numbers.pending().len()), (1, 1));
    assert_eq!(numbers.try_next_finished(), None);
    let later = numbers.ticket();
    assert_eq!((old.held(), new.held(), new.wakes()), (0, 1, 0));
    later.finish(Ok(2));
    assert_eq!((old.wakes(), new.wakes()), (0, 1));
    assert_eq!(poll_next(&mut numbers, &new), Poll::Ready(Some(2)));
    assert!(poll_next(&mut numbers, &new).is_pending());
    numbers.detach();
    assert_eq!(new.held(), 0);
}

#[test]
fn a_stream_gives_results_as_they_come_and_then_stays_ended() {
    let _watchdog = watchdog();
    let (numbers, [a, b]) = with_tickets::<usize, (), 2>();
    let mut stream = numbers.into_stream();
    assert_eq!(stream.size_hint(), (2, Some(2)));
    let next = Pending::new(stream.next());
    b.finish(Ok(1));
    drop(a);
    assert_eq!(next.finish(), Some(Ok(1)));
    assert_eq!(now(stream.next()).unwrap().unwrap_err().index(), 0);
    assert!(!stream.is_terminated());
    assert_eq!([now(stream.next()), now(stream.next())], [None, None]);
    assert!(stream.is_terminated());
}

#[test]
fn dropping_a_stream_cancels_the_workers() {
    let _watchdog = watchdog();
    let (numbers, [ticket]) = with_tickets::<(), (), 1>();
    let mut run = Pending::new(ticket.run(pending()));
    let stream = numbers.into_stream();
    run.assert_asleep();
    drop(stream);
    run.finish();
}
