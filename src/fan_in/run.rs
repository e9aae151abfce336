//! Running a future on behalf of a ticket.

use super::failure::Reason;
use super::ticket::{Ticket, reason_for_drop};
use crate::latch::OwnedLatchWait;
use crate::unwind::Panics;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use futures_core::FusedFuture;

impl<T, E> Ticket<T, E> {
    /// A future to spawn, which runs `work` and reports how it ended.
    ///
    /// | If | the ticket reports |
    /// |---|---|
    /// | `work` returns | its result |
    /// | polling or dropping `work` panics | [`Reason::Panicked`], on every executor |
    /// | the `FanIn` is cancelled or dropped | [`Reason::Abandoned`], without polling again |
    ///
    /// In every case `work` is dropped before the owner can see the result, so the owner finds
    /// whatever it held released. See [`TicketRun`] for an example.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future, polled or not, drops `work` and then the ticket. So a task that is
    /// aborted, or whose runtime shuts down, is `Abandoned`.
    ///
    /// # Panics
    ///
    /// A panic in `work` goes on once it has been reported. The future also panics as
    /// [`finish`](Self::finish) and [`cancelled`](Self::cancelled) do, and if it is polled again
    /// after it has finished.
    #[inline]
    pub fn run<F>(self, work: F) -> TicketRun<F::IntoFuture, T, E>
    where
        F: IntoFuture<Output = Result<T, E>>,
    {
        TicketRun { work: Some(work.into_future()), cancel: None, ticket: Some(self) }
    }
}

pin_project_lite::pin_project! {
    /// The future of [`Ticket::run`].
    ///
    /// ```
    /// use latchwork::{FanIn, Reason};
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut work = FanIn::<()>::new();
    /// tokio::spawn(work.ticket().run(std::future::pending()));
    /// work.cancel();
    /// assert_eq!(work.all().await.unwrap_err().into_reason(), Reason::Abandoned);
    /// # }
    /// ```
    #[must_use = "the work does nothing until it is awaited or spawned"]
    pub struct TicketRun<F, T, E> {
        // `work` and `ticket` are `None` once the ticket has reported.
        #[pin]
        work: Option<F>,
        // Made when the work is first pending.
        cancel: Option<OwnedLatchWait>,
        ticket: Option<Ticket<T, E>>,
    }

    impl<F, T, E> PinnedDrop for TicketRun<F, T, E> {
        fn drop(this: Pin<&mut Self>) {
            if this.ticket.is_some() {
                let mut panics = Panics::default();
                this.end(Err(reason_for_drop()), &mut panics);
                panics.resume();
            }
        }
    }
}

impl<F, T, E> TicketRun<F, T, E> {
    /// Drops the work, and then reports.
    #[inline]
    fn end(self: Pin<&mut Self>, mut result: Result<T, Reason<E>>, panics: &mut Panics) {
        let mut this = self.project();
        if panics.catch(|| this.work.set(None)).is_none() {
            let unwanted = core::mem::replace(&mut result, Err(Reason::Panicked));
            panics.catch(|| drop(unwanted));
        }
        panics.catch(|| *this.cancel = None);
        if let Some(mut ticket) = this.ticket.take() {
            ticket.report(result, panics);
        }
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> Future for TicketRun<F, T, E> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.as_mut().project();
        let (Some(work), Some(ticket)) = (this.work.as_pin_mut(), this.ticket) else {
            panic!("a ticket's work was polled again after it had finished");
        };
        let mut panics = Panics::default();
        let polled = panics.catch(|| {
            if ticket.is_cancelled() {
                return Poll::Ready(Err(Reason::Abandoned));
            }
            if let Poll::Ready(result) = work.poll(cx) {
                return Poll::Ready(result.map_err(Reason::Error));
            }
            let cancel = this.cancel.get_or_insert_with(|| ticket.wait_for_cancel());
            Pin::new(cancel).poll(cx).map(|()| Err(Reason::Abandoned))
        });
        match polled {
            Some(Poll::Pending) => return Poll::Pending,
            Some(Poll::Ready(result)) => {
                self.end(result, &mut panics);
                panics.resume();
            }
            None => {
                self.end(Err(Reason::Panicked), &mut panics);
                panics.resume_always();
            }
        }
        Poll::Ready(())
    }
}

impl<F: Future<Output = Result<T, E>>, T, E> FusedFuture for TicketRun<F, T, E> {
    fn is_terminated(&self) -> bool {
        self.ticket.is_none()
    }
}

impl<F, T, E> fmt::Debug for TicketRun<F, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TicketRun").field("ticket", &self.ticket).finish_non_exhaustive()
    }
}
