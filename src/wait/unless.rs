//! Ending a wait when a stop signal comes.

use super::alarm::Alarm;
use super::drive::{Drive, Tie};
use super::give_up::{GiveUp, Ruling, Trigger, adapter_type};
#[cfg(feature = "std")]
use super::probe::{self, Answer};
use crate::error::Cancelled;
use core::fmt;
use core::pin::Pin;
use core::task::Context;

/// How many polls in a row may yield for a signal that is in doubt. It is two because
/// `FuturesUnordered` passes only a second yield on to its task.
#[cfg(feature = "std")]
const MOST_YIELDS: u8 = 2;

/// What the latest polls have shown of a signal.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "std"), allow(dead_code, reason = "nothing is in doubt without a probe"))]
enum Doubt {
    None,
    /// So many polls in a row have yielded, and have left the wait untried.
    Yielded(u8),
    /// Yielding has not helped, as with a signal that keeps every waker. The signal is never probed
    /// again, because two such waits in one task could otherwise keep waking it for each other.
    Lasting,
}

pin_project_lite::pin_project! {
    struct StopSignal<S> {
        #[pin]
        alarm: Alarm<S>,
        doubt: Doubt,
    }
}

impl<S: Future> StopSignal<S> {
    /// Polls the signal once, and takes its word.
    #[inline]
    fn ask(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Ruling {
        let has_come = self.project().alarm.has_fired(cx);
        if has_come { Ruling::Stop(Tie::SignalWins) } else { Ruling::Proceed }
    }

    /// Polls the signal, and has the task yield if the answer is in doubt.
    #[cfg(feature = "std")]
    #[inline]
    fn ask_or_yield(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Ruling {
        let mut this = self.as_mut().project();
        let yields = match *this.doubt {
            Doubt::None => 0,
            Doubt::Yielded(yields @ ..MOST_YIELDS) => yields,
            Doubt::Yielded(_) | Doubt::Lasting => {
                *this.doubt = Doubt::Lasting;
                return self.ask(cx);
            }
        };
        *this.doubt = Doubt::None;
        let Some(signal) = this.alarm.as_mut().future() else {
            return Ruling::Stop(Tie::SignalWins);
        };
        match probe::ask(signal, cx) {
            Answer::Pending => Ruling::Proceed,
            Answer::Ready => {
                this.alarm.clear();
                Ruling::Stop(Tie::SignalWins)
            }
            Answer::InDoubt => {
                *this.doubt = Doubt::Yielded(yields + 1);
                cx.waker().wake_by_ref();
                Ruling::Yield
            }
        }
    }
}

impl<S: Future> Trigger for StopSignal<S> {
    type Error = Cancelled;
    const ERROR: Cancelled = Cancelled;

    #[inline]
    fn before_poll(self: Pin<&mut Self>, _: &impl Drive, cx: &mut Context<'_>) -> Ruling {
        #[cfg(feature = "std")]
        return self.ask_or_yield(cx);
        #[cfg(not(feature = "std"))]
        return self.ask(cx);
    }

    fn before_stop(self: Pin<&mut Self>, cx: &mut Context<'_>, tie: Tie) -> Ruling {
        match tie {
            Tie::SignalWins => Ruling::Proceed,
            // A timeout owes the wait one try, which this poll has put off.
            Tie::WaitWins if matches!(self.doubt, Doubt::Yielded(_)) => Ruling::Yield,
            // The outer adapter would accept a result that this signal forbids.
            Tie::WaitWins | Tie::Refused => self.ask(cx),
        }
    }

    #[inline]
    fn clear(self: Pin<&mut Self>) {
        self.project().alarm.clear();
    }
}

adapter_type! {
    /// A wait that is cancelled when a stop signal comes, even if it could succeed. Every wait has
    /// an `unless` method that makes one.
    ///
    /// The signal is any future that gives `()`, such as a latch's wait, or the `cancelled()` of
    /// tokio-util's `CancellationToken`.
    ///
    /// ```
    /// use latchwork::{Cancelled, Latch, Semaphore};
    ///
    /// # futures::executor::block_on(async {
    /// let permits = Semaphore::new(8);
    /// let stop = Latch::new(1);
    /// assert!(permits.acquire(1).unless(stop.wait()).await.is_ok());
    /// stop.count_down();
    /// assert_eq!(permits.acquire(1).unless(stop.wait()).await.err(), Some(Cancelled));
    /// assert_eq!(permits.available_permits(), 8);
    /// # });
    /// ```
    ///
    /// After [`Cancelled`], the wait has taken nothing. It has left the queue, and a permit that it
    /// had been granted has gone to the next waiter. Two successes cannot be undone, and so still
    /// give `Ok`: a barrier's round that has tripped, and a synchronizer's grant.
    ///
    /// Under `OnCancel::Break`, the signal breaks a barrier even if it came before the first poll.
    /// Otherwise the other parties would wait for one that has gone.
    ///
    /// # A signal that has an output
    ///
    /// Wrap such a future in an `async` block that uses or discards the output:
    ///
    /// ```
    /// use latchwork::{Cancelled, Latch};
    /// use tokio::sync::watch;
    ///
    /// # #[tokio::main] async fn main() {
    /// let (sender, mut stop) = watch::channel(false);
    /// sender.send(true).unwrap();
    /// let signal = async { _ = stop.wait_for(|stop| *stop).await };
    /// assert_eq!(Latch::new(0).wait().unless(signal).await, Err(Cancelled));
    /// # }
    /// ```
    ///
    /// Without the block, a message or a failure would vanish. So neither of these compiles:
    ///
    /// ```compile_fail,E0271
    /// # let latch = latchwork::Latch::new(1);
    /// # let (_sender, mut receiver) = tokio::sync::mpsc::channel::<u32>(1);
    /// let wait = latch.wait().unless(receiver.recv());
    /// ```
    ///
    /// ```compile_fail,E0271
    /// # let latch = latchwork::Latch::new(1);
    /// # let mut work = latchwork::FanIn::<()>::new();
    /// let wait = latch.wait().unless(work.all());
    /// ```
    ///
    /// # How the signal is polled
    ///
    /// The signal is polled before the wait, each time, and may be polled more than once. It is
    /// dropped as soon as either of them finishes. With `std`, a panic in its destructor then goes
    /// no further than the panic hook.
    ///
    /// tokio's channels, timers and join handles give `Pending` once their task's cooperative
    /// budget is spent, even if they have fired. With `std`, this wait notices that, and yields so
    /// that it can ask again with a new budget. With a latch or a `CancellationToken` it does not
    /// yield.
    ///
    /// The wait cannot see a spent budget through `futures`' `Shared`, and after two
    /// yields in a row it yields no more. So use a latch or a token as the signal if it has to be shared, or if other
    /// futures of the same task spend the whole budget at every poll.
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    pub struct Unless<W, S>(StopSignal<S>) -> Cancelled;
}

impl<W: Drive, S: Future> Unless<W, S> {
    #[inline]
    pub(crate) fn new(wait: W, signal: S) -> Self {
        let signal = StopSignal { alarm: Alarm::new(signal), doubt: Doubt::None };
        Self { inner: GiveUp::new(wait, signal) }
    }
}

impl<W: fmt::Debug, S> fmt::Debug for Unless<W, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unless").field("wait", &self.inner.wait).finish_non_exhaustive()
    }
}
