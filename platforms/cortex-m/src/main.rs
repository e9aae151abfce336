//! A timer's interrupt handler counts a latch down, while embassy tasks wait. No `std`.

#![no_std]
#![no_main]

use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use cortex_m::peripheral::{SYST, syst::SystClkSource};
use cortex_m_rt::exception;
use cortex_m_semihosting::{debug, hprintln};
use embassy_executor::Spawner;
use embedded_alloc::LlffHeap;
use latchwork::Latch;
// A panic prints its message, and ends the emulator with a status of 1.
use panic_semihosting as _;

/// It masks interrupts while it works, so a handler may use it.
#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

const WORKERS: usize = 4;
const WARM_UP_TICKS: u32 = 5;

static TICKS: AtomicU32 = AtomicU32::new(0);
static STARTED: Latch = Latch::new(WORKERS);
static WARMED_UP: Latch = Latch::new(WARM_UP_TICKS as usize);
static DONE: Latch = Latch::new(WORKERS);

#[exception]
fn SysTick() {
    let tick = TICKS.fetch_add(1, Relaxed) + 1;
    let opened = WARMED_UP.count_down();
    assert_eq!(opened, tick == WARM_UP_TICKS);
}

#[embassy_executor::task(pool_size = WORKERS)]
async fn worker() {
    STARTED.count_down();
    WARMED_UP.wait().await;
    assert!(TICKS.load(Relaxed) >= WARM_UP_TICKS);
    DONE.count_down();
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

    for _ in 0..WORKERS {
        spawner.spawn(worker().unwrap());
    }
    STARTED.wait().await;
    start_ticking(cortex_m::Peripherals::take().unwrap().SYST);
    DONE.wait().await;
    hprintln!("{} workers were woken by the interrupt", WORKERS);
    debug::exit(debug::EXIT_SUCCESS);
}
