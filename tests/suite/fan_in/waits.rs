//! What `FanIn`'s waits return and take out, when they wake the owner, and what tickets report.

use super::{Numbers, with_tickets};
use crate::support::probe::{Probe, Step};
use crate::support::{Pending, SHORT, drain, fail, now, panic_of, poll, size, watchdog};
use futures::future::FusedFuture;
use latchwork::*;
use std::cell::Cell;
use std::future::{pending, poll_fn, ready};
use std::sync::Arc;
use std::task::Poll;
use std::thread;
use std::time::Duration;

#[test]
fn with_no_tickets_every_wait_is_ready() {
    let _watchdog = watchdog();
    let mut empty = Numbers::default();
    assert_eq!(now(empty.all()), Ok(vec![]));
    assert_eq!(now(empty.at_least(0)), Ok(vec![]));
    assert_eq!(now(empty.at_least(usize::MAX)).unwrap_err().needed(), usize::MAX);
    assert_eq!((now(empty.settled()), now(empty.next_finished())), (vec![], None));
    assert_eq!((now(empty.pending_below(1)), now(empty.next_in_order())), (Ok(()), None));
    assert!(empty.is_empty() && empty.try_next_finished().is_none());
}

#[test]
fn all_is_woken_by_the_last_success_and_gives_ticket_order() {
    let _watchdog = watchdog();
    let (mut numbers, [first, rest @ ..]) = with_tickets::<usize, (), 200>();
    let mut all = Pending::new(numbers.all());
    rest.into_iter().enumerate().rev().for_each(|(index, ticket)| ticket.finish(Ok(index + 1)));
    all.assert_asleep();
    first.finish(Ok(0));
    assert_eq!(all.finish(), Ok((0..200).collect()));
    assert!(numbers.is_empty());
}

#[test]
fn all_gives_failures_as_they_came_and_keeps_the_rest() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c, d]) = with_tickets();
    let all = Pending::new(numbers.all());
    d.finish(Ok(3));
    c.finish(Err("first"));
    a.finish(Err("second"));
    assert_eq!(all.finish().unwrap_err().reason(), &Reason::Error("first"));
    assert_eq!(now(numbers.all()).unwrap_err().index(), 0);
    let all = Pending::new(numbers.all());
    b.finish(Ok(1));
    assert_eq!(all.finish(), Ok(vec![1, 3]));
}

#[test]
fn at_least_sleeps_through_failures_that_leave_the_quorum_in_reach() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c, d]) = with_tickets();
    let mut quorum = Pending::new(numbers.at_least(2));
    d.finish(Ok(3));
    a.finish(Err("down"));
    quorum.assert_asleep();
    b.finish(Ok(1));
    c.finish(Ok(2));
    assert_eq!(quorum.finish(), Ok(vec![3, 1]));
    assert!(matches!(drain(&mut numbers)[..], [Err(_), Ok(2)]));
}

#[test]
fn at_least_fails_as_soon_as_the_quorum_is_out_of_reach() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c, _late]) = with_tickets();
    let mut quorum = Pending::new(numbers.at_least(3));
    a.finish(Ok(0));
    c.finish(Err("down"));
    quorum.assert_asleep();
    drop(b);
    let error = quorum.finish().unwrap_err();
    assert_eq!(
        error.to_string(),
        "a quorum of 3 is out of reach; ticket 2 failed: down; \
         ticket 1 failed: the work was abandoned"
    );
    assert!(error.into_failures().iter().map(Failure::index).eq([2, 1]));
    assert_eq!(
        now(numbers.at_least(3)).unwrap_err().to_string(),
        "a quorum of 3 is out of reach; there are too few tickets"
    );
    assert_eq!(now(numbers.at_least(1)), Ok(vec![0]));
}

#[test]
fn a_wait_is_not_woken_for_what_an_earlier_one_wanted() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, c]) = with_tickets();
    drop(Pending::new(numbers.at_least(1)));
    drop(Pending::new(numbers.all()));
    let mut settled = Pending::new(numbers.settled());
    a.finish(Ok(0));
    b.finish(Err("down"));
    settled.assert_asleep();
    c.finish(Ok(2));
    assert!(matches!(settled.finish()[..], [Ok(0), Err(_), Ok(2)]));
}

#[test]
fn after_a_timeout_no_result_is_lost_and_pending_names_the_unfinished() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| numbers.named_ticket(name));
    b.finish(Ok(1));
    assert_eq!(numbers.all().timeout(SHORT).block(), Err(TimedOut));
    assert!(numbers.pending().eq([(0, Some("a")), (2, Some("c"))]));
    a.finish(Ok(0));
    assert_eq!(format!("{:?}", numbers.pending()), r#"[(2, Some("c"))]"#);
    assert_eq!(numbers.len(), 3);
    c.finish(Ok(2));
    assert_eq!(numbers.all().timeout(Duration::ZERO).block(), Ok(Ok(vec![0, 1, 2])));
}

