//! A thread that is frozen while it joins, swaps its waker or leaves keeps at most three segments
//! from being reused.
//!
//! A queue allocates the headers of its segments in chunks. So the number of segments that it can
//! fill before it allocates again is one less for each that is held.

use crate::allocator::count_allocations;
use crate::freezer::{Idle, Victim};
use crate::support::subject::{Group, Phases, Promised, Subject};
use crate::support::{poll, watchdog};
use latchwork::Latch;
use std::alloc::Layout;
use std::sync::Arc;
use std::task::Waker;

const SLOTS: usize = if usize::BITS < 64 { 6 } else { 21 };

/// Queues waiters until that allocates a chunk, and lets them leave. Returns how many segments they
/// had filled by then.
fn room<S: Subject>(subject: &Arc<S>) -> usize {
    // A spare segment may have given back its entries, but it keeps its header.
    let is_chunk = |layout| layout != Layout::new::<[Waker; SLOTS]>();
    let mut queued = Vec::new();
    let mut segments = 0;
    loop {
        // The first waiter takes one segment, however full the tail is when it starts.
        let waiters = if segments == 0 { 1 } else { SLOTS };
        let mut waits: Vec<_> = (0..waiters).map(|_| subject.any_wait()).collect();
        let chunks = count_allocations(is_chunk, || {
            waits.iter_mut().for_each(|wait| assert!(poll(wait, Waker::noop()).is_pending()));
        });
        if chunks > 0 {
            return segments;
        }
        queued.push(waits);
        segments += 1;
    }
}

/// A subject whose queue has spare segments.
fn warmed_up<S: Subject>() -> Arc<S> {
    let subject = S::holding(0);
    // Only the first call has the inline slots, and it ends by making the list.
    for _ in 0..3 {
        room(&subject);
    }
    subject
}

/// A held segment may still be spare, or the tail, during the first call of `room`.
fn final_room<S: Subject>(subject: &Arc<S>) -> usize {
    room(subject);
    room(subject)
}

/// Compares the room with that of a twin, in which nothing is held.
fn held_segments<S: Subject>(subject: &Arc<S>) -> usize {
    final_room(&warmed_up::<S>()) - final_room(subject)
}

fn held_by_a_frozen_waiter<S: Subject>() -> usize {
    let subject = warmed_up::<S>();
    let [victim, rival] = [(); 2].map(|()| {
        let theirs = subject.clone();
        let wakers = [(); 2].map(|()| Waker::from(Arc::new(Idle)));
        Victim::repeating(move || {
            let mut wait = theirs.any_wait();
            wakers.iter().for_each(|waker| assert!(poll(&mut wait, waker).is_pending()));
        })
    });
    victim.freeze();
    // The rival is there for the victim to lose races to.
    drop(rival);
    let held = held_segments(&subject);
    drop(victim);
    held
}

#[test]
fn a_frozen_waiter_holds_at_most_three_segments() {
    let _watchdog = watchdog();
    let subjects = [
        held_by_a_frozen_waiter::<Latch>,
        held_by_a_frozen_waiter::<Promised>,
        held_by_a_frozen_waiter::<Group>,
        held_by_a_frozen_waiter::<Phases>,
    ];
    for held in subjects {
        let most = (0..100).map(|_| held()).max().unwrap();
        assert!((1..=3).contains(&most), "it held {most}");
    }
}

/// The control: the measure is exact, also above three.
#[test]
fn each_segment_that_a_waiter_stays_in_is_counted() {
    let _watchdog = watchdog();
    for segments in 0..6 {
        let latch = warmed_up::<Latch>();
        let mut waits: Vec<_> = (0..segments * SLOTS).map(|_| latch.wait()).collect();
        waits.iter_mut().for_each(|wait| assert!(poll(wait, Waker::noop()).is_pending()));
        let _one_in_each: Vec<_> = waits.into_iter().step_by(SLOTS).collect();
        assert_eq!(held_segments(&latch), segments);
    }
}
