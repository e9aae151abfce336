//! Waking a task at a deadline, through `futures-timer`.

use super::shield::Shield;
use core::pin::Pin;
use core::task::{Context, Waker};
use futures_timer::Delay;
use std::time::Instant;

/// Does nothing, and costs nothing, until [`Timer::wake_at`] is called.
#[derive(Default)]
pub(super) struct Timer(Option<(Delay, Shield)>);

impl Timer {
    /// `deadline` is the same in every call, and had not passed a moment ago.
    pub(super) fn wake_at(&mut self, deadline: Instant, waker: &Waker) {
        let left = || deadline.saturating_duration_since(Instant::now());
        let (delay, shield) = self.0.get_or_insert_with(|| (Delay::new(left()), Shield::default()));
        if Pin::new(delay).poll(&mut Context::from_waker(&shield.cover(waker))).is_ready() {
            waker.wake_by_ref();
        }
    }
}
