//! A deadline that has passed admits no work, and lets every other wait succeed if it is ready.

use crate::support::subject::{BuiltLatch, CountDown};
use crate::support::{LONG, SHORT, now, poll, until, watchdog, with_parties};
use latchwork::{Barrier, Closed, FanIn, Latch, ResultLatch, Semaphore, TimedOut, Wait, WaitGroup};
use std::future::{pending, ready};
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

fn let_pass(deadline: Instant) {
    until(|| Instant::now() > deadline);
}

/// An instant that has passed.
fn past() -> Instant {
    let instant = Instant::now();
    let_pass(instant);
    instant
}

/// Checks that a wait which could succeed times out, wherever its deadline is among the adapters.
macro_rules! assert_refused {
    ($wait:expr) => {
        assert!(matches!(now($wait.deadline(past())), Err(TimedOut)));
        assert!(matches!($wait.deadline(past()).block(), Err(TimedOut)));
        assert!(matches!(now($wait.unless(pending()).deadline(past())), Err(TimedOut)));
        assert!(matches!(now($wait.timeout(LONG).deadline(past())), Err(TimedOut)));
        assert!(matches!(now($wait.timeout_with(pending::<()>()).deadline(past())), Err(TimedOut)));
        assert!(matches!(now($wait.deadline(past()).unless(pending())), Ok(Err(TimedOut))));
        assert!(matches!(now($wait.deadline(past()).timeout(Duration::ZERO)), Ok(Err(TimedOut))));
        assert!(matches!(now($wait.deadline(past()).timeout_with(ready(()))), Ok(Err(TimedOut))));
    };
}

#[test]
fn no_permit_is_taken_although_one_is_free() {
    let _watchdog = watchdog();
    let permits = Arc::new(Semaphore::new(1));
    assert_refused!(permits.acquire(1));
    assert_refused!(permits.clone().acquire_owned(1));
    assert_eq!((permits.available_permits(), permits.waiting()), (1, 0));
}

#[test]
fn no_job_is_admitted_although_there_is_room() {
    let _watchdog = watchdog();
    let mut jobs = FanIn::<u8>::new();
    jobs.ticket().finish(Ok(7));
    assert_refused!(jobs.pending_below(8));
    assert_eq!(now(jobs.all()), Ok(vec![7]));
}

#[test]
fn a_loop_whose_input_is_slower_than_its_workers_starts_no_job_after_the_deadline() {
    let _watchdog = watchdog();
    let deadline = Instant::now() + SHORT;
    let slow_input = (0..100).inspect(|job| {
        if *job == 7 {
            let_pass(deadline);
        }
    });
    let mut jobs = FanIn::<usize>::new();
    for job in slow_input {
        let Ok(room) = now(jobs.pending_below(8).deadline(deadline)) else { break };
        room.unwrap();
        jobs.ticket().finish(Ok(job));
    }
    assert!(jobs.len() <= 7, "{} jobs started", jobs.len());
}

#[test]
fn a_workers_failure_comes_first() {
    let _watchdog = watchdog();
    let mut jobs = FanIn::<()>::new();
    drop([jobs.ticket(), jobs.ticket()]);
    let plain = now(jobs.pending_below(8).deadline(past()));
    assert_eq!(plain.unwrap().unwrap_err().index(), 0);
    let nested = now(jobs.pending_below(8).unless(pending()).deadline(past()));
    assert_eq!(nested.unwrap().unwrap().unwrap_err().index(), 1);
}

#[test]
fn a_closed_semaphore_comes_first() {
    let _watchdog = watchdog();
    let permits = Semaphore::new(1);
    permits.close();
    assert!(matches!(now(permits.acquire(1).deadline(past())), Ok(Err(Closed))));
    let nested = now(permits.acquire(1).timeout(LONG).deadline(past()));
    assert!(matches!(nested, Ok(Ok(Err(Closed)))));
}

#[test]
fn a_permit_that_came_in_time_is_kept_however_late_the_next_poll_is() {
    let _watchdog = watchdog();
    let permits = Semaphore::new(0);
    // A deadline that has passed by the first poll is tried again, further away.
    for patience in 1.. {
        let deadline = Instant::now() + patience * SHORT;
        let mut wait = permits.acquire(1).deadline(deadline);
        if poll(&mut wait, Waker::noop()).is_pending() {
            permits.add_permits(1);
            let_pass(deadline);
            return assert!(matches!(poll(&mut wait, Waker::noop()), Poll::Ready(Ok(Ok(_)))));
        }
    }
}

#[test]
fn every_other_wait_succeeds_if_it_is_ready() {
    let _watchdog = watchdog();
    #[track_caller]
    fn assert_succeeds(wait: impl Wait) {
        assert!(now(wait.deadline(past())).is_ok());
    }
    assert_succeeds(Latch::new(0).wait());
    assert_succeeds(WaitGroup::new().wait());
    assert_succeeds(Barrier::new(1).wait());
    assert_succeeds(BuiltLatch::new(CountDown(0.into())).acquire(()));

    let (promise, result) = ResultLatch::<()>::new();
    promise.finish(Ok(()));
    assert_succeeds(result.wait());
    assert_succeeds(result.wait_owned());

    let (phaser, [mut party]) = with_parties();
    assert_succeeds(party.wait());
    assert_succeeds(phaser.wait_past(0));

    let mut jobs = FanIn::<()>::new();
    (0..4).for_each(|_| jobs.ticket().finish(Ok(())));
    assert_succeeds(jobs.at_least(1));
    assert_succeeds(jobs.next_finished());
    assert_succeeds(jobs.next_in_order());
    assert_succeeds(jobs.all());
    assert_succeeds(jobs.settled());
    assert_succeeds(jobs.summary());
}

#[test]
fn a_timeout_that_has_run_out_still_tries_once_for_room_or_a_permit() {
    let _watchdog = watchdog();
    let permits = Semaphore::new(1);
    assert!(now(permits.acquire(1).timeout(Duration::ZERO)).is_ok());
    assert!(now(permits.acquire(1).timeout_with(ready(()))).is_ok());

    let mut jobs = FanIn::<()>::new();
    assert_eq!(jobs.pending_below(1).timeout(Duration::ZERO).block(), Ok(Ok(())));
    assert_eq!(now(jobs.pending_below(1).timeout_with(ready(()))), Ok(Ok(())));
}
