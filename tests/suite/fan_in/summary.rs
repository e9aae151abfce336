//! `FanIn` says who succeeded, who failed and who is late.

use super::{Numbers, with_tickets};
use crate::support::handles::{Handles, inline};
use crate::support::probe::Probe;
use crate::support::{Pending, SHORT, now, size_or, watchdog};
use latchwork::*;
use std::future::ready;
use std::sync::mpsc;
use std::task::Context;
use std::thread;

/// The indices of the workers that succeeded, failed and have not finished.
fn indices<T, E>(summary: &Summary<T, E>) -> [Vec<usize>; 3] {
    [
        summary.succeeded.iter().map(Success::index).collect(),
        summary.failed.iter().map(Failure::index).collect(),
        summary.unfinished.iter().map(Unfinished::index).collect(),
    ]
}

#[test]
fn each_list_is_in_the_order_of_starting_and_the_late_workers_stay() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let [a, b, c, d, e, f] = ["a", "b", "c", "d", "e", "f"].map(|name| numbers.named_ticket(name));
    f.finish(Ok(5));
    drop(e);
    b.finish(Err("refused"));
    a.finish(Ok(0));

    let summary = numbers.take_summary();
    assert_eq!(indices(&summary), [[0, 5], [1, 4], [2, 3]]);
    assert_eq!(summary.succeeded[1].name(), Some("f"));
    assert_eq!(summary.succeeded[1].value(), &5);
    assert_eq!(summary.failed[0].to_string(), "ticket 1 (b) failed: refused");
    assert_eq!(summary.unfinished[0].to_string(), "ticket 2 (c) has not finished");
    assert_eq!(numbers.len(), 2);
    assert_eq!(numbers.take_summary().unfinished, summary.unfinished);

    let rest = Pending::new(numbers.summary());
    d.finish(Ok(3));
    assert_eq!(rest.probe.wakes(), 0);
    c.finish(Err("late"));
    let rest = rest.finish();
    assert_eq!(indices(&rest), [vec![3], vec![2], vec![]]);
    assert_eq!(rest.succeeded[0].name(), Some("d"));
    assert_eq!(rest.failed[0].name(), Some("c"));
    assert!(numbers.is_empty());
}

#[test]
fn a_summary_prints_who_each_worker_was() {
    let _watchdog = watchdog();
    let (mut numbers, [quick, _slow]) = with_tickets::<u8, (), 2>();
    quick.finish(Ok(7));
    let summary = numbers.take_summary();
    assert_eq!(summary.unfinished[0].to_string(), "ticket 1 has not finished");
    assert_eq!(
        format!("{summary:?}"),
        "Summary { succeeded: [Success { index: 0, name: None, value: 7 }], failed: [], \
         unfinished: [Unfinished { index: 1, name: None }] }"
    );
}

#[test]
fn a_summary_that_is_given_up_takes_nothing_out() {
    let _watchdog = watchdog();
    let (mut numbers, [quick, _slow]) = with_tickets::<u8, (), 2>();
    quick.finish(Ok(7));
    assert_eq!(numbers.summary().timeout(SHORT).block(), Err(TimedOut));
    assert_eq!(now(numbers.summary().timeout_with(ready(()))), Err(TimedOut));
    assert_eq!(now(numbers.next_finished_with_index().unless(ready(()))), Err(Cancelled));
    drop(Pending::new(numbers.summary()));
    assert_eq!(indices(&numbers.take_summary()), [vec![0], vec![], vec![1]]);
}

#[test]
fn a_summary_drops_the_handles_of_the_finished_workers_only() {
    let _watchdog = watchdog();
    let handles = Handles::default();
    let mut numbers = Numbers::new();
    let mut slow = None;
    numbers.spawn(inline(handles.make()), ready(Ok(0)));
    let spawner = |task| {
        slow = Some(task);
        handles.make()
    };
    numbers.spawn(spawner, ready(Ok(1)));
    assert_eq!(numbers.take_summary().unfinished.len(), 1);
    assert_eq!(handles.live(), 1);
}

#[test]
fn take_summary_leaves_the_waker_of_poll_next_finished_in_place() {
    let _watchdog = watchdog();
    let (mut numbers, [ticket]) = with_tickets::<u8, (), 1>();
    let probe = Probe::new();
    assert!(numbers.poll_next_finished(&mut Context::from_waker(&probe.waker())).is_pending());
    assert_eq!(numbers.take_summary().unfinished.len(), 1);
    assert_eq!(probe.wakes(), 0);
    ticket.finish(Ok(7));
    assert_eq!(probe.wakes(), 1);
}

#[test]
fn a_success_has_the_index_and_the_name_of_its_worker() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let unnamed = numbers.ticket();
    let named = numbers.named_ticket("west");
    let next = Pending::new(numbers.next_finished_with_index());
    named.finish(Ok(11));
    unnamed.finish(Ok(10));
    let first = next.finish().unwrap().unwrap();
    assert_eq!((first.index(), first.name(), first.value()), (1, Some("west"), &11));
    let second = now(numbers.next_finished_with_index()).unwrap().unwrap();
    assert_eq!((second.index(), second.name(), second.value()), (0, None, &10));
    assert_eq!(now(numbers.next_finished_with_index()), None);
}

#[test]
fn each_worker_is_in_exactly_one_list_while_other_threads_finish_them() {
    let _watchdog = watchdog();
    const WORKERS: usize = 40;
    let (work, tickets) = mpsc::channel::<Vec<Ticket<usize, &str>>>();
    let finisher = thread::spawn(move || {
        for ticket in tickets.iter().flatten() {
            let index = ticket.index();
            ticket.finish(if index % 3 == 0 { Err("refused") } else { Ok(index) });
        }
    });
    for _ in 0..size_or(2_000, 2) {
        let (mut numbers, tickets) = with_tickets::<_, _, WORKERS>();
        work.send(tickets.into()).unwrap();
        let mut left = Vec::from_iter(0..WORKERS);
        while !left.is_empty() {
            let lists = indices(&numbers.take_summary());
            assert!(lists.iter().all(|list| list.is_sorted()));
            let mut listed = lists.concat();
            listed.sort_unstable();
            assert_eq!(listed, left);
            [_, _, left] = lists;
            assert_eq!(numbers.len(), left.len());
            if left.len() == WORKERS {
                thread::yield_now();
            }
        }
    }
    drop(work);
    finisher.join().unwrap();
}
