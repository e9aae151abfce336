use super::{Data, Task, in_one_go, model, model_within, race, second_poll, stop_signal, with};
use crate::sync::UpdateIf;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::{Closed, Decision, Latch, OwnedAcquire, Rules, Semaphore, Synchronizer};
use std::boxed::Box;
use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::vec::Vec;

type Waiter = Task<OwnedAcquire>;

fn ask(semaphore: &Arc<Semaphore>, permits: usize) -> Waiter {
    Task::start(semaphore.clone().acquire_owned(permits))
}

/// A semaphore with no permits, and `waiters` waiters that each ask for one.
fn queued(waiters: usize) -> (Arc<Semaphore>, Vec<Waiter>) {
    let semaphore = Arc::new(Semaphore::new(0));
    let tasks = (0..waiters).map(|_| ask(&semaphore, 1)).collect();
    (semaphore, tasks)
}

/// Finishes a wait that has been granted, and never gives its permits back.
fn keep(task: Waiter) {
    task.finish().unwrap().forget();
}

/// The rules of Java's semaphore, in which a grant that takes the last permit does not look at the
/// next waiter. The atomic operations here order nothing, so the synchronizer has to.
struct Plain(AtomicUsize);

impl Rules for Plain {
    type Request = ();
    type Grant = ();

    fn try_acquire(&self, (): ()) -> Decision<()> {
        match self.0.update_if(Relaxed, Relaxed, |free| free.checked_sub(1)) {
            Err(_) => Decision::Denied,
            Ok(1) => Decision::Last(()),
            Ok(_) => Decision::More(()),
        }
    }

    fn try_release(&self, (): ()) -> bool {
        self.0.fetch_add(1, Relaxed);
        true
    }
}

#[test]
fn two_releases_reach_two_acquirers() {
    for queued_first in 0..=2 {
        model_within(2, move || {
            let plain = Arc::new(Synchronizer::new(Plain(AtomicUsize::new(0))));
            let acquire = with!(plain => Task::start(plain.clone().acquire_owned(())));
            let early: Vec<_> = (0..queued_first).map(|_| acquire()).collect();
            let release = with!(plain => plain.release(()));
            let (late, _) = race(
                move || (queued_first..2).map(|_| acquire()).collect::<Vec<_>>(),
                move || race(release.clone(), release),
            );
            early.into_iter().chain(late).for_each(Task::finish);
        });
    }
}

#[test]
fn two_releasers_race_two_acquirers() {
    // Either the two acquirers or the two releasers race each other. A third thread makes the other
    // two calls in turn.
    for acquirers_race in [false, true] {
        model_within(1, move || {
            let (semaphore, _) = queued(0);
            let acquire = with!(semaphore => ask(&semaphore, 1));
            let release = with!(semaphore => semaphore.add_permits(1));
            let (one, other) = if acquirers_race {
                let release_twice = move || {
                    release();
                    release();
                };
                let (tasks, ()) = race(move || race(acquire.clone(), acquire), release_twice);
                tasks
            } else {
                let acquire_twice = move || {
                    let first = acquire();
                    let second = acquire();
                    (first, second)
                };
                let (tasks, _) = race(acquire_twice, move || race(release.clone(), release));
                tasks
            };
            keep(one);
            keep(other);
            assert_eq!((semaphore.available_permits(), semaphore.waiting()), (0, 0));
        });
    }
}

#[test]
fn a_grant_races_a_drop() {
    // If no permit is free, the new one is handed over directly. Otherwise it goes through the
    // rules.
    for (free, wanted) in [(0, 1), (1, 2)] {
        model(move || {
            let semaphore = Arc::new(Semaphore::new(free));
            let head = ask(&semaphore, wanted);
            let next = ask(&semaphore, wanted);
            race(move || drop(head), with!(semaphore => semaphore.add_permits(1)));
            keep(next);
            assert_eq!((semaphore.available_permits(), semaphore.waiting()), (0, 0));
        });
    }
}

#[test]
fn a_grant_races_a_timeout() {
    model(|| {
        let (semaphore, _) = queued(0);
        let task = Task::start(semaphore.clone().acquire_owned(1).timeout_with(second_poll()));
        let (task, ()) = race(move || task.polled(), with!(semaphore => semaphore.add_permits(1)));
        let result = task.finish();
        assert_eq!(
            (semaphore.available_permits(), semaphore.waiting()),
            (usize::from(result.is_err()), 0)
        );
    });
}

#[test]
fn a_grant_that_races_a_stop_signal_loses_no_permit() {
    for others in 0..2 {
        model(move || {
            let (semaphore, _) = queued(0);
            let (signal, raise) = stop_signal();
            let task = Task::start(semaphore.clone().acquire_owned(1).unless(signal));
            raise();
            let behind: Vec<_> = (0..others).map(|_| ask(&semaphore, 1)).collect();
            let (task, ()) =
                race(move || task.polled(), with!(semaphore => semaphore.add_permits(1)));
            assert!(task.finish().is_err());
            behind.into_iter().for_each(keep);
            assert_eq!((semaphore.available_permits(), semaphore.waiting()), (1 - others, 0));
        });
    }
}

