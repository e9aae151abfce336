//! `Ticket::job`: synchronous work on threads and pools.

use super::{Numbers, only_reason};
use crate::support::drops::PanicsOnDrop;
use crate::support::probe::{Probe, Step};
use crate::support::{Pending, fail, now, watchdog};
use latchwork::{FanIn, Latch, Reason};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

type Job = Box<dyn FnOnce() + Send>;

/// Runs a job that succeeds, one that fails and one that panics through `start`.
fn check_each_ending(mut start: impl FnMut(Job)) {
    let mut numbers = Numbers::new();
    start(Box::new(numbers.ticket().job(|ticket| Ok(ticket.index() + 7))));
    start(Box::new(numbers.ticket().job(|_| Err("refused"))));
    start(Box::new(numbers.named_ticket("parser").job(|_| fail("bad header"))));
    let [Ok(7), Err(refused), Err(panicked)] = &numbers.settled().block()[..] else {
        panic!("a job gave the wrong kind of result");
    };
    assert_eq!(refused.reason(), &Reason::Error("refused"));
    assert_eq!(panicked.reason(), &Reason::Panicked);
    assert_eq!(panicked.panic_message(), Some("bad header"));
    assert_eq!(panicked.name(), Some("parser"));
}

#[test]
fn a_thread_reports_each_ending_and_its_join_handle_sees_no_panic() {
    let _watchdog = watchdog();
    let mut threads = Vec::new();
    check_each_ending(|job| threads.push(thread::spawn(job)));
    let panicked: Vec<_> = threads.into_iter().map(|thread| thread.join().is_err()).collect();
    assert_eq!(panicked, [false; 3]);
}

#[test]
fn tokios_blocking_pool_reports_each_ending() {
    let _watchdog = watchdog();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    check_each_ending(|job| drop(runtime.spawn_blocking(job)));
}

#[test]
#[cfg_attr(miri, ignore = "rayon's threads outlive the test")]
fn rayon_reports_each_ending() {
    let _watchdog = watchdog();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    check_each_ending(|job| pool.spawn(job));
}

#[test]
fn scoped_jobs_borrow_and_can_wait_for_a_cancel() {
    let _watchdog = watchdog();
    let text = String::from("jobs may borrow");
    let started = Latch::new(1);
    thread::scope(|scope| {
        let mut words = FanIn::<&str>::new();
        scope.spawn(words.ticket().job(|_| Ok(&text[..4])));
        scope.spawn(words.ticket().job(|ticket| {
            started.count_down();
            ticket.cancelled().block();
            Ok(&text[9..])
        }));
        assert_eq!(words.next_finished().block(), Some(Ok("jobs")));
        started.wait_blocking();
        words.cancel();
        assert_eq!(words.all().block(), Ok(vec!["borrow"]));
    });
}

#[test]
fn a_job_that_is_not_send_runs_where_it_was_made() {
    let _watchdog = watchdog();
    let mut values = FanIn::<Rc<u8>>::new();
    let value = Rc::new(3);
    values.ticket().job(|_| Ok(value))();
    assert_eq!(now(values.all()), Ok(vec![Rc::new(3)]));
}

#[test]
fn a_job_does_not_start_after_a_cancel_but_does_after_a_detach() {
    let _watchdog = watchdog();
    let runs = AtomicUsize::new(0);
    let mut numbers = Numbers::new();
    let job = numbers.ticket().job(|_| Ok(runs.fetch_add(1, Relaxed)));
    numbers.cancel();
    job();
    assert_eq!(only_reason(&mut numbers), Reason::Cancelled);
    assert_eq!(runs.load(Relaxed), 0);

    let mut numbers = Numbers::new();
    let job = numbers.ticket().job(|_| Ok(runs.fetch_add(1, Relaxed)));
    numbers.detach();
    job();
    assert_eq!(runs.load(Relaxed), 1);
}

#[test]
fn what_a_job_captured_is_dropped_before_the_owner_is_woken() {
    let _watchdog = watchdog();
    for ending in ["returns", "panics", "is cancelled", "is dropped"] {
        let mut numbers = Numbers::new();
        let captured = Arc::new(());
        let watched = Arc::downgrade(&captured);
        let job = numbers.ticket().job(move |_| {
            let references = Arc::strong_count(&captured);
            if ending == "panics" { fail("job") } else { Ok(references) }
        });
        if ending == "is cancelled" {
            numbers.cancel();
        }
        let at_wake_up = Arc::new(AtomicUsize::new(usize::MAX));
        let noted = at_wake_up.clone();
        let probe =
            Probe::new().on(Step::Wake, move || noted.store(watched.strong_count(), Relaxed));
        let owner = Pending::with(numbers.settled(), probe);
        match ending {
            "is dropped" => drop(job),
            _ => job(),
        }
        assert_eq!(at_wake_up.load(Relaxed), 0, "the job {ending}");
        assert_eq!(owner.finish()[0].is_ok(), ending == "returns");
    }
}

#[test]
fn a_panic_in_dropping_an_unstarted_job_is_reported_with_its_text() {
    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let bomb = PanicsOnDrop;
    let job = numbers.ticket().job(move |_| Ok(size_of_val(&bomb)));
    drop(job);
    assert_eq!(now(numbers.all()).unwrap_err().panic_message(), Some("destructor"));
}

#[test]
fn the_result_comes_before_thread_locals_are_destroyed_and_a_join_after() {
    static MAY_END: Latch = Latch::new(1);
    static ENDED: Latch = Latch::new(1);
    thread_local!(static LOCAL: Slow = const { Slow });
    struct Slow;

    impl Drop for Slow {
        fn drop(&mut self) {
            MAY_END.wait_blocking();
            ENDED.count_down();
        }
    }

    let _watchdog = watchdog();
    let mut numbers = Numbers::new();
    let thread = thread::spawn(numbers.ticket().job(|_| LOCAL.with(|_| Ok(7))));
    assert_eq!(numbers.all().block(), Ok(vec![7]));
    assert!(!ENDED.is_open());

    MAY_END.count_down();
    thread.join().unwrap();
    assert!(ENDED.is_open());
}
