//! Putting a thread to sleep until its waker is woken.
//!
//! Spinning first makes a hand-off between two running threads many times faster, and is pure
//! loss when the other side needs this core. So each thread keeps score: a spin that fails makes
//! it skip spinning for twice as many waits as before, and one that works halves that number. It
//! never yields, which on a busy machine gives away a whole time slice.

use core::cell::RefCell;
use core::hint;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::task::Waker;
use std::sync::Arc;
use std::task::Wake;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

/// Long enough for a sleeping peer to wake and answer, or two threads could never start to spin.
const SPIN_TIME: Duration = Duration::from_micros(40);
const SPINS_BETWEEN_CLOCK_READS: u32 = 64;
/// The most waits that pass without a spin.
const MAX_PENALTY: u32 = 1024;

#[repr(u8)]
enum State {
    Awake,
    Asleep,
    Woken,
}

/// The waker's side. The state is kept apart from the thread's own park token, which anyone may
/// set, and which a nested wait may use up.
struct Bell {
    state: AtomicU8,
    thread: Thread,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        // Pairs with the swap at the end of `Parker::wait`.
        if self.state.swap(State::Woken as u8, Release) == State::Asleep as u8 {
            self.thread.unpark();
        }
    }
}

pub(super) struct Parker {
    bell: Arc<Bell>,
    waker: Waker,
    /// How many waits are to pass without a spin after the next spin that fails.
    penalty: u32,
    /// How many are still to pass.
    skip: u32,
}

std::thread_local!(static PARKER: RefCell<Parker> = RefCell::new(Parker::new()));

impl Parker {
    fn new() -> Self {
        let bell =
            Arc::new(Bell { state: AtomicU8::new(State::Awake as u8), thread: thread::current() });
        Self { waker: Waker::from(Arc::clone(&bell)), bell, penalty: 0, skip: 0 }
    }

    /// Lends the thread's parker. Inside another blocking wait, or once the thread's locals have
    /// been destroyed, lends a new one.
    #[inline]
    pub(super) fn with<T>(mut run: impl FnMut(&mut Self) -> T) -> T {
        let cached = PARKER.try_with(|cell| Some(run(&mut *cell.try_borrow_mut().ok()?)));
        cached.ok().flatten().unwrap_or_else(|| run(&mut Self::new()))
    }

    #[inline]
    pub(super) fn waker(&self) -> &Waker {
        &self.waker
    }

    /// Returns once the waker has been woken or the deadline has passed.
    pub(super) fn wait(&mut self, deadline: Option<Instant>) {
        if !self.is_woken() && !self.spin_if_it_pays(deadline) {
            self.sleep(deadline);
        }
        // Pairs with the wake: the next poll sees whatever caused it.
        self.bell.state.swap(State::Awake as u8, Acquire);
    }

    #[inline]
    fn is_woken(&self) -> bool {
        self.bell.state.load(Relaxed) == State::Woken as u8
    }

    fn spin_if_it_pays(&mut self, deadline: Option<Instant>) -> bool {
        if self.skip > 0 {
            self.skip -= 1;
            return false;
        }
        let woken = self.spin(deadline);
        if woken {
            self.penalty /= 2;
        } else {
            self.skip = self.penalty;
            self.penalty = (2 * self.penalty).clamp(1, MAX_PENALTY);
        }
        woken
    }

    fn spin(&self, deadline: Option<Instant>) -> bool {
        let mut give_up = None;
        loop {
            for _ in 0..SPINS_BETWEEN_CLOCK_READS {
                hint::spin_loop();
                if self.is_woken() {
                    return true;
                }
            }
            let now = Instant::now();
            if now >= *give_up.get_or_insert(now + SPIN_TIME)
                || deadline.is_some_and(|at| now >= at)
            {
                return false;
            }
        }
    }

    fn sleep(&self, deadline: Option<Instant>) {
        let state = &self.bell.state;
        let _ = state.compare_exchange(State::Awake as u8, State::Asleep as u8, Relaxed, Relaxed);
        while !self.is_woken() {
            match deadline.map(|at| at.saturating_duration_since(Instant::now())) {
                None => thread::park(),
                Some(Duration::ZERO) => return,
                Some(left) => thread::park_timeout(left),
            }
        }
    }
}
