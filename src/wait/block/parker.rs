//! The waker that a thread blocks on, made once for each thread.

use super::spin_policy::SpinPolicy;
use crate::wait::park::ParkState;
use core::cell::RefCell;
use core::task::Waker;
use std::sync::Arc;
use std::time::Instant;

pub(super) struct Parker {
    state: Arc<ParkState>,
    pub(super) waker: Waker,
    policy: SpinPolicy,
}

std::thread_local!(static PARKER: RefCell<Parker> = RefCell::new(Parker::new()));

impl Parker {
    fn new() -> Self {
        let state = Arc::default();
        Self { waker: Waker::from(Arc::clone(&state)), state, policy: SpinPolicy::default() }
    }

    /// Lends the thread's parker. Inside another blocking wait, or once the thread's locals have
    /// been destroyed, lends a new one.
    #[inline]
    pub(super) fn with<T>(mut run: impl FnMut(&mut Self) -> T) -> T {
        let cached = PARKER.try_with(|cell| Some(run(&mut *cell.try_borrow_mut().ok()?)));
        cached.ok().flatten().unwrap_or_else(|| run(&mut Self::new()))
    }

    /// Returns once the waker has been woken or the deadline has passed.
    pub(super) fn wait(&mut self, deadline: Option<Instant>) {
        self.policy.wait(deadline, || self.state.is_woken(), || self.state.sleep(deadline));
        self.state.reset();
    }
}
