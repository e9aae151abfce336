//! A party is frozen while it registers, arrives or leaves. Meanwhile others do all three, and
//! their phase waits for the frozen party only if that has yet to arrive.

use crate::freezer::Victim;
use crate::support::{Pending, arrive_and_leave, assert_woken_in_order, watchdog};
use latchwork::{Party, Phaser};
use std::collections::HashSet;
use std::sync::{Arc, Mutex};

/// What the phaser's counts say of the frozen party.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Standing {
    Unregistered,
    Due,
    Arrived,
}

/// With `alone`, each arrival of the victim ends a phase. Otherwise none does.
fn others_carry_on(alone: bool) -> Standing {
    let (phaser, mut parties) = Phaser::new(1);
    let lone_party = Arc::new(Mutex::new(if alone { parties.pop() } else { None }));
    let victim = if alone {
        let party = lone_party.clone();
        Victim::repeating(move || _ = party.lock().unwrap().as_mut().unwrap().arrive())
    } else {
        let theirs = phaser.clone();
        Victim::repeating(move || {
            arrive_and_leave(theirs.register());
            theirs.register().leave();
        })
    };
    victim.freeze();

    let phase = phaser.phase();
    let registered = phaser.parties();
    let arrived = phaser.arrived();
    let standing = match (registered - parties.len(), arrived) {
        (0, 0) => Standing::Unregistered,
        (1, 0) => Standing::Due,
        (1, 1) => Standing::Arrived,
        counts => panic!("one party cannot be counted as {counts:?}"),
    };
    parties.extend((0..6).map(|_| phaser.register()));
    assert_eq!(arrive_and_leave(parties.pop().unwrap()), phase);
    let mut last = parties.pop().unwrap();
    let mut waits: Vec<_> = parties.iter_mut().map(|party| Pending::new(party.wait())).collect();
    assert_eq!((phaser.parties(), phaser.arrived()), (registered + 5, arrived + waits.len()));

    assert_eq!(last.arrive(), phase);
    if standing == Standing::Due {
        waits.iter_mut().for_each(Pending::assert_asleep);
        drop(victim);
        lone_party.lock().unwrap().take().into_iter().for_each(Party::leave);
    }
    assert_woken_in_order(&waits);
    waits.into_iter().for_each(|wait| assert_eq!(wait.finish(), Ok(phase + 1)));
    standing
}

#[test]
fn a_frozen_party_holds_up_only_a_phase_that_it_is_due_in() {
    let _watchdog = watchdog();
    let seen: HashSet<_> = (0..1_000).map(|round| others_carry_on(round % 2 == 0)).collect();
    assert_eq!(seen.len(), 3, "the victim was only ever frozen as {seen:?}");
}