#[test]
fn a_stop_signal_and_a_grant_race_a_poll() {
    model(|| {
        let (semaphore, _) = queued(0);
        let stop = Arc::new(Latch::new(1));
        let wait = semaphore.clone().acquire_owned(1).unless(stop.clone().wait_owned());
        let stop_and_release = with!(semaphore => {
            stop.count_down();
            semaphore.add_permits(1);
        });
        let (task, ()) = race(move || Task::start(wait), stop_and_release);
        let result = task.finish();
        assert_eq!(semaphore.available_permits(), usize::from(result.is_err()));
    });
}

#[test]
fn a_request_for_nothing_joins_while_the_head_is_served() {
    for (free, wanted) in [(0, 1), (1, 2)] {
        model(move || {
            let semaphore = Arc::new(Semaphore::new(free));
            let head = ask(&semaphore, wanted);
            let (nothing, ()) =
                race(with!(semaphore => ask(&semaphore, 0)), move || semaphore.add_permits(1));
            [nothing, head].into_iter().for_each(keep);
        });
    }
}

#[test]
fn two_holders_hand_over_at_once() {
    model(|| {
        let (semaphore, tasks) = queued(2);
        let release = with!(semaphore => semaphore.add_permits(1));
        race(release.clone(), release);
        tasks.into_iter().for_each(keep);
    });
}

#[test]
fn a_hand_over_carries_the_work_of_earlier_releases() {
    model(|| {
        let (semaphore, _) = queued(0);
        let data = Data::default();
        // One release pays off the debt, and the other then finds no permit free or owed.
        semaphore.reduce_permits(1);
        let mut task = ask(&semaphore, 1);
        let second = with!(semaphore, data => {
            semaphore.add_permits(1);
            let finished = task.poll();
            assert!(!finished || data.get() == 1);
        });
        let first = with!(semaphore => {
            data.bump();
            semaphore.add_permits(1);
        });
        race(first, second);
    });
}

#[test]
fn the_number_waiting_is_never_more_than_wait_at_once() {
    model(|| {
        let (semaphore, _) = queued(0);
        let pass = with!(semaphore => {
            let task = ask(&semaphore, 1);
            in_one_go(|| semaphore.add_permits(1));
            in_one_go(|| keep(task));
            ask(&semaphore, 1)
        });
        race(pass, with!(semaphore => assert!(semaphore.waiting() <= 1)));
    });
}

#[test]
fn a_grant_races_a_waker_swap() {
    model(|| {
        let (semaphore, mut tasks) = queued(1);
        let data = Data::default();
        let swap = with!(semaphore, data => {
            let task = tasks.remove(0).swap_waker();
            assert!(task.output.is_none() || (data.get(), semaphore.waiting()) == (1, 0));
            task
        });
        let release = move || {
            data.bump();
            semaphore.add_permits(1);
        };
        let (task, ()) = race(swap, release);
        keep(task);
    });
}

#[test]
fn a_large_head_leaves_while_a_small_request_joins() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(2));
        let head = ask(&semaphore, 5);
        let ((), small) = race(move || drop(head), move || ask(&semaphore, 1));
        keep(small);
    });
}

#[test]
fn permits_order_their_holders() {
    for drains in [false, true] {
        model(move || {
            let semaphore = Arc::new(Semaphore::new(1));
            let data = Data::default();
            let permit = semaphore.clone().try_acquire_owned(1).unwrap();
            let release = with!(data => {
                data.bump();
                drop(permit);
            });
            race(release, move || {
                let taken = if drains {
                    semaphore.drain_permits() == 1
                } else {
                    semaphore.try_acquire(1).is_ok()
                };
                assert!(!taken || data.get() == 1);
            });
        });
    }
}

#[test]
fn closing_races_an_acquirer() {
    for older in 0..2 {
        model(move || {
            let (semaphore, tasks) = queued(older);
            let data = Data::default();
            let acquire = with!(semaphore, data => {
                assert!(!semaphore.is_closed() || data.get() == 1);
                let task = ask(&semaphore, 1);
                assert!(task.output.is_none() || data.get() == 1);
                task
            });
            let close = move || {
                data.bump();
                semaphore.close();
            };
            let (task, ()) = race(acquire, close);
            for task in tasks.into_iter().chain([task]) {
                assert_eq!(task.finish().err(), Some(Closed));
            }
        });
    }
}

