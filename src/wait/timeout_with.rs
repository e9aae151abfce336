//! Ending a wait when the caller's own timer runs out.

use super::alarm::Alarm;
use super::drive::{Clock, Drive};
use super::give_up::{GiveUp, Trigger, adapter_type};
use crate::error::TimedOut;
use core::fmt;
use core::pin::Pin;
use core::task::Context;

impl<F: Future> Trigger for Alarm<F> {
    type Error = TimedOut;
    const ERROR: TimedOut = TimedOut;

    #[inline]
    fn ends_pending_wait(self: Pin<&mut Self>, cx: &mut Context<'_>, _: &mut Clock) -> bool {
        self.has_fired(cx)
    }

    #[inline]
    fn clear(self: Pin<&mut Self>) {
        Alarm::clear(self);
    }
}

adapter_type! {
    /// A wait that gives up when a timer of yours runs out. Every wait has a `timeout_with` method
    /// that makes one.
    ///
    /// The timer is any future, such as tokio's `sleep`, or the `Timer` of smol or embassy. So this
    /// timeout follows that timer's clock, even a paused or simulated one. It needs no feature, and
    /// starts no thread.
    ///
    /// ```
    /// use latchwork::{Latch, TimedOut};
    /// use std::time::Duration;
    /// use tokio::time::sleep;
    ///
    /// # #[tokio::main(flavor = "current_thread", start_paused = true)] async fn main() {
    /// let latch = Latch::new(1);
    /// let hour = Duration::from_secs(3_600);
    /// assert_eq!(latch.wait().timeout_with(sleep(hour)).await, Err(TimedOut));
    /// latch.count_down();
    /// assert_eq!(latch.wait().timeout_with(sleep(hour)).await, Ok(()));
    /// # }
    /// ```
    ///
    /// The wait is always tried once, and succeeds if it is ready, however late. To stop a loop
    /// whose waits are always ready, pass the timer to [`unless`](crate::Unless) instead.
    ///
    /// After [`TimedOut`], the wait has taken nothing: no permit was kept, and no barrier tripped
    /// with this party in it.
    ///
    /// The timer is first polled once the wait is pending, and its output is discarded. It is
    /// dropped as soon as either of them finishes. With `std`, a panic in its destructor then goes
    /// no further than the panic hook.
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    pub struct TimeoutWith<W, S>(Alarm<S>) -> TimedOut;
}

impl<W: Drive, S: Future> TimeoutWith<W, S> {
    #[inline]
    pub(crate) fn new(wait: W, timer: S) -> Self {
        Self { inner: GiveUp::new(wait, Alarm::new(timer)) }
    }
}

impl<W: fmt::Debug, S> fmt::Debug for TimeoutWith<W, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TimeoutWith").field("wait", &self.inner.wait).finish_non_exhaustive()
    }
}
