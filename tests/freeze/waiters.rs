//! A thread is frozen while it joins, swaps its waker or leaves. Meanwhile another joins, swaps,
//! leaves, opens, and is woken.

use crate::freezer::{Idle, with_frozen};
use crate::support::subject::{Group, Phases, Promised, Subject};
use crate::support::{Pending, assert_woken_in_order, poll, watchdog};
use std::sync::Arc;
use std::task::Waker;

/// What the victim does with each wait once it has polled it.
#[derive(Clone, Copy, PartialEq)]
enum Waits {
    Dropped,
    /// The victim then needs new segments, and not only spare ones.
    Kept,
}

fn others_carry_on<S: Subject>(waits: Waits) {
    for round in 0..1_000 {
        let subject = S::holding(0);
        let idle = Arc::new(Idle);
        // With no older waiter, the victim has an inline slot.
        let mut waiters: Vec<_> =
            (0..round % 3).map(|_| Pending::new(subject.any_wait())).collect();
        let theirs = subject.clone();
        let wakers = [idle.clone(), Arc::new(Idle)].map(Waker::from);
        let mut kept = Vec::new();
        let step = move || {
            let mut wait = theirs.any_wait();
            let _ = wakers.iter().any(|waker| poll(&mut wait, waker).is_ready());
            if waits == Waits::Kept {
                kept.push(wait);
            }
        };
        with_frozen(step, || {
            for _ in 0..4 {
                waiters.extend((0..45).map(|_| Pending::new(subject.any_wait())));
                waiters.truncate(waiters.len() - 42);
            }
            for waiter in &mut waiters {
                waiter.probe = Default::default();
                waiter.assert_asleep();
            }
            subject.fire();
            assert_woken_in_order(&waiters);
            waiters.into_iter().for_each(Pending::finish);
        });
        assert_eq!(Arc::strong_count(&idle), 1, "the victim's waker was leaked");
    }
}

#[test]
fn a_frozen_waiter_stops_nobody() {
    let _watchdog = watchdog();
    others_carry_on::<latchwork::Latch>(Waits::Dropped);
    others_carry_on::<Promised>(Waits::Dropped);
    others_carry_on::<Group>(Waits::Dropped);
    others_carry_on::<Phases>(Waits::Dropped);
}

#[test]
fn a_waiter_that_is_frozen_while_the_queue_grows_stops_nobody() {
    let _watchdog = watchdog();
    others_carry_on::<latchwork::Latch>(Waits::Kept);
}
