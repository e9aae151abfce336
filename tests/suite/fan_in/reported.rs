//! `Reason::Reported`, which stays in a worker's place once `pending_below` has returned its failure.

use super::{Numbers, only_reason};
use crate::support::{Pending, drain, now, size_or, watchdog};
use futures::StreamExt;
use latchwork::{Failure, Reason, Ticket};
use std::future::ready;

type Failed = Failure<&'static str>;
type Late = Ticket<usize, &'static str>;

/// Worker 0 has succeeded, `pending_below` has returned the failure of worker 1, and worker 2 has
/// not finished.
fn after_a_report() -> (Numbers, Late) {
    let mut numbers = Numbers::new();
    numbers.ticket().finish(Ok(0));
    numbers.named_ticket("west").finish(Err("down"));
    let late = numbers.ticket();
    let failure = now(numbers.pending_below(4)).unwrap_err();
    assert_eq!(failure.to_string(), "ticket 1 (west) failed: down");
    (numbers, late)
}

#[track_caller]
fn assert_is_the_report(failure: &Failed) {
    assert_eq!(failure.reason(), &Reason::Reported);
    assert_eq!((failure.index(), failure.name()), (1, Some("west")));
    assert!(!failure.is_cancelled() && !failure.is_panic());
    assert_eq!(
        failure.to_string(),
        "ticket 1 (west) failed: `pending_below` has returned the failure"
    );
}

#[test]
fn after_a_loop_that_breaks_at_a_failure_all_names_that_worker() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    for job in 0..100 {
        if now(numbers.pending_below(4)).is_err() {
            break;
        }
        let result = if job == 1 { Err("down") } else { Ok(job) };
        numbers.spawn_named(["east", "west"][job % 2], now, ready(result));
    }
    assert_is_the_report(&now(numbers.all()).unwrap_err());
}

#[test]
fn it_counts_in_len_and_is_not_pending() {
    let _watchdog = watchdog();
    let (numbers, _late) = after_a_report();
    assert_eq!(numbers.len(), 3);
    assert!(numbers.pending().eq([(2, None)]));
}

#[test]
fn it_goes_when_the_owner_goes_on() {
    let _watchdog = watchdog();
    type GoOn = fn(&mut Numbers);
    let ways: [(GoOn, &[usize]); 6] = [
        (|numbers| now(numbers.pending_below(4)).unwrap(), &[0, 2]),
        (|numbers| drop(Pending::new(numbers.pending_below(1))), &[0, 2]),
        (|numbers| numbers.ticket().finish(Ok(3)), &[0, 2, 3]),
        (|numbers| numbers.named_ticket("again").finish(Ok(3)), &[0, 2, 3]),
        (|numbers| _ = numbers.spawn(now, ready(Ok(3))), &[0, 2, 3]),
        (|numbers| _ = numbers.spawn_named("again", now, ready(Ok(3))), &[0, 2, 3]),
    ];
    for (go_on, values) in ways {
        let (mut numbers, late) = after_a_report();
        go_on(&mut numbers);
        assert_eq!(numbers.len(), values.len());
        late.finish(Ok(2));
        assert_eq!(now(numbers.all()).unwrap(), values);
    }
}

#[test]
fn only_the_latest_failure_leaves_one() {
    let _watchdog = watchdog();
    let (mut numbers, late) = after_a_report();
    late.finish(Err("late"));
    assert_eq!(now(numbers.pending_below(4)).unwrap_err().into_reason(), Reason::Error("late"));
    let [Ok(0), Err(report)] = &now(numbers.settled())[..] else { panic!("a wrong result") };
    assert_eq!((report.index(), report.reason()), (2, &Reason::Reported));
}

