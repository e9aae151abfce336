//! Ending a wait when its time runs out.

#[cfg(feature = "timer")]
use super::timer::Timer;
use super::{Clock, Stop, Wait, polled_after_completion, vocabulary};
use crate::TimedOut;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use std::time::Instant;

/// Without the `timer` feature a timeout is not a future, so no task ever asks for a timer.
#[cfg(not(feature = "timer"))]
#[derive(Default)]
struct Timer {}

pin_project_lite::pin_project! {
    /// A wait that gives up at a deadline. Made by `timeout` and `deadline`, on any wait.
    ///
    /// [`TimedOut`] means that it did not happen: no permit was kept, and no barrier tripped with
    /// this party in it. It never comes early, and a wait that is ready wins however late it is.
    ///
    /// Awaiting needs the `timer` feature, and works on any executor: the first timeout that has
    /// to wait starts one timer thread for the process. It follows the system's monotonic clock.
    /// To follow a runtime's clock, pass its `sleep` to `or_cancel`. [`block`](Self::block) uses
    /// no timer.
    ///
    /// ```
    /// use latchwork::{Latch, TimedOut};
    /// use std::time::Duration;
    ///
    /// let latch = Latch::new(1);
    /// assert_eq!(latch.wait().timeout(Duration::from_millis(1)).block(), Err(TimedOut));
    /// latch.count_down();
    /// assert_eq!(latch.wait().timeout(Duration::ZERO).block(), Ok(()));
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished, or is awaited where no thread can be started.
    #[must_use = "a wait does nothing until it is awaited or blocked on"]
    pub struct Timeout<W> {
        #[pin]
        wait: W,
        // `None` is never.
        deadline: Option<Instant>,
        timer: Timer,
        finished: bool,
    }
}

impl<W: Wait> Timeout<W> {
    pub(crate) fn new(wait: W, deadline: Option<Instant>) -> Self {
        Self { wait, deadline, timer: Timer::default(), finished: false }
    }

    vocabulary!(Result<W::Outcome, TimedOut>);

    /// Whether the deadline has passed. If not, sees to it that there is a poll when it has.
    fn expired(self: Pin<&mut Self>, _waker: &Waker, clock: &mut Clock) -> bool {
        let this = self.project();
        let Some(deadline) = *this.deadline else {
            return false;
        };
        if Instant::now() >= deadline {
            return true;
        }
        match clock {
            Clock::Thread(earliest) => {
                *earliest = Some(earliest.map_or(deadline, |at| at.min(deadline)))
            }
            #[cfg(feature = "timer")]
            Clock::Timer => this.timer.wake_at(deadline, _waker),
            #[cfg(not(feature = "timer"))]
            Clock::Timer => unreachable!("a timeout was awaited without the `timer` feature"),
        }
        false
    }

    fn finish(self: Pin<&mut Self>) {
        let this = self.project();
        *this.finished = true;
        *this.timer = Timer::default();
    }
}

impl<W: Wait> Wait for Timeout<W> {
    type Outcome = Result<W::Outcome, TimedOut>;

    fn step(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        clock: &mut Clock,
    ) -> Poll<Self::Outcome> {
        if self.finished {
            polled_after_completion();
        }
        let mut poll = self.as_mut().project().wait.step(cx, clock).map(Ok);
        if poll.is_pending() && self.as_mut().expired(cx.waker(), clock) {
            poll = self.as_mut().project().wait.stop(cx.waker()).or(TimedOut);
        }
        if poll.is_ready() {
            self.finish();
        }
        poll
    }

    fn stop(mut self: Pin<&mut Self>, waker: &Waker) -> Stop<Self::Outcome> {
        let stop = self.as_mut().project().wait.stop(waker);
        if !matches!(stop, Stop::Committed) {
            self.finish();
        }
        stop.map(Ok)
    }
}

#[cfg(feature = "timer")]
impl<W: Wait> Future for Timeout<W> {
    type Output = Result<W::Outcome, TimedOut>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.step(cx, &mut Clock::Timer)
    }
}

#[cfg(feature = "timer")]
impl<W: Wait> futures_core::FusedFuture for Timeout<W> {
    fn is_terminated(&self) -> bool {
        self.finished
    }
}

impl<W: fmt::Debug> fmt::Debug for Timeout<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timeout")
            .field("wait", &self.wait)
            .field("deadline", &self.deadline)
            .finish_non_exhaustive()
    }
}
