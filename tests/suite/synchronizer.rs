//! The behaviour of `Synchronizer`.

use crate::support::probe::{Probe, Step};
use crate::support::{Pending, fail, now, panic_of, poll, size, size_or, watchdog};
use latchwork::{Decision, Rules, Synchronizer};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;

#[allow(dead_code, reason = "the example's `main` is not called")]
#[path = "../../examples/gate.rs"]
mod gate;

type Answer = Box<dyn Fn(usize) -> Decision<Arc<usize>> + Send + Sync>;

/// Answers as it is told, and notes what it is asked and what comes back.
struct Scripted {
    answer: Mutex<Arc<Answer>>,
    asked: AtomicUsize,
    returned: Mutex<Vec<usize>>,
}

impl Rules for Scripted {
    type Request = usize;
    type Grant = Arc<usize>;

    fn try_acquire(&self, request: usize) -> Decision<Arc<usize>> {
        self.asked.fetch_add(1, Relaxed);
        let answer = self.answer.lock().unwrap().clone();
        answer(request)
    }

    fn try_release(&self, grant: Arc<usize>) -> bool {
        self.returned.lock().unwrap().push(*grant);
        *grant != IGNORED
    }
}

const SIGNAL: usize = 1_000;
const IGNORED: usize = 1_001;

fn denying() -> Arc<Synchronizer<Scripted>> {
    let answer = Mutex::new(Arc::new(Box::new(|_| Decision::Denied) as Answer));
    Arc::new(Synchronizer::new(Scripted { answer, asked: 0.into(), returned: Mutex::default() }))
}

fn script(
    sync: &Synchronizer<Scripted>,
    answer: impl Fn(usize) -> Decision<Arc<usize>> + Send + Sync + 'static,
) {
    *sync.rules().answer.lock().unwrap() = Arc::new(Box::new(answer));
}

#[test]
fn more_goes_down_the_queue_and_last_stops_there() {
    let _watchdog = watchdog();
    let sync = denying();
    let [a, b, c] = [0, 1, 2].map(|request| Pending::new(sync.acquire(request)));
    script(&sync, |n| if n == 1 { Decision::Last(n.into()) } else { Decision::More(n.into()) });
    assert!(!sync.release(IGNORED.into()));
    assert_eq!((sync.waiting(), sync.try_acquire(9)), (3, None));
    assert!(sync.release(SIGNAL.into()));
    assert_eq!((*a.finish(), *b.finish()), (0, 1));
    assert_eq!((c.probe.wakes(), sync.waiting()), (0, 1));
    sync.release(SIGNAL.into());
    assert_eq!((*c.finish(), *sync.acquire_blocking(9)), (2, 9));
}

#[test]
fn a_grant_that_is_never_collected_is_released() {
    let _watchdog = watchdog();
    let sync = denying();
    let [early, late] = [1, 2].map(|request| Pending::new(sync.clone().acquire_owned(request)));
    // The first waiter leaves while its request is before the rule.
    let early = Mutex::new(Some(early));
    script(&sync, move |n| (drop(early.lock().unwrap().take()), Decision::Last(n.into())).1);
    sync.release(SIGNAL.into());
    drop(late);
    assert_eq!(*sync.rules().returned.lock().unwrap(), [SIGNAL, 1, 2]);
    assert_eq!(sync.waiting(), 0);
}

#[test]
fn a_release_during_the_last_grant_is_not_lost() {
    let _watchdog = watchdog();
    let sync = denying();
    let [a, b] = [0, 1].map(|request| Pending::new(sync.acquire(request)));
    let theirs = Arc::downgrade(&sync);
    script(&sync, move |n| {
        if n == 0 {
            let sync = theirs.upgrade().unwrap();
            thread::spawn(move || sync.release(SIGNAL.into())).join().unwrap();
        }
        Decision::Last(n.into())
    });
    sync.release(SIGNAL.into());
    assert_eq!((*a.finish(), *b.finish()), (0, 1));
}

#[test]
fn a_rule_that_panics_denies_and_the_queue_carries_on() {
    let _watchdog = watchdog();
    let sync = denying();
    let [a, bad, c] = [0, 1, 2].map(|request| Pending::new(sync.acquire(request)));
    script(&sync, |n| if n == 1 { fail("rule") } else { Decision::More(n.into()) });
    assert_eq!(panic_of(|| sync.release(SIGNAL.into())), "rule");
    assert_eq!((bad.probe.wakes(), sync.waiting()), (0, 2));
    drop(bad);
    assert_eq!((*a.finish(), *c.finish()), (0, 2));
    assert_eq!(panic_of(|| now(sync.acquire(1))), "rule");
    assert_eq!(sync.waiting(), 0);
}

#[test]
fn rules_that_answer_at_random_leak_no_grant_and_no_waker() {
    let _watchdog = watchdog();
    let sync = denying();
    let grant = Arc::new(0);
    let probe = Probe::new();
    let random = Mutex::new(fastrand::Rng::with_seed(1));
    let theirs = grant.clone();
    script(&sync, move |_| match random.lock().unwrap().u8(..4) {
        0 => Decision::Last(theirs.clone()),
        1 => Decision::More(theirs.clone()),
        _ => Decision::Denied,
    });
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..size_or(500, 3) {
                    let mut waits: Vec<_> = (0..10).map(|n| sync.acquire(n)).collect();
                    waits.retain_mut(|wait| poll(wait, &probe.waker()).is_pending());
                    sync.release(SIGNAL.into());
                }
            });
        }
    });
    assert_eq!((Arc::strong_count(&grant), probe.held(), sync.waiting()), (2, 0, 0));
}

#[test]
fn the_rules_are_asked_a_few_times_for_each_of_a_million_waiters() {
    let _watchdog = watchdog();
    const WAITERS: usize = size(1_000_000);
    let sync = denying();
    let probe = Probe::new();
    let mut waits: Vec<_> = (0..WAITERS).map(|n| sync.acquire(n)).collect();
    waits.iter_mut().for_each(|wait| assert!(poll(wait, &probe.waker()).is_pending()));
    // Any step that walked the queue would also run into the watchdog.
    let mut keep = [true, false].into_iter().cycle();
    waits.retain(|_| keep.next().unwrap());
    script(&sync, |n| Decision::Last(n.into()));
    for (position, wait) in waits.into_iter().enumerate() {
        sync.release(SIGNAL.into());
        assert_eq!(*now(wait), 2 * position);
    }
    assert!(sync.rules().asked.load(Relaxed) <= 3 * WAITERS);
}

#[test]
fn everyone_passes_the_examples_gate_although_the_first_one_through_closes_it() {
    let _watchdog = watchdog();
    let gate = Arc::new(gate::Gate::default());
    for _ in 0..2 {
        let waiters: Vec<_> = (0..size_or(1_000, 30)).map(|_| Pending::new(gate.pass())).collect();
        let theirs = gate.clone();
        waiters[0].probe.on(Step::Wake, move || theirs.close());
        gate.open();

        let stranded = waiters.iter().filter(|waiter| waiter.probe.wakes() == 0).count();
        assert_eq!(stranded, 0);
        waiters.into_iter().for_each(Pending::finish);
        Pending::new(gate.pass()).assert_asleep();
    }
}