#[test]
fn each_way_of_taking_results_gives_it_in_its_turn_and_takes_it_out() {
    let _watchdog = watchdog();
    type Take = fn(&mut Numbers) -> Vec<Result<usize, Failed>>;
    let takes: [Take; 6] = [
        drain,
        |numbers| now(numbers.settled()),
        |numbers| now(std::mem::take(numbers).into_stream().collect()),
        |numbers| std::iter::from_fn(|| now(numbers.next_finished())).collect(),
        |numbers| std::iter::from_fn(|| now(numbers.next_in_order())).collect(),
        |numbers| {
            let results = std::iter::from_fn(|| now(numbers.next_finished_with_index()));
            results.map(|result| result.map(|success| success.index())).collect()
        },
    ];
    for take in takes {
        let (mut numbers, late) = after_a_report();
        late.finish(Ok(2));
        let [Ok(0), Err(report), Ok(2)] = &take(&mut numbers)[..] else { panic!("a wrong result") };
        assert_is_the_report(report);
        assert!(numbers.is_empty());
    }
}

#[test]
fn a_summary_lists_it_among_the_failures_and_takes_it_out() {
    let _watchdog = watchdog();
    for waits in [false, true] {
        let (mut numbers, late) = after_a_report();
        late.finish(Ok(2));
        let summary = if waits { now(numbers.summary()) } else { numbers.take_summary() };
        assert_eq!((summary.succeeded.len(), summary.failed.len()), (2, 1));
        assert_is_the_report(&summary.failed[0]);
        assert!(numbers.is_empty());
    }
}

#[test]
fn at_least_passes_over_it() {
    let _watchdog = watchdog();
    let (mut numbers, late) = after_a_report();
    assert_eq!(now(numbers.at_least(3)).unwrap_err().failures(), []);
    let quorum = Pending::new(numbers.at_least(2));
    late.finish(Ok(2));
    assert_eq!(quorum.finish(), Ok(vec![0, 2]));
    assert_eq!(only_reason(&mut numbers), Reason::Reported);
}

#[test]
fn all_fails_with_it_only_once_every_worker_has_finished_and_takes_it_out() {
    let _watchdog = watchdog();
    let (mut numbers, late) = after_a_report();
    let all = Pending::new(numbers.all());
    late.finish(Ok(2));
    assert_is_the_report(&all.finish().unwrap_err());
    assert_eq!(now(numbers.all()), Ok(vec![0, 2]));
}

#[test]
fn all_gives_any_other_failure_first_and_takes_that_out_whole() {
    let _watchdog = watchdog();
    let (mut numbers, late) = after_a_report();
    late.finish(Err("late"));
    assert_eq!(now(numbers.all()).unwrap_err().into_reason(), Reason::Error("late"));
    assert_is_the_report(&now(numbers.all()).unwrap_err());
    assert_eq!(now(numbers.all()), Ok(vec![0]));
}

const JOBS: usize = size_or(300, 12);

fn every_third_fails(job: usize) -> Result<usize, &'static str> {
    if job % 3 == 2 { Err("down") } else { Ok(job) }
}

#[test]
fn a_loop_that_logs_each_failure_and_drains_hears_of_each_once() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let mut log = Vec::new();
    for job in 0..JOBS {
        log.extend(now(numbers.pending_below(4)).err());
        numbers.spawn(now, ready(every_third_fails(job)));
    }
    log.extend(now(numbers.settled()).into_iter().filter_map(Result::err));
    assert!(log.iter().map(Failure::index).eq((2..JOBS).step_by(3)));
    assert!(log.iter().all(|failure| failure.reason() == &Reason::Error("down")));
}

#[test]
fn a_loop_that_retries_each_failure_ends_well() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    for job in 0..JOBS {
        numbers.spawn(now, ready(every_third_fails(job)));
    }
    while let Err(failure) = now(numbers.pending_below(1)) {
        numbers.spawn(now, ready(Ok(failure.index())));
    }
    let mut done = now(numbers.all()).unwrap();
    done.sort_unstable();
    assert_eq!(done, Vec::from_iter(0..JOBS));
}
