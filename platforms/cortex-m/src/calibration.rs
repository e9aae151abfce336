//! Tasks wait for one measurement, which the interrupt handler gives through a result latch. The
//! handler then drops a second promise, and its waiter gets a failure.

use core::cell::Cell;
use cortex_m_semihosting::hprintln;
use critical_section::Mutex;
use embassy_executor::Spawner;
use latchwork::{FanIn, Promise, Reason, ResultLatch, SharedFailure, Ticket};

const TASKS: usize = 3;

/// The handler's promises, until its next tick.
static PROMISES: Mutex<Cell<Option<[Promise<u32>; 2]>>> = Mutex::new(Cell::new(None));

pub fn on_tick(tick: u32) {
    if let Some([kept, lost]) = critical_section::with(|section| PROMISES.borrow(section).take()) {
        kept.finish(Ok(tick));
        drop(lost);
    }
}

#[embassy_executor::task(pool_size = TASKS)]
async fn read(measurement: ResultLatch<u32>, ticket: Ticket<u32, SharedFailure>) {
    ticket.finish(measurement.wait_owned().await);
}

pub async fn run(spawner: Spawner) {
    let (kept, measurement) = ResultLatch::new();
    let (lost, missing) = ResultLatch::new();
    let mut readings = FanIn::new();
    for _ in 0..TASKS {
        spawner.spawn(read(measurement.clone(), readings.ticket()).expect("the pool has room"));
    }
    assert_eq!(measurement.get(), None);
    critical_section::with(|section| PROMISES.borrow(section).set(Some([kept, lost])));

    let failure = missing.wait().await.expect_err("its promise is dropped");
    assert_eq!(failure.reason(), &Reason::Abandoned);
    let tick = *measurement.wait().await.expect("its promise is kept");
    assert_eq!(readings.all().await.expect("every task reads it"), [tick; TASKS]);
    hprintln!("{} tasks shared the measurement of tick {}", TASKS, tick);
}
