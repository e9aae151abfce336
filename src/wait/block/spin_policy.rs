//! Whether a thread should stay awake for a moment before it sleeps.
//!
//! Going to sleep and being woken costs tens of microseconds. There are two ways around that, and
//! each is far worse than sleeping in the wrong conditions, so each keeps score:
//!
//! - **Spinning** wins when the waker is running on another core, and is pure loss when it needs
//!   this one. A spin that fails doubles the number of waits that then go without. One that works
//!   halves it.
//! - **Yielding** wins when more threads than cores wait on one another in quick rounds, and gives
//!   away a whole time slice when other work is ready to run. A thread yields only after a run of
//!   short waits, and only while yielding has saved the process more time than it has cost.

use core::hint;
use core::sync::atomic::{AtomicI32, AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

/// Long enough for a sleeping peer to wake and answer, or two threads could never start to spin.
const SPIN_TIME: Duration = Duration::from_micros(40);
const SPINS_BETWEEN_CLOCK_READS: u32 = 64;
/// The most waits that pass without a spin.
const MAX_SPIN_PENALTY: u32 = 1024;

/// The longest wait that counts as short, and the longest that a thread goes on yielding.
const SHORT_WAIT: Duration = Duration::from_micros(300);
const SHORT_WAITS_BEFORE_YIELDING: u32 = 8;
/// A yield that takes this long has run somebody else's time slice.
const SLOW_YIELD: Duration = Duration::from_micros(700);
/// The account of yielding, in nanoseconds: what a wait that it ends is taken to save, what a
/// wait that goes without pays back, and the limits of the balance.
const SAVING: i32 = 4_000;
const REPAYMENT: i32 = 250;
const MAX_CREDIT: i32 = 20_000_000;
const MAX_DEBT: i32 = 4_000_000;

static BALANCE: AtomicI32 = AtomicI32::new(0);
/// Counts slow yields, so that a stall is charged once, however many threads yield through it.
static CHARGES: AtomicU32 = AtomicU32::new(0);

/// A race between two threads loses an entry, which an estimate can afford.
fn book(nanos: i32) {
    BALANCE
        .store(BALANCE.load(Relaxed).saturating_add(nanos).clamp(-MAX_DEBT, MAX_CREDIT), Relaxed);
}

#[derive(Default)]
pub(super) struct SpinPolicy {
    /// How many waits are to pass without a spin after the next spin that fails.
    spin_penalty: u32,
    waits_without_spinning: u32,
    short_waits_in_a_row: u32,
}

impl SpinPolicy {
    /// Stays awake while that is likely to pay, and then calls `sleep` unless `woken` by then.
    pub(super) fn wait(
        &mut self,
        deadline: Option<Instant>,
        woken: impl Fn() -> bool,
        sleep: impl FnOnce(),
    ) {
        if woken() || self.try_spinning(deadline, &woken) {
            return;
        }
        let start = Instant::now();
        if !self.try_yielding(start, deadline, &woken) {
            sleep();
        }
        let short = start.elapsed() < SHORT_WAIT;
        self.short_waits_in_a_row =
            if short { self.short_waits_in_a_row.saturating_add(1) } else { 0 };
    }

    fn try_spinning(&mut self, deadline: Option<Instant>, woken: impl Fn() -> bool) -> bool {
        if self.waits_without_spinning > 0 {
            self.waits_without_spinning -= 1;
            return false;
        }
        let worked = spin(deadline, woken);
        if worked {
            self.spin_penalty /= 2;
        } else {
            self.waits_without_spinning = self.spin_penalty;
            self.spin_penalty = (2 * self.spin_penalty).clamp(1, MAX_SPIN_PENALTY);
        }
        worked
    }

    fn try_yielding(
        &self,
        start: Instant,
        deadline: Option<Instant>,
        woken: impl Fn() -> bool,
    ) -> bool {
        if self.short_waits_in_a_row < SHORT_WAITS_BEFORE_YIELDING {
            return false;
        }
        if BALANCE.load(Relaxed) < 0 {
            book(REPAYMENT);
            return false;
        }
        let (give_up, charges) = (sooner(start + SHORT_WAIT, deadline), CHARGES.load(Relaxed));
        let mut now = start;
        while now < give_up {
            thread::yield_now();
            let before = core::mem::replace(&mut now, Instant::now());
            if now - before > SLOW_YIELD {
                if CHARGES
                    .compare_exchange(charges, charges.wrapping_add(1), Relaxed, Relaxed)
                    .is_ok()
                {
                    book(-i32::try_from((now - before).as_nanos()).unwrap_or(i32::MAX));
                }
            } else if woken() {
                book(SAVING);
                return true;
            }
        }
        woken()
    }
}

fn spin(deadline: Option<Instant>, woken: impl Fn() -> bool) -> bool {
    let mut give_up = None;
    loop {
        for _ in 0..SPINS_BETWEEN_CLOCK_READS {
            hint::spin_loop();
            if woken() {
                return true;
            }
        }
        let now = Instant::now();
        if now >= *give_up.get_or_insert_with(|| sooner(now + SPIN_TIME, deadline)) {
            return false;
        }
    }
}

fn sooner(limit: Instant, deadline: Option<Instant>) -> Instant {
    deadline.map_or(limit, |deadline| deadline.min(limit))
}
