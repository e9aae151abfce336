//! Running a future on behalf of a ticket.

use super::ticket::Ticket;
use crate::work::Run;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use futures_core::FusedFuture;

impl<T, E> Ticket<T, E> {
    /// Wraps `work` in a future that runs it and reports how it ended. Spawn or await that future.
    ///
    /// [`FanIn::spawn`](crate::FanIn::spawn) does this for you, and is usually the better choice.
    /// Use `run` where the task's handle is not `Send` or borrows, or where a task gets its ticket
    /// as an argument, as on embassy. [`TicketRun`] has an example.
    ///
    /// **smol cancels a task whose handle is dropped**, as do compio and glommio. If you pass this
    /// future to one of them yourself, call `.detach()` on the handle.
    ///
    /// | If | the ticket reports |
    /// |---|---|
    /// | `work` returns | its result |
    /// | polling or dropping `work` panics | [`Panicked`](crate::Reason::Panicked), with the panic's text |
    /// | the `FanIn` is cancelled or dropped | [`Cancelled`](crate::Reason::Cancelled), without polling again |
    ///
    /// In every case `work` is dropped before the owner can see the result, so whatever `work` held
    /// has been released by then. With `std`, a panic in `work` never reaches the executor.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future, polled or not, drops `work` and then the ticket. So a task that is
    /// aborted is [`Abandoned`](crate::Reason::Abandoned), as is one that a runtime drops when it
    /// shuts down.
    ///
    /// glommio and monoio leak a parked task when they shut down. Its ticket never reports, even
    /// after a `cancel`, and `settled` hangs. So on those two, wait for `settled` before the
    /// runtime ends.
    ///
    /// # Panics
    ///
    /// The future panics as [`finish`](Self::finish) does, and if it is polled again after it has
    /// finished.
    #[inline]
    pub fn run<F>(self, work: F) -> TicketRun<F::IntoFuture, T, E>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        TicketRun { run: Run::new(work.into_future(), self) }
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Ticket::run`].
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # futures::executor::block_on(async {
    /// let text = String::from("borrowed");
    /// let executor = smol::LocalExecutor::new();
    /// let mut lengths = FanIn::<usize>::new();
    /// let task = lengths.ticket().run(async { Ok(text.len()) });
    /// executor.spawn(task).detach();
    /// assert_eq!(executor.run(lengths.all()).await, Ok(vec![8]));
    /// # });
    /// ```
    #[must_use = "the work does nothing until it is awaited or spawned"]
    pub struct TicketRun<F, T, E> {
        #[pin]
        run: Run<F, Ticket<T, E>>,
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> Future for TicketRun<F, T, E> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.project().run.poll(cx)
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> FusedFuture for TicketRun<F, T, E> {
    fn is_terminated(&self) -> bool {
        self.run.reporter().is_none()
    }
}

impl<F, T, E> fmt::Debug for TicketRun<F, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TicketRun").field("ticket", &self.run.reporter()).finish_non_exhaustive()
    }
}
