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
    #[doc = include_str!("timeout.md")]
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