#[test]
fn a_server_keeps_order_while_segments_are_added_and_reused() {
    for (older, churns) in [(0, 0), (1, 0), (2, 0), (1, 2), (3, 3)] {
        model_within(1, move || {
            let (semaphore, mut tasks) = queued(older);
            let joiner = with!(semaphore => {
                tasks.clear();
                for _ in 0..churns {
                    drop(ask(&semaphore, 2));
                }
                [ask(&semaphore, 1), ask(&semaphore, 1), ask(&semaphore, 1)]
            });
            let (tasks, ()) = race(joiner, with!(semaphore => semaphore.add_permits(1)));
            for task in tasks {
                keep(task);
                semaphore.add_permits(1);
            }
            assert_eq!((semaphore.available_permits(), semaphore.waiting()), (1, 0));
        });
    }
}

#[test]
fn two_joiners_race_to_add_a_segment() {
    for older in [0, 2] {
        model_within(2, move || {
            let (semaphore, tasks) = queued(older);
            let join = with!(semaphore => ask(&semaphore, 1));
            let (one, other) = race(join.clone(), join.clone());
            let mut last = join();
            semaphore.add_permits(older + 2);
            tasks.into_iter().chain([one, other]).for_each(keep);
            assert!(!last.run());
        });
    }
}

#[test]
fn a_permit_that_has_gone_and_come_back_still_orders_its_holders() {
    model(|| {
        let semaphore = Arc::new(Semaphore::new(1));
        let data = Data::default();
        let hold = with!(data => {
            let Ok(_permit) = semaphore.try_acquire(1) else {
                return false;
            };
            data.bump();
            true
        });
        let (one_held, other_held) = race(hold.clone(), hold);
        assert_eq!(data.get(), u32::from(one_held) + u32::from(other_held));
    });
}

#[test]
fn a_server_does_not_pass_a_slot_that_was_still_being_filled() {
    model_within(2, || {
        let (semaphore, _) = queued(0);
        drop(ask(&semaphore, 1));
        let ([first, _second], ()) = race(
            with!(semaphore => [ask(&semaphore, 1), in_one_go(|| ask(&semaphore, 1))]),
            with!(semaphore => {
                in_one_go(|| drop(ask(&semaphore, 2)));
                semaphore.add_permits(1);
            }),
        );
        keep(first);
    });
}

loom::thread_local!(static SKIP: Cell<bool> = Cell::new(false));

/// The rules of [`Plain`], with two additions. They can run other code in the middle of a turn, as
/// if the server had stalled there. They also deny once after `SKIP` is set, so that a request
/// queues even while a permit is free.
struct Stalling {
    plain: Plain,
    /// If this is set, the next call of `try_acquire` runs it, and then denies its request.
    meanwhile: Mutex<Option<Box<dyn FnOnce() + Send>>>,
}

impl Rules for Stalling {
    type Request = ();
    type Grant = ();

    fn try_acquire(&self, (): ()) -> Decision<()> {
        let skip = SKIP.with(Cell::take);
        if skip {
            return Decision::Denied;
        }
        let meanwhile = self.meanwhile.lock().unwrap().take();
        if let Some(run) = meanwhile {
            run();
            return Decision::Denied;
        }
        self.plain.try_acquire(())
    }

    fn try_release(&self, (): ()) -> bool {
        self.plain.try_release(())
    }
}

/// A segment of requests is recycled while it is in the registry only if the server has stalled.
#[test]
fn a_server_walks_the_registry_while_its_segments_are_reused() {
    for (preemptions, churns, joins) in [(2, 0, 1), (1, 2, 3)] {
        model_within(preemptions, move || {
            let rules = Stalling { plain: Plain(AtomicUsize::new(0)), meanwhile: Mutex::new(None) };
            let queue = Arc::new(Synchronizer::new(rules));
            let acquire = with!(queue => {
                SKIP.with(|skip| skip.set(queue.waiting() == 0));
                Task::start(queue.clone().acquire_owned(()))
            });
            let head = acquire();
            let (send, joiner) = std::sync::mpsc::channel();
            let meanwhile = with!(queue => {
                for _ in 0..5 {
                    drop(acquire());
                }
                drop(head);
                let join = move || {
                    in_one_go(|| {
                        for _ in 0..churns {
                            let task = acquire();
                            if task.output.is_some() {
                                queue.release(());
                            }
                        }
                    });
                    (0..joins).map(|_| acquire()).collect::<Vec<_>>()
                };
                send.send(loom::thread::spawn(join)).unwrap();
            });
            *queue.rules().meanwhile.lock().unwrap() = Some(Box::new(meanwhile));
            queue.release(());
            let joiner = joiner.recv().unwrap();
            for task in joiner.join().unwrap() {
                task.finish();
                queue.release(());
            }
        });
    }
}

#[test]
fn leaving_races_the_freeing_of_its_segments_entries() {
    model_within(2, || {
        let (_semaphore, mut tasks) = queued(8);
        // The first two segments become spare and keep their entries, so the third's are freed.
        tasks.drain(..5);
        let leaver = tasks.remove(0);
        let server = tasks.remove(1);
        race(move || drop(leaver), move || drop(server));
        assert!(!tasks[0].run());
    });
}