#[test]
fn try_next_finished_takes_one_result_in_the_order_of_finishing_and_never_waits() {
    let _watchdog = watchdog();
    let (mut numbers, [a, b, _late]) = with_tickets();
    assert_eq!(numbers.try_next_finished(), None);
    b.finish(Ok(1));
    a.finish(Err("down"));
    assert_eq!(numbers.try_next_finished(), Some(Ok(1)));
    assert_eq!(numbers.len(), 2);
    assert_eq!(numbers.try_next_finished().unwrap().unwrap_err().index(), 0);
    assert_eq!(numbers.try_next_finished(), None);
    assert_eq!(numbers.len(), 1);
}

#[test]
fn under_unless_a_ready_wait_takes_nothing() {
    let _watchdog = watchdog();
    let (mut numbers, [ticket]) = with_tickets::<_, (), 1>();
    let stop = Latch::new(1);
    let Pending { future, probe } = Pending::new(numbers.all().unless(stop.wait()));
    ticket.finish(Ok(7));
    stop.count_down();
    assert_eq!((now(future), probe.held()), (Err(Cancelled), 0));
    assert_eq!(now(numbers.at_least(1).unless(ready(()))), Err(Cancelled));
    assert_eq!(now(numbers.settled().unless(ready(()))), Err(Cancelled));
    assert_eq!(now(numbers.next_finished().unless(ready(()))), Err(Cancelled));
    assert_eq!(now(numbers.next_in_order().unless(ready(()))), Err(Cancelled));
    assert_eq!(drain(&mut numbers), [Ok(7)]);
}

#[test]
fn under_timeout_with_a_result_that_comes_with_the_timer_wins() {
    let _watchdog = watchdog();
    let (mut numbers, [ticket]) = with_tickets::<_, (), 1>();
    let mut gave_up = numbers.all().timeout_with(ready(()));
    let probe = Probe::new();
    assert_eq!(poll(&mut gave_up, &probe.waker()), Poll::Ready(Err(TimedOut)));
    assert_eq!(probe.held(), 0);
    drop(gave_up);
    assert_eq!(now(numbers.all().timeout_with(async { ticket.finish(Ok(7)) })), Ok(Ok(vec![7])));
}

#[test]
fn a_finished_wait_is_terminated_and_panics_if_polled() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let mut run = numbers.ticket().run(ready(Ok(1)));
    let mut all = numbers.all();
    assert!(!run.is_terminated() && !all.is_terminated());
    now(&mut run);
    assert_eq!(now(&mut all), Ok(vec![1]));
    assert!(run.is_terminated() && all.is_terminated());
    assert!(panic_of(|| now(run)).contains("after it had finished"));
    assert!(panic_of(|| now(all)).contains("after it had finished"));
}

#[test]
fn a_ticket_dropped_by_a_panic_is_panicked_and_keeps_its_name() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    numbers.ticket().finish(Ok(0));
    assert_eq!(drain(&mut numbers), [Ok(0)]);
    let ticket = numbers.named_ticket(String::from("parser"));
    let worker = thread::spawn(move || {
        let _ticket = ticket;
        fail("bad input")
    });
    let failure = numbers.all().block().unwrap_err();
    assert_eq!(failure.to_string(), "ticket 1 (parser) failed: the worker panicked");
    assert!(worker.join().is_err());
}

#[test]
fn cancel_reaches_earlier_and_later_tickets_and_loses_no_result() {
    let _watchdog = watchdog();
    let (mut numbers, [earlier]) = with_tickets::<usize, (), 1>();
    let cancelled = Pending::new(earlier.cancelled());
    assert_eq!(now(earlier.cancelled().timeout_with(ready(()))), Err(TimedOut));
    assert_eq!(now(earlier.cancelled().timeout_with(async { numbers.cancel() })), Ok(()));
    cancelled.finish();
    assert_eq!(now(earlier.cancelled().unless(ready(()))), Err(Cancelled));
    earlier.finish(Ok(0));
    for index in 1..100 {
        let later = numbers.ticket();
        assert!(later.is_cancelled());
        now(later.cancelled());
        later.finish(Ok(index));
    }
    assert_eq!(now(numbers.all()), Ok((0..100).collect()));
}

#[test]
fn after_cancel_run_does_not_poll_its_work() {
    let _watchdog = watchdog();
    let (mut numbers, [started, unstarted]) = with_tickets::<(), (), 2>();
    let polls = Cell::new(0);
    let work = || {
        poll_fn(|_| {
            polls.set(polls.get() + 1);
            Poll::Pending
        })
    };
    let started = Pending::new(started.run(work()));
    let unstarted = unstarted.run(work());
    numbers.cancel();
    started.finish();
    now(unstarted);
    assert_eq!(polls.get(), 1);
    let reasons =
        now(numbers.settled()).into_iter().map(|result| result.unwrap_err().into_reason());
    assert!(reasons.eq([Reason::Cancelled, Reason::Cancelled]));
}

