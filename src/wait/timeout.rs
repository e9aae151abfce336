//! Ending a wait when its time runs out.

use super::drive::{Clock, Drive, Tie};
use super::give_up::{GiveUp, Trigger, adapter_type};
#[cfg(feature = "timer")]
use super::timer::Timer;
use crate::error::TimedOut;
use core::fmt;
use core::pin::Pin;
use core::task::Context;
use std::time::Instant;

struct Deadline {
    /// `None` is never.
    at: Option<Instant>,
    #[cfg(feature = "timer")]
    timer: Timer,
}

impl Trigger for Deadline {
    type Error = TimedOut;
    const ERROR: TimedOut = TimedOut;

    fn has_fired(self: Pin<&mut Self>, _cx: &mut Context<'_>, clock: &mut Clock) -> bool {
        let Some(deadline) = self.at else {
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
            Clock::Timer => self.get_mut().timer.wake_at(deadline, _cx.waker()),
            #[cfg(not(feature = "timer"))]
            Clock::Timer => unreachable!("a timeout was awaited without the `timer` feature"),
        }
        false
    }

    #[inline]
    fn clear(self: Pin<&mut Self>) {
        #[cfg(feature = "timer")]
        drop(core::mem::take(&mut self.get_mut().timer));
    }
}

adapter_type! {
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
    pub struct Timeout<W>(Deadline) -> TimedOut;
    future if feature = "timer";
}

impl<W: Drive> Timeout<W> {
    #[inline]
    pub(crate) fn new(wait: W, at: Option<Instant>) -> Self {
        let deadline = Deadline {
            at,
            #[cfg(feature = "timer")]
            timer: Timer::default(),
        };
        Self { inner: GiveUp::new(wait, deadline, Tie::WaitWins) }
    }
}

impl<W: fmt::Debug> fmt::Debug for Timeout<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timeout")
            .field("wait", &self.inner.wait)
            .field("deadline", &self.inner.trigger.at)
            .finish_non_exhaustive()
    }
}
