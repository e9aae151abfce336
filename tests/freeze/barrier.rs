//! A thread is frozen while it arrives at a barrier, in rounds that nobody gives up. Meanwhile
//! others complete its round, and two more.

use crate::freezer::{Idle, with_frozen};
use crate::support::{Pending, assert_woken_in_order, now, poll, watchdog};
use latchwork::{Barrier, BarrierWait, OnCancel};
use std::sync::Arc;
use std::task::Waker;

/// Arrives for all whom the current round lacks, and returns those who had to wait.
fn complete_round(barrier: &Barrier) -> Vec<Pending<BarrierWait<'_>>> {
    let early = barrier.waiting() + 1..barrier.parties();
    let early = early.map(|_| Pending::new(barrier.wait())).collect();
    assert!(now(barrier.wait()).unwrap().is_leader());
    early
}

fn finish(early: Vec<Pending<BarrierWait<'_>>>) {
    for (party, index) in early.into_iter().rev().zip(1..) {
        assert_eq!(party.finish().unwrap().index(), index);
    }
}

/// Once it is thawed, the victim gives up the arrivals that are left over. That does not break this
/// barrier.
fn fresh_barrier(parties: usize) -> Barrier {
    Barrier::new(parties).on_cancel(OnCancel::Withdraw)
}

/// A barrier whose openers skim, because slow waiters have made both of its wait lists grow.
fn skimming_barrier(parties: usize) -> Barrier {
    let barrier = fresh_barrier(parties);
    let slow_rounds: Vec<_> = (0..24).map(|_| complete_round(&barrier)).collect();
    slow_rounds.into_iter().for_each(finish);
    barrier
}

fn others_carry_on(barrier: Barrier) {
    let parties = barrier.parties();
    let barrier = Arc::new(barrier);
    let idle = Arc::new(Idle);
    let theirs = barrier.clone();
    let waker = Waker::from(idle.clone());
    let whole_round = move || {
        let mut waits: Vec<_> = (0..parties).map(|_| theirs.wait()).collect();
        for _ in 0..2 {
            waits.retain_mut(|wait| poll(wait, &waker).is_pending());
        }
    };
    let later_rounds = with_frozen(whole_round, || {
        let early = complete_round(&barrier);
        assert_woken_in_order(&early);
        finish(early);
        [complete_round(&barrier), complete_round(&barrier)]
    });
    // An opener that is a whole round late may be the one who wakes a later round.
    later_rounds.into_iter().for_each(finish);
    assert_eq!(Arc::strong_count(&idle), 1, "the victim's waker was leaked");
}

#[test]
fn a_frozen_party_stops_no_arrival() {
    let _watchdog = watchdog();
    // The waiters fit in the inline slots, in one segment, and in several.
    [3, 5, 50].into_iter().cycle().take(1_000).map(fresh_barrier).for_each(others_carry_on);
}

#[test]
fn a_party_that_is_frozen_while_openers_skim_stops_no_arrival() {
    let _watchdog = watchdog();
    // The rounds of each size end at different slots of a segment.
    [4, 5, 8].into_iter().cycle().take(500).map(skimming_barrier).for_each(others_carry_on);
}
