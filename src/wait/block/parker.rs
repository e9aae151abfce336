//! Putting a thread to sleep until its waker is woken.

use super::spin_policy::SpinPolicy;
use core::cell::RefCell;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::task::Waker;
use std::sync::Arc;
use std::task::Wake;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

#[repr(u8)]
enum State {
    Awake,
    Asleep,
    Woken,
}

/// The waker's side. The state is kept apart from the thread's own park token, which anyone may
/// set, and which a nested wait may use up.
struct ParkState {
    state: AtomicU8,
    thread: Thread,
}

impl ParkState {
    #[inline]
    fn is_woken(&self) -> bool {
        self.state.load(Relaxed) == State::Woken as u8
    }

    fn sleep(&self, deadline: Option<Instant>) {
        let _ =
            self.state.compare_exchange(State::Awake as u8, State::Asleep as u8, Relaxed, Relaxed);
        while !self.is_woken() {
            match deadline.map(|at| at.saturating_duration_since(Instant::now())) {
                None => thread::park(),
                Some(Duration::ZERO) => return,
                Some(left) => thread::park_timeout(left),
            }
        }
    }
}

impl Wake for ParkState {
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
    shared: Arc<ParkState>,
    waker: Waker,
    policy: SpinPolicy,
}

std::thread_local!(static PARKER: RefCell<Parker> = RefCell::new(Parker::new()));

impl Parker {
    fn new() -> Self {
        let shared = Arc::new(ParkState {
            state: AtomicU8::new(State::Awake as u8),
            thread: thread::current(),
        });
        Self { waker: Waker::from(Arc::clone(&shared)), shared, policy: SpinPolicy::default() }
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
        self.policy.wait(deadline, || self.shared.is_woken(), || self.shared.sleep(deadline));
        // Pairs with the wake: the next poll sees whatever caused it.
        self.shared.state.swap(State::Awake as u8, Acquire);
    }
}
