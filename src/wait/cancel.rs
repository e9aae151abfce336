//! Ending a wait when a signal comes.

use super::drive::{Clock, Drive, Tie};
use super::give_up::{GiveUp, Trigger, adapter_type};
use crate::error::Cancelled;
use core::fmt;
use core::pin::Pin;
use core::task::Context;

pin_project_lite::pin_project! {
    struct StopFuture<S> {
        // `None` once the signal has come. The wait may go on after that, if it was too late to
        // stop.
        #[pin]
        future: Option<S>,
    }
}

impl<S: Future> Trigger for StopFuture<S> {
    type Error = Cancelled;
    const ERROR: Cancelled = Cancelled;

    #[inline]
    fn has_fired(mut self: Pin<&mut Self>, cx: &mut Context<'_>, _: &mut Clock) -> bool {
        let future = self.as_mut().project().future.as_pin_mut();
        let fired = future.is_none_or(|future| future.poll(cx).is_ready());
        if fired {
            self.clear();
        }
        fired
    }

    #[inline]
    fn clear(self: Pin<&mut Self>) {
        self.project().future.set(None);
    }
}

adapter_type! {
    /// A wait that gives up when a stop signal comes, if it would have to go on waiting. Every wait
    /// has an `or_cancel` method that makes one.
    ///
    /// The signal is any future, such as another wait or a runtime's `sleep`.
    ///
    /// ```
    /// use latchwork::{Cancelled, Latch};
    ///
    /// # futures::executor::block_on(async {
    /// let work = Latch::new(1);
    /// let stop = Latch::new(1);
    /// stop.count_down();
    /// assert_eq!(work.wait().or_cancel(stop.wait()).await, Err(Cancelled));
    /// work.count_down();
    /// assert_eq!(work.wait().or_cancel(stop.wait()).await, Ok(()));
    /// # });
    /// ```
    ///
    /// If the wait and the signal are both ready, the wait wins. So a loop whose waits are always
    /// ready never stops. To let the signal win, use [`Unless`].
    ///
    /// After [`Cancelled`], the wait has taken nothing: no permit was kept, and no barrier tripped
    /// with this party in it. A `select!` cannot promise the second, because a barrier's wait
    /// that it drops may already have taken part in a round.
    ///
    /// The signal is first polled once the wait is pending. It is dropped as soon as either of them
    /// finishes, and its output is discarded.
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished. A panic in the signal's destructor goes on, in
    /// place of the result.
    pub struct OrCancel<W, S>(StopFuture<S>) -> Cancelled;
}

adapter_type! {
    /// A wait that gives up when a stop signal comes, even if it could succeed. Every wait has an
    /// `unless` method that makes one.
    ///
    /// Use it to stop admitting work. The signal is any future, such as another wait, but
    /// [tokio's channels and timers need care](#a-signal-from-tokio-can-be-missed).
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
    /// The signal is polled first, each time. It is dropped as soon as either of them finishes, and
    /// its output is discarded.
    ///
    /// # A signal from tokio can be missed
    ///
    /// A signal has come only if polling it gives `Ready`. tokio gives each task a *budget* of
    /// operations between two yields. Once that is spent, tokio's channels and timers give `Pending`
    /// even if they have fired, so **a wait that is ready wins**. Such a wait does not
    /// [yield](crate#yielding), so a loop over it may never see the signal. With `cooperative`
    /// around the wait, the loop stops, but can still admit one more job.
    ///
    /// Use a signal that has no budget, such as a [`Latch`](crate::Latch) or tokio-util's
    /// `CancellationToken`. Or wrap the signal in `unconstrained`:
    ///
    /// ```
    /// use latchwork::{Cancelled, Semaphore};
    /// use tokio::sync::watch;
    /// use tokio::task::coop::unconstrained;
    ///
    /// # #[tokio::main] async fn main() {
    /// let permits = Semaphore::new(8);
    /// let (sender, mut stop) = watch::channel(());
    /// sender.send(()).unwrap();
    /// # while tokio::task::coop::has_budget_remaining() {
    /// #     tokio::task::coop::consume_budget().await;
    /// # }
    /// let admission = permits.acquire(1).unless(unconstrained(stop.changed())).await;
    /// assert_eq!(admission.err(), Some(Cancelled));
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished. A panic in the signal's destructor goes on, in
    /// place of the result.
    pub struct Unless<W, S>(StopFuture<S>) -> Cancelled;
}

macro_rules! signal_adapter {
    ($name:ident, $tie:expr) => {
        impl<W: Drive, S: Future> $name<W, S> {
            #[inline]
            pub(crate) fn new(wait: W, signal: S) -> Self {
                Self { inner: GiveUp::new(wait, StopFuture { future: Some(signal) }, $tie) }
            }
        }

        impl<W: fmt::Debug, S> fmt::Debug for $name<W, S> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("wait", &self.inner.wait)
                    .finish_non_exhaustive()
            }
        }
    };
}
signal_adapter!(OrCancel, Tie::WaitWins);
signal_adapter!(Unless, Tie::SignalWins);
