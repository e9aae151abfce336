use super::{Data, Task, in_one_go, model, race, with};
use crate::{Broken, Party, Phaser};
use core::pin::Pin;
use std::boxed::Box;

type Waiter = Task<Pin<Box<dyn Future<Output = Waited> + Send>>>;

/// The output of a party's wait.
struct Waited {
    result: Result<u64, Broken>,
    /// The party is kept here, so that it does not leave the phaser when its wait ends.
    _party: Party,
}

fn wait(mut party: Party) -> Waiter {
    Task::start(Box::pin(async move {
        let result = party.wait().await;
        Waited { result, _party: party }
    }))
}

/// Returns a phaser, the wait of one party, and the only other party, which has yet to arrive.
fn last_to_come() -> (Phaser, Waiter, Party) {
    let phaser = Phaser::new();
    let last = phaser.register();
    let waiter = wait(phaser.register());
    (phaser, waiter, last)
}

/// Arrives, and gives the party back so that it does not leave.
fn arrived(mut party: Party) -> Party {
    party.arrive();
    party
}

#[test]
fn two_arrivals_race_and_publish_their_work() {
    model(|| {
        let phaser = Phaser::new();
        let data = [Data::default(), Data::default()];
        let [one, other] = [0, 1].map(|own| {
            let party = phaser.register();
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
            let ((), _last) = race(move || drop(leaver), move || arrived(last));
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
            let phaser = Phaser::new();
            let look = with!(phaser => Task::start(async move { phaser.wait_past(phase).await }));
            let (task, ()) = race(look, move || phaser.abort());
            assert_eq!(task.finish(), Err(Broken));
        });
    }
}

#[test]
fn the_phase_is_read_whole_while_its_low_bits_wrap() {
    model(|| {
        let phaser = Phaser::starting_at(2);
        let mut party = phaser.register();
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
        let (phase, ()) = race(abort, || drop(last));
        assert_eq!(phaser.phase(), phase, "a phase ended after the break");
        assert_eq!(waiter.finish().result.is_ok(), phase == 1);
    });
}
