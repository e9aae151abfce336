//! Running a future on behalf of a ticket.

use super::outcome::Outcome;
use super::ticket::Ticket;
use crate::unwind::Panics;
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
    /// future to one of them yourself, call `.detach()` on the handle:
    ///
    /// ```
    /// # // The real glommio needs io_uring. `platforms/executors` runs these lines on it.
    /// # mod glommio { pub use smol::spawn as spawn_local; }
    /// # let mut replies = latchwork::FanIn::<u32>::new();
    /// # let work = async { Ok(7) };
    /// # #[cfg(not(miri))] {
    /// glommio::spawn_local(replies.ticket().run(work)).detach();
    /// # assert_eq!(futures::executor::block_on(replies.all()), Ok(vec![7]));
    /// # }
    /// ```
    ///
    /// | If | the ticket reports |
    /// |---|---|
    /// | `work` returns | its result |
    /// | polling or dropping `work` panics | [`Panicked`](crate::Reason::Panicked), with the panic's text |
    /// | the `FanIn` is cancelled or dropped | [`Abandoned`](crate::Reason::Abandoned), without polling again |
    ///
    /// In every case `work` is dropped before the owner can see the result, so whatever `work` held
    /// has been released by then.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future, polled or not, drops `work` and then the ticket. So a task that is
    /// aborted, or whose runtime shuts down, is `Abandoned`.
    ///
    /// # Panics
    ///
    /// A panic in `work` goes on once it has been reported, unless the owner has called
    /// [`catch_panics`](crate::FanIn#method.catch_panics). The future also panics as
    /// [`finish`](Self::finish) does, and if it is polled again after it has finished.
    #[inline]
    pub fn run<F>(self, work: F) -> TicketRun<F::IntoFuture, T, E>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        TicketRun { work: Some(work.into_future()), ticket: self }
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
        // `None` once the ticket has reported.
        #[pin]
        work: Option<F>,
        ticket: Ticket<T, E>,
    }

    impl<F, T, E> PinnedDrop for TicketRun<F, T, E> {
        fn drop(this: Pin<&mut Self>) {
            if this.work.is_some() {
                Panics::around(|panics| this.end(Outcome::of_drop(), panics));
            }
        }
    }
}

impl<F, T, E> TicketRun<F, T, E> {
    /// Drops the work, and then reports. A panic, now or earlier, takes the place of `outcome`.
    #[inline]
    fn end(self: Pin<&mut Self>, outcome: Outcome<T, E>, panics: &mut Panics) {
        let mut this = self.project();
        panics.catch(|| this.work.set(None));
        this.ticket.report_unless_panicked(outcome, panics);
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> Future for TicketRun<F, T, E> {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.as_mut().project();
        let (Some(work), Some(sender)) = (this.work.as_pin_mut(), &mut this.ticket.sender) else {
            panic!("a ticket's work was polled again after it had finished");
        };
        let mut panics = Panics::default();
        let polled = panics.catch(|| {
            if sender.shared().is_cancelled() {
                return Poll::Ready(Outcome::Abandoned);
            }
            match work.poll(cx) {
                Poll::Ready(result) => Poll::Ready(Outcome::of_work(result)),
                Poll::Pending if sender.set_waker(cx.waker()) => Poll::Pending,
                Poll::Pending if sender.shared().is_cancelled() => Poll::Ready(Outcome::Abandoned),
                // The `FanIn` has been detached.
                Poll::Pending => Poll::Pending,
            }
        });
        match polled {
            Some(Poll::Pending) => return Poll::Pending,
            Some(Poll::Ready(outcome)) => {
                self.end(outcome, &mut panics);
                panics.resume();
            }
            None => {
                self.end(Outcome::Panicked(None), &mut panics);
                panics.resume_always();
            }
        }
        Poll::Ready(())
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> FusedFuture for TicketRun<F, T, E> {
    fn is_terminated(&self) -> bool {
        self.work.is_none()
    }
}

impl<F, T, E> fmt::Debug for TicketRun<F, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ticket = self.work.as_ref().map(|_| &self.ticket);
        f.debug_struct("TicketRun").field("ticket", &ticket).finish_non_exhaustive()
    }
}
