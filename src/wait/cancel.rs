//! Ending a wait when a signal comes.

use super::{Clock, Stop, Wait, polled_after_completion, vocabulary};
use crate::Cancelled;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};
use futures_core::FusedFuture;

pin_project_lite::pin_project! {
    /// A wait that gives up when a signal comes. Made by `or_cancel`, on any wait.
    ///
    /// [`Cancelled`] means that it did not happen: no permit was kept, and no barrier tripped
    /// with this party in it. Where the wait and the signal are both ready, the wait wins. An
    /// outer `select!` can promise neither.
    ///
    /// The signal is any future, and its output is discarded. It is first polled once the wait is
    /// pending, and is dropped as soon as either finishes.
    ///
    /// ```
    /// use latchwork::{Cancelled, Latch};
    ///
    /// # futures::executor::block_on(async {
    /// let (work, stop) = (Latch::new(1), Latch::new(1));
    /// stop.count_down();
    /// assert_eq!(work.wait().or_cancel(stop.wait()).await, Err(Cancelled));
    /// work.count_down();
    /// assert_eq!(work.wait().or_cancel(stop.wait()).await, Ok(()));
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// If it is polled again after it has finished.
    #[must_use = "a wait does nothing until it is awaited or blocked on"]
    pub struct OrCancel<W, S> {
        #[pin]
        wait: W,
        // `None` once it has come. The wait may go on after that, if it was too late to stop.
        #[pin]
        signal: Option<S>,
        finished: bool,
    }
}

impl<W: Wait, S: Future> OrCancel<W, S> {
    pub(crate) fn new(wait: W, signal: S) -> Self {
        Self { wait, signal: Some(signal), finished: false }
    }

    vocabulary!(Result<W::Outcome, Cancelled>);

    fn finish(self: Pin<&mut Self>) {
        let mut this = self.project();
        *this.finished = true;
        this.signal.set(None);
    }
}

impl<W: Wait, S: Future> Wait for OrCancel<W, S> {
    type Outcome = Result<W::Outcome, Cancelled>;

    fn step(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        clock: &mut Clock,
    ) -> Poll<Self::Outcome> {
        let mut this = self.as_mut().project();
        if *this.finished {
            polled_after_completion();
        }
        let mut poll = this.wait.as_mut().step(cx, clock).map(Ok);
        if poll.is_pending()
            && this.signal.as_mut().as_pin_mut().is_some_and(|s| s.poll(cx).is_ready())
        {
            this.signal.set(None);
            poll = this.wait.stop(cx.waker()).or(Cancelled);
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

impl<W: Wait + Future, S: Future> Future for OrCancel<W, S> {
    type Output = Result<W::Outcome, Cancelled>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.step(cx, &mut Clock::Timer)
    }
}

impl<W: Wait + Future, S: Future> FusedFuture for OrCancel<W, S> {
    fn is_terminated(&self) -> bool {
        self.finished
    }
}

impl<W: fmt::Debug, S> fmt::Debug for OrCancel<W, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OrCancel").field("wait", &self.wait).finish_non_exhaustive()
    }
}