#[test]
fn run_holds_a_waker_only_while_it_is_pending() {
    let _watchdog = watchdog();
    let (mut numbers, [quick, slow]) = with_tickets::<usize, (), 2>();
    let gate = Latch::new(1);
    let probe = Probe::new().on(Step::Clone, || fail("cloned"));
    assert!(poll(&mut quick.run(ready(Ok(0))), &probe.waker()).is_ready());
    let mut slow = Pending::new(Box::pin(slow.run(async {
        gate.wait().await;
        Ok(1)
    })));
    gate.count_down();
    assert!(slow.poll().is_ready());
    assert_eq!(slow.probe.held(), 0);
    assert_eq!(now(numbers.all()), Ok(vec![0, 1]));
}

#[test]
fn one_of_a_thousand_fails_and_dropping_the_fan_in_stops_the_rest() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let working = WaitGroup::new();
    let mut hang = || Pending::new(numbers.ticket().run(working.track(pending())));
    let runs: Vec<_> = (0..size(999)).map(|_| hang()).collect();
    let failing = numbers.ticket();
    let all = Pending::new(numbers.all());
    now(failing.run(ready(Err("down"))));
    assert_eq!(all.finish().unwrap_err().index(), size(999));
    assert!(runs.iter().all(|run| run.probe.wakes() == 0));
    drop(numbers);
    runs.into_iter().for_each(Pending::finish);
    assert_eq!(working.count(), 0);
}

#[test]
fn detached_work_runs_to_its_end_and_its_results_are_dropped() {
    let _watchdog = watchdog();
    let (writes, [early, late]) = with_tickets::<_, (), 2>();
    let gate = Latch::new(1);
    let live = Arc::new(());
    early.finish(Ok(live.clone()));
    let mut late = Pending::new(Box::pin(late.run(async {
        gate.wait().await;
        Ok(live.clone())
    })));
    writes.detach();
    assert_eq!(Arc::strong_count(&live), 1);
    late.assert_asleep();
    gate.count_down();
    late.finish();
    assert_eq!(Arc::strong_count(&live), 1);
}

/// Some executors free a task once it has no waker left. One in its own slot would keep it for
/// ever.
#[test]
fn detached_work_keeps_no_waker_for_a_cancel() {
    let _watchdog = watchdog();
    let (writes, [ticket]) = with_tickets::<(), (), 1>();
    let mut run = Pending::new(ticket.run(pending()));
    assert_eq!(run.probe.held(), 1);
    writes.detach();
    assert_eq!(run.probe.held(), 0);
    run.assert_asleep();
    assert_eq!(run.probe.held(), 0);
}

#[test]
fn detach_does_not_undo_a_cancel() {
    let _watchdog = watchdog();
    let (writes, [ticket]) = with_tickets::<(), (), 1>();
    writes.cancel();
    writes.detach();
    assert!(ticket.is_cancelled());
}

#[test]
fn results_that_need_alignment_or_no_room_come_out_whole() {
    let _watchdog = watchdog();
    #[derive(Debug, PartialEq)]
    #[repr(align(512))]
    struct Aligned(usize);
    let (mut aligned, tickets) = with_tickets::<Aligned, (), 20>();
    tickets.into_iter().for_each(|ticket| {
        let index = ticket.index();
        ticket.finish(Ok(Aligned(index)));
    });
    assert_eq!(now(aligned.all()), Ok((0..20).map(Aligned).collect()));
    let (mut units, tickets) = with_tickets::<(), (), 200>();
    tickets.into_iter().for_each(|ticket| ticket.finish(Ok(())));
    assert_eq!(now(units.all()), Ok(vec![(); 200]));
}

#[test]
fn results_too_large_to_share_a_batch_still_come_in_order() {
    let _watchdog = watchdog();
    let (mut pages, [a, b, c]) = with_tickets::<[u8; 5_000], (), 3>();
    c.finish(Ok([2; 5_000]));
    a.finish(Ok([0; 5_000]));
    assert!(pages.pending().eq([(1, None)]));
    b.finish(Ok([1; 5_000]));
    assert!(now(pages.all()).unwrap().iter().map(|page| page[4_999]).eq(0..3));
}

/// Quadratic work at this size would not end before the watchdog does.
#[test]
fn all_can_be_called_again_after_each_of_many_failures() {
    let _watchdog = watchdog();
    const PAIRS: usize = size(500_000);
    let mut numbers = Numbers::new();
    for index in 0..PAIRS {
        numbers.ticket().finish(Ok(index));
        numbers.ticket().finish(Err("down"));
    }
    (0..PAIRS).for_each(|pair| assert_eq!(now(numbers.all()).unwrap_err().index(), 2 * pair + 1));
    (0..PAIRS).for_each(|index| assert_eq!(now(numbers.next_finished()), Some(Ok(index))));
    assert!(numbers.is_empty());
}
