//! A timer's interrupt handler counts a latch down and finishes a ticket, while embassy tasks wait
//! for both. Then `calibration.rs` and `rounds.rs` use the other primitives. The program needs an
//! allocator, and no `std`. To run it, go to this package's folder, with qemu-system-arm installed:
//!
//! ```text
//! rustup target add thumbv7m-none-eabi thumbv6m-none-eabi
//! cargo run --release                                # on an emulated Cortex-M3
//! cargo run --release --target thumbv6m-none-eabi    # on an emulated Cortex-M0
//! ```
//!
//! It prints three lines and exits with 0. `.ci/deep board board_m0`, at the root of the repository,
//! does the same and installs what it needs.
//!
//! To start a program of your own, copy this whole folder: `memory.x` describes the chip, and
//! `.cargo/config.toml` names the target and the emulator.
//!
//! # In an interrupt handler
//!
//! The code that a handler interrupts cannot go on until it returns, so the handler must never
//! wait for a lock.
//!
//! - It may count a `Latch` down, drop a `WaitGroup`'s token, add permits to a `Semaphore`, and
//!   finish a `Ticket` or a `Promise`. None of these waits for the interrupted code.
//! - They run wakers, so the executor's wakers must be safe in a handler. Embassy's are.
//! - They may allocate or free, so the allocator must be safe there too. This one masks interrupts
//!   while it works. One with a spin lock would hang.
//! - On the Cortex-M3 it must not use a `Phaser`, whose 64-bit word is behind a spin lock there. On
//!   the Cortex-M0 it may, since every atomic step there runs with interrupts masked.
//! - It must not change a count that has a `progress` stream, unless `event-listener` has its
//!   `critical-section` feature. The Cortex-M0 has no such streams.

#![no_std]
#![no_main]

mod calibration;
mod rounds;

use core::cell::Cell;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use cortex_m::peripheral::{SYST, syst::SystClkSource};
use cortex_m_rt::exception;
use cortex_m_semihosting::{debug, hprintln};
use critical_section::Mutex;
use embassy_executor::Spawner;
use embedded_alloc::LlffHeap;
use latchwork::{FanIn, Latch, Ticket};
// A panic prints its message, and ends the emulator with a status of 1.
use panic_semihosting as _;

#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

const WORKERS: usize = 4;
const WARM_UP_TICKS: u32 = 5;
const READING_TICK: u32 = 8;

static TICKS: AtomicU32 = AtomicU32::new(0);
static STARTED: Latch = Latch::new(WORKERS);
static WARMED_UP: Latch = Latch::new(WARM_UP_TICKS as usize);
/// The handler's ticket, until it finishes it.
static READING: Mutex<Cell<Option<Ticket<u32>>>> = Mutex::new(Cell::new(None));

#[exception]
fn SysTick() {
    // Only this handler writes the count, so it needs no `fetch_add`, which the Cortex-M0 lacks.
    let tick = TICKS.load(Relaxed) + 1;
    TICKS.store(tick, Relaxed);
    let opened = WARMED_UP.count_down();
    assert_eq!(opened, tick == WARM_UP_TICKS);
    if tick == READING_TICK {
        let ticket = critical_section::with(|section| READING.borrow(section).take());
        ticket.expect("it is stored before the timer starts").finish(Ok(tick));
    }
    calibration::on_tick(tick);
    rounds::on_tick();
}

/// Reports the tick at which its wait ended.
#[embassy_executor::task(pool_size = WORKERS)]
async fn worker(ticket: Ticket<u32>) {
    STARTED.count_down();
    WARMED_UP.wait().await;
    ticket.finish(Ok(TICKS.load(Relaxed)));
}

fn start_ticking(mut timer: SYST) {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(120_000); // About 10 ms.
    timer.clear_current();
    timer.enable_interrupt();
    timer.enable_counter();
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    // SAFETY: this runs once, before anything has allocated.
    unsafe {
        embedded_alloc::init!(HEAP, 8 * 1024);
    }

    let mut reports = FanIn::new();
    let reading = reports.ticket();
    critical_section::with(|section| READING.borrow(section).set(Some(reading)));
    for _ in 0..WORKERS {
        spawner.spawn(worker(reports.ticket()).expect("the pool has room"));
    }
    // Once every worker is waiting, only the handler can wake them.
    STARTED.wait().await;
    start_ticking(cortex_m::Peripherals::take().expect("they are taken once").SYST);

    // The results are in the order of their tickets.
    let ticks = reports.all().await.expect("no ticket is dropped unfinished");
    let reading = ticks[0];
    let woken = &ticks[1..];
    hprintln!("the workers woke at ticks {:?}, and the handler reported {}", woken, reading);
    assert_eq!((reading, woken.len()), (READING_TICK, WORKERS));
    assert!(woken.iter().all(|tick| *tick >= WARM_UP_TICKS), "a worker woke early");

    calibration::run(spawner).await;
    rounds::run(spawner).await;
    debug::exit(debug::EXIT_SUCCESS);
}
