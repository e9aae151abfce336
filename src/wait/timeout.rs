//! Ending a wait when its time runs out.

#![allow(clippy::useless_conversion, reason = "a `Moment` is an `Instant` on most targets")]

use super::drive::{Clock, Drive, Private, Tie};
use super::give_up::{GiveUp, Ruling, Trigger, adapter_type};
#[cfg(feature = "timer")]
use super::timer::{Moment, Timer};
use crate::error::TimedOut;
use core::fmt;
use core::pin::Pin;
use core::task::Context;
#[cfg(not(feature = "timer"))]
use std::time::Instant as Moment;
use std::time::{Duration, Instant};

/// What becomes of a wait for room or for permits whose time is up before its first poll.
#[derive(Clone, Copy, PartialEq)]
enum LateAdmission {
    /// It is tried once, as every other wait is. This is the rule of `timeout`.
    Tried,
    /// This is the rule of `deadline`.
    Refused,
}

struct Deadline {
    /// `None` for a deadline that never comes.
    at: Option<Moment>,
    late_admission: LateAdmission,
    #[cfg(feature = "timer")]
    timer: Timer,
}

impl Trigger for Deadline {
    type Error = TimedOut;
    const ERROR: TimedOut = TimedOut;

    #[inline]
    fn before_poll(self: Pin<&mut Self>, wait: &impl Drive, _: &mut Context<'_>) -> Ruling {
        let is_refused = self.late_admission == LateAdmission::Refused
            && Drive::asks_for_admission(wait, Private)
            && self.at.is_some_and(|deadline| Moment::now() >= deadline);
        if is_refused { Ruling::Stop(Tie::Refused) } else { Ruling::Proceed }
    }

    fn ends_pending_wait(self: Pin<&mut Self>, _cx: &mut Context<'_>, clock: &mut Clock) -> bool {
        let Some(deadline) = self.at else {
            return false;
        };
        if Moment::now() >= deadline {
            return true;
        }
        match clock {
            Clock::Thread(earliest) => {
                let deadline: Instant = deadline.into();
                if earliest.is_none_or(|other| deadline < other) {
                    *earliest = Some(deadline);
                }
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
        // Dropping the timer drops its waker, whose destructor may panic.
        #[cfg(feature = "timer")]
        crate::unwind::contain(|| drop(core::mem::take(&mut self.get_mut().timer)));
    }
}

adapter_type! {
    #[doc = include_str!("timeout.md")]
    pub struct Timeout<W>(Deadline) -> TimedOut;
    future if feature = "timer";
}

impl<W: Drive> Timeout<W> {
    #[inline]
    pub(crate) fn after(wait: W, duration: Duration) -> Self {
        if cfg!(all(target_arch = "wasm32", target_os = "unknown"))
            && !cfg!(all(feature = "timer", feature = "wasm-bindgen"))
        {
            panic!(
                "a timeout on this target needs latchwork's `wasm-bindgen` and `timer` features"
            );
        }
        Self::new(wait, Moment::now().checked_add(duration), LateAdmission::Tried)
    }

    #[inline]
    pub(crate) fn at(wait: W, deadline: Instant) -> Self {
        Self::new(wait, Some(deadline.into()), LateAdmission::Refused)
    }

    #[inline]
    fn new(wait: W, at: Option<Moment>, late_admission: LateAdmission) -> Self {
        let deadline = Deadline {
            at,
            late_admission,
            #[cfg(feature = "timer")]
            timer: Timer::default(),
        };
        Self { inner: GiveUp::new(wait, deadline) }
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
