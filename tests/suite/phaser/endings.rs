//! How a phaser starts, and what it does when a party goes. `without_std.rs` runs these too.

use crate::support::{Pending, arrive_and_leave, fail, now, panic_of, watchdog, with_parties};
use latchwork::{Broken, Party, Phaser};

#[test]
fn no_party_passes_phase_0_before_the_last_has_been_started() {
    let _watchdog = watchdog();
    let (phaser, mut parties) = Phaser::new(4);
    assert_eq!((phaser.parties(), parties.len()), (4, 4));
    let (last, others) = parties.split_last_mut().unwrap();
    let started: Vec<_> = others.iter_mut().map(|party| Pending::new(party.wait())).collect();
    assert_eq!(now(last.wait()), Ok(1));
    started.into_iter().for_each(|wait| assert_eq!(wait.finish(), Ok(1)));
}

#[test]
fn an_owner_that_holds_a_party_keeps_phase_0_open_while_it_registers_the_others() {
    let _watchdog = watchdog();
    let (phaser, [owner]) = with_parties();
    let mut first = phaser.register();
    let mut wait = Pending::new(first.wait());
    let mut second = phaser.register();
    owner.leave();
    wait.assert_asleep();
    assert_eq!(now(second.wait()), Ok(1));
    assert_eq!(wait.finish(), Ok(1));
}

#[test]
fn a_party_that_returns_early_between_two_phases_breaks_it() {
    let _watchdog = watchdog();
    async fn work(mut party: Party, input: &str) -> Option<u8> {
        party.wait().await.ok()?;
        let share = input.parse().ok()?;
        party.wait().await.ok()?;
        Some(share)
    }
    let (phaser, [mut steady, failing]) = with_parties();
    let failing = Pending::new(Box::pin(work(failing, "not a number")));
    assert_eq!(now(steady.wait()), Ok(1));
    let second_phase = Pending::new(steady.wait());
    assert_eq!(failing.finish(), None);
    assert_eq!(second_phase.finish(), Err(Broken));
    assert_eq!((phaser.is_broken(), phaser.phase()), (true, 1));
}

#[test]
fn a_party_that_is_dropped_by_a_panic_or_after_it_breaks_it() {
    let _watchdog = watchdog();
    for is_caught_first in [false, true] {
        let (phaser, [mut waits, dies]) = with_parties();
        let wait = Pending::new(waits.wait());
        let mut dies = Some(dies);
        let worker = || {
            let _unwound = dies.take_if(|_| !is_caught_first);
            fail("worker")
        };
        assert_eq!(panic_of(worker), "worker");
        drop(dies);
        assert_eq!((wait.finish(), phaser.phase()), (Err(Broken), 0));
    }
}

#[test]
fn a_phase_that_had_ended_still_succeeds_after_a_party_is_dropped() {
    let _watchdog = watchdog();
    let (phaser, [mut slow, mut fast]) = with_parties();
    let wait = Pending::new(slow.wait());
    assert_eq!(now(fast.wait()), Ok(1));
    drop(fast);
    assert_eq!(wait.finish(), Ok(1));
    assert_eq!(now(phaser.wait_past(0)), Ok(1));
    assert_eq!(now(slow.wait()), Err(Broken));
}

#[test]
fn the_phase_in_which_a_dropped_party_had_arrived_is_the_last_to_succeed() {
    let _watchdog = watchdog();
    let (phaser, [mut early, mut lost, mut last]) = with_parties();
    let mut wait = Pending::new(early.wait());
    let onlooker = Pending::new(phaser.wait_past(1));
    lost.arrive();
    drop(lost);
    // The drop wakes every waiter, to find those whose phase can no longer end.
    wait.go_back_to_sleep();
    assert_eq!(now(last.wait()), Ok(1));
    assert_eq!(wait.finish(), Ok(1));
    assert_eq!(onlooker.finish(), Err(Broken));
    assert_eq!([now(early.wait()), now(last.wait())], [Err(Broken); 2]);
}

#[test]
fn parties_whose_last_step_is_arrive_may_be_dropped_in_any_order() {
    let _watchdog = watchdog();
    // The first mention of a party is its arrival, and the second is its drop.
    let histories = [
        [0, 0, 1, 1, 2, 2],
        [0, 1, 2, 0, 1, 2],
        [0, 1, 2, 2, 1, 0],
        [0, 1, 0, 2, 2, 1],
        [0, 1, 1, 0, 2, 2],
    ];
    for history in histories {
        let (phaser, parties) = with_parties::<3>();
        let mut parties = parties.map(Some);
        let onlooker = Pending::new(phaser.wait_past(0));
        for (step, &party) in history.iter().enumerate() {
            if history[..step].contains(&party) {
                parties[party] = None;
            } else {
                assert_eq!(parties[party].as_mut().unwrap().arrive(), 0);
            }
        }
        assert_eq!(onlooker.finish(), Ok(1), "{history:?}");
    }
}

#[test]
fn when_the_last_party_leaves_every_onlooker_gets_broken() {
    let _watchdog = watchdog();
    let (phaser, [first, second]) = with_parties();
    let mut onlookers = [0, 1, 5].map(|phase| Pending::new(phaser.wait_past(phase)));
    first.leave();
    onlookers.iter_mut().for_each(Pending::assert_asleep);
    assert!(!phaser.is_broken());
    second.leave();
    assert_eq!(onlookers.map(Pending::finish), [Err(Broken); 3]);
    assert!(phaser.is_broken());
}

#[test]
fn an_empty_phaser_keeps_its_past_phases_and_cannot_be_used_again() {
    let _watchdog = watchdog();
    let (phaser, [only]) = with_parties();
    assert_eq!(arrive_and_leave(only), 0);
    assert_eq!(now(phaser.wait_past(0)), Ok(1));
    assert_eq!(now(phaser.wait_past(1)), Err(Broken));
    assert_eq!(now(phaser.register().wait()), Err(Broken));
}
