//! The worker's side: a ticket, and the wait for its cancellation.

use super::batch::Batch;
use super::failure::Reason;
use super::shared::Shared;
use crate::latch::{LatchWait, OwnedLatchWait};
use crate::sync::Arc;
use crate::unwind::Panics;
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use core::convert::Infallible;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// One worker's duty to report to a [`FanIn`](crate::FanIn).
///
/// Every ticket reports exactly once. One that is dropped without [`finish`](Self::finish) reports
/// [`Reason::Abandoned`], or [`Reason::Panicked`] if its thread is unwinding. Reporting never
/// waits, for the owner or for another ticket. If a thread is suspended halfway through it, though,
/// the owner's next wake-up may come only when that thread resumes.
///
/// ```
/// use latchwork::FanIn;
///
/// let text = String::from("results may borrow");
/// let mut words = FanIn::<&str>::new();
/// std::thread::scope(|scope| {
///     for position in 0..3 {
///         let (ticket, text) = (words.ticket(), &text);
///         scope.spawn(move || ticket.finish(Ok(text.split(' ').nth(position).unwrap())));
///     }
///     assert_eq!(words.all().block().unwrap(), ["results", "may", "borrow"]);
/// });
/// ```
///
/// # Panics
///
/// Dropping a ticket may wake the owner, and panics if the owner's waker does.
#[must_use = "a ticket that is not kept is reported as abandoned at once"]
pub struct Ticket<T, E = Infallible> {
    index: usize,
    batch: Arc<Batch<T, E>>,
    reported: bool,
}

impl<T, E> Ticket<T, E> {
    pub(super) fn new(index: usize, batch: Arc<Batch<T, E>>) -> Self {
        Self { index, batch, reported: false }
    }

    /// Gives the owner this ticket's result, even after `cancel`. If the owner has gone, the result
    /// is dropped here.
    ///
    /// ```
    /// let mut answers = latchwork::FanIn::<u32>::new();
    /// answers.ticket().finish(Ok(42));
    /// assert_eq!(answers.take_finished(), [Ok(42)]);
    /// ```
    ///
    /// # Panics
    ///
    /// If the owner's waker panics, in which case the result has been delivered, or if dropping an
    /// unwanted result does.
    pub fn finish(mut self, result: Result<T, E>) {
        let mut panics = Panics::default();
        self.report(result.map_err(Reason::Error), &mut panics);
        panics.resume();
    }

    /// Whether the `FanIn` has been cancelled or dropped. Work on a thread can check this between
    /// steps.
    ///
    /// ```
    /// let mut work = latchwork::FanIn::<()>::new();
    /// let ticket = work.ticket();
    /// assert!(!ticket.is_cancelled());
    /// drop(work);
    /// assert!(ticket.is_cancelled());
    /// ```
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.batch.shared.is_cancelled()
    }

    /// Waits until the `FanIn` has been cancelled or dropped. See [`TicketCancelled`].
    ///
    /// # Cancel safety
    ///
    /// Dropping the wait releases its waker, and leaves the ticket as it was.
    ///
    /// # Panics
    ///
    /// A woken wait may help to wake other tickets' waits, and panics if one of their wakers does.
    pub fn cancelled(&self) -> TicketCancelled<'_> {
        let Batch { shared, cancel, .. } = &*self.batch;
        TicketCancelled(Cancellation { shared, wait: Some(cancel.wait()) })
    }

    /// Only for a caller that has checked [`is_cancelled`](Self::is_cancelled).
    pub(super) fn wait_for_cancel(&self) -> OwnedLatchWait {
        self.batch.cancel.clone().wait_owned()
    }

    pub(super) fn report(&mut self, result: Result<T, Reason<E>>, panics: &mut Panics) {
        self.reported = true;
        self.batch.deliver(self.index, result, panics);
    }
}

/// What a ticket that is being dropped reports.
pub(super) fn reason_for_drop<E>() -> Reason<E> {
    if std::thread::panicking() { Reason::Panicked } else { Reason::Abandoned }
}

impl<T, E> Drop for Ticket<T, E> {
    fn drop(&mut self) {
        if !self.reported {
            let mut panics = Panics::default();
            self.report(Err(reason_for_drop()), &mut panics);
            panics.resume();
        }
    }
}

impl<T, E> fmt::Debug for Ticket<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket")
            .field("index", &self.index)
            .field("cancelled", &self.is_cancelled())
            .finish()
    }
}

/// The mark says whether the `FanIn` is cancelled. The latch only brings the wake-up.
struct Cancellation<'a> {
    shared: &'a Shared,
    /// `None` once the wait has ended.
    wait: Option<LatchWait<'a>>,
}

impl Core for Cancellation<'_> {
    type Outcome = ();

    fn step(&mut self, waker: &Waker) -> Poll<()> {
        let Some(wait) = &mut self.wait else { polled_after_completion() };
        if !self.shared.is_cancelled() {
            core::task::ready!(Pin::new(wait).poll(&mut Context::from_waker(waker)));
        }
        self.wait = None;
        Poll::Ready(())
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<()> {
        if self.wait.take().is_none() {
            polled_after_completion();
        }
        match tie {
            Tie::WaitWins if self.shared.is_cancelled() => Stop::Finished(()),
            _ => Stop::Withdrawn,
        }
    }

    fn is_done(&self) -> bool {
        self.wait.is_none()
    }
}

wait_type! {
    /// The future of [`Ticket::cancelled`].
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let mut work = latchwork::FanIn::<()>::new();
    /// let ticket = work.ticket();
    /// let poller = std::thread::spawn(move || {
    ///     while ticket.cancelled().timeout(Duration::from_secs(1)).block().is_err() {
    ///         // once a second, until cancelled
    ///     }
    /// });
    /// work.cancel();
    /// poller.join().unwrap();
    /// ```
    pub struct TicketCancelled<'a>(Cancellation<'a>) -> ();
}
