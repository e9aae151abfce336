//! Tasks work in rounds, which a phaser keeps in step. Each step needs a permit that only the
//! interrupt handler gives, and a wait group tells when the tasks and the handler have finished.

use core::cell::{Cell, RefCell};
use cortex_m_semihosting::hprintln;
use critical_section::Mutex;
use embassy_executor::Spawner;
use latchwork::{Party, Phaser, Semaphore, TimedOut, Token, WaitGroup};

const TASKS: usize = 8;
const ROUNDS: usize = 3;

static PERMITS: Semaphore = Semaphore::new(0);
static STEPS_TAKEN: Mutex<Cell<usize>> = Mutex::new(Cell::new(0));
/// The handler's part of the work, until it has done it.
static SUPPLY: Mutex<RefCell<Option<Supply>>> = Mutex::new(RefCell::new(None));

struct Supply {
    permits_left: usize,
    _unfinished: Token,
}

/// Gives out one permit. With the last one, the handler drops its token.
pub fn on_tick() {
    let Some(mut supply) = critical_section::with(|section| SUPPLY.take(section)) else {
        return;
    };
    PERMITS.add_permits(1);
    supply.permits_left -= 1;
    if supply.permits_left > 0 {
        critical_section::with(|section| SUPPLY.replace(section, Some(supply)));
    }
}

fn steps_taken() -> usize {
    critical_section::with(|section| STEPS_TAKEN.borrow(section).get())
}

#[embassy_executor::task(pool_size = TASKS)]
async fn take_steps(mut party: Party, _unfinished: Token) {
    for round in 1..=ROUNDS {
        let permit = PERMITS.acquire(1).await.expect("the semaphore stays open");
        permit.forget();
        critical_section::with(|section| STEPS_TAKEN.borrow(section).set(steps_taken() + 1));
        assert_eq!(party.wait().await, Ok(round as u64));
        assert!(steps_taken() >= round * TASKS, "a task passed the phaser early");
    }
}

pub async fn run(spawner: Spawner) {
    // The parties all stop after the same phase, so none needs to leave.
    let (_, parties) = Phaser::new(TASKS);
    let group = WaitGroup::new();
    for party in parties {
        spawner.spawn(take_steps(party, group.enter()).expect("the pool has room"));
    }
    let supply = Supply { permits_left: TASKS * ROUNDS, _unfinished: group.enter() };
    critical_section::with(|section| SUPPLY.replace(section, Some(supply)));

    // This request is for more permits than there will be in all. It is queued and then given up.
    let too_many = PERMITS.acquire(TASKS * ROUNDS + 1).timeout_with(async {});
    assert_eq!(too_many.await.err(), Some(TimedOut));

    group.wait().await;
    hprintln!("{} tasks took {} steps in {} rounds", TASKS, steps_taken(), ROUNDS);
    assert_eq!(steps_taken(), TASKS * ROUNDS);
    assert_eq!(PERMITS.available_permits(), 0);
}
