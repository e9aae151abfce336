use super::{Data, Task, in_one_go, model, race, with};
use crate::{Broken, Party, Phaser};
use core::pin::Pin;
use std::boxed::Box;

type Waiter = Task<Pin<Box<dyn Future<Output = Waited> + Send>>>;

/// The output of a party's wait.
struct Waited {
    result: Result<u64, Broken>,
    /// The party is kept here, so that the end of its wait does not break the phaser.
    _party: Party,
}

fn wait(mut party: Party) -> Waiter {
    Task::start(Box::pin(async move {
        let result = party.wait().await;
        Waited { result, _party: party }
    }))
}

/// Returns a phaser and its only party.
fn alone() -> (Phaser, Party) {
    let (phaser, mut parties) = Phaser::new(1);
    (phaser, parties.remove(0))
}

fn look(phaser: Phaser, phase: u64) -> Task<impl Future<Output = Result<u64, Broken>>> {
    Task::start(async move { phaser.wait_past(phase).await })
}

/// Returns a phaser, the wait of one party, and the only other party, which has yet to arrive.
fn last_to_come() -> (Phaser, Waiter, Party) {
    let (phaser, last) = alone();
    let waiter = wait(phaser.register());
    (phaser, waiter, last)
}

/// Arrives, and gives the party back so that it is not dropped.
fn arrived(mut party: Party) -> Party {
    party.arrive();
    party
}

#[test]
fn two_arrivals_race_and_publish_their_work() {
    model(|| {
        let (_phaser, mut parties) = Phaser::new(2);
        let data = [Data::default(), Data::default()];
        let [one, other] = [0, 1].map(|own| {
            let party = parties.pop().unwrap();
            let data = data.clone();
            move || {
                data[own].bump();
                let task = wait(party);
                assert!(task.output.is_none() || data[1 - own].get() == 1);
                task
            }
        });
        let (one, other) = race(one, other);
        let one = one.finish();
        let other = other.finish();
        assert_eq!((one.result, other.result), (Ok(1), Ok(1)));
    });
}

#[test]
fn registering_races_the_last_arrival() {
    model(|| {
        let (phaser, mut waiter, last) = last_to_come();
        let (mut new, _last) = race(with!(phaser => phaser.register()), move || arrived(last));
        // The newcomer either joined phase 0 and is keeping it from ending, or joined phase 1.
        let passed = waiter.run();
        assert_eq!(new.arrive(), u64::from(passed));
        assert_eq!(phaser.phase(), 1);
        assert_eq!((phaser.parties(), phaser.arrived()), (3, usize::from(passed)));
        assert_eq!(waiter.finish().result, Ok(1));
    });
}

#[test]
fn leaving_races_the_last_arrival() {
    for arrives_first in [false, true] {
        model(move || {
            let (phaser, waiter, last) = last_to_come();
            let mut leaver = phaser.register();
            if arrives_first {
                leaver.arrive();
            }
            let ((), _last) = race(move || leaver.leave(), move || arrived(last));
            assert_eq!((phaser.phase(), phaser.parties(), phaser.arrived()), (1, 2, 0));
            assert_eq!(waiter.finish().result, Ok(1));
        });
    }
}

#[test]
fn aborting_races_the_last_arrival() {
    model(|| {
        let (phaser, waiter, last) = last_to_come();
        let data = Data::default();
        let abort = with!(phaser, data => {
            data.bump();
            phaser.abort();
        });
        let ((), last) = race(abort, move || {
            let task = wait(last);
            let saw_break = matches!(task.output, Some(Waited { result: Err(Broken), .. }));
            assert!(!saw_break || data.get() == 1);
            task
        });
        let expected = if phaser.phase() == 1 { Ok(1) } else { Err(Broken) };
        let waiter = waiter.finish();
        let last = last.finish();
        assert_eq!((waiter.result, last.result), (expected, expected));
    });
}

#[test]
fn aborting_races_an_onlooker() {
    for phase in [0, 1] {
        model(move || {
            let (phaser, _party) = alone();
            let (task, ()) = race(with!(phaser => look(phaser, phase)), move || phaser.abort());
            assert_eq!(task.finish(), Err(Broken));
        });
    }
}

#[test]
fn the_phase_is_read_whole_while_its_low_bits_wrap() {
    model(|| {
        let (phaser, mut parties) = Phaser::starting_at(2, 1);
        let mut party = parties.remove(0);
        party.arrive();
        let advance = move || {
            for _ in 0..4 {
                party.arrive();
            }
            party
        };
        let read = with!(phaser => {
            let first = phaser.phase();
            let second = in_one_go(|| phaser.phase());
            assert!(3 <= first && first <= second && second <= 7, "{first}, then {second}");
        });
        let _party = race(advance, read);
        assert_eq!(phaser.phase(), 7);
    });
}

#[test]
fn aborting_races_the_leaving_of_the_last_party() {
    model(|| {
        let (phaser, waiter, last) = last_to_come();
        let abort = with!(phaser => {
            phaser.abort();
            phaser.phase()
        });
        let (phase, ()) = race(abort, || last.leave());
        assert_eq!(phaser.phase(), phase, "a phase ended after the break");
        assert_eq!(waiter.finish().result.is_ok(), phase == 1);
    });
}

#[test]
fn the_last_leave_races_register() {
    model(|| {
        let (phaser, only) = alone();
        let mut onlooker = look(phaser.clone(), 0);
        let (new, ()) = race(with!(phaser => phaser.register()), move || only.leave());
        // The newcomer either came in time to keep the phaser alive, or found it broken.
        let was_late = phaser.is_broken();
        assert_eq!(onlooker.run(), was_late);
        let expected = if was_late { Err(Broken) } else { Ok(1) };
        let waited = wait(new).finish();
        assert_eq!((waited.result, onlooker.finish()), (expected, expected));
    });
}

#[test]
fn the_last_leave_races_an_onlooker_and_publishes_its_work() {
    for phase in [0, 1] {
        model(move || {
            let (phaser, only) = alone();
            let data = Data::default();
            let watch = with!(phaser, data => {
                let task = look(phaser, phase);
                assert!(task.output.is_none() || data.get() == 1);
                task
            });
            let leave = move || {
                data.bump();
                only.leave();
            };
            let (task, ()) = race(watch, leave);
            assert_eq!(task.finish(), Err(Broken));
        });
    }
}

#[test]
fn the_last_two_leaves_race() {
    model(|| {
        let (phaser, one) = alone();
        let other = phaser.register();
        let onlooker = look(phaser.clone(), 0);
        race(move || one.leave(), move || other.leave());
        assert_eq!((onlooker.finish(), phaser.phase()), (Err(Broken), 0));
    });
}

#[test]
fn the_drop_of_a_party_that_has_arrived_races_the_end_of_its_phase() {
    model(|| {
        let (phaser, waiter, last) = last_to_come();
        let lost = arrived(phaser.register());
        let next_phase = look(phaser.clone(), 1);
        let ((), last) = race(move || drop(lost), move || wait(last));
        assert!(phaser.is_broken());
        assert_eq!(next_phase.finish(), Err(Broken));
        let waiter = waiter.finish();
        let last = last.finish();
        assert_eq!((waiter.result, last.result, phaser.phase()), (Ok(1), Ok(1), 1));
    });
}

#[test]
fn the_drop_of_a_party_that_is_due_races_the_other_arrival() {
    model(|| {
        let (phaser, lost) = alone();
        let other = phaser.register();
        let ((), other) = race(move || drop(lost), move || wait(other));
        assert_eq!((other.finish().result, phaser.phase()), (Err(Broken), 0));
    });
}
