//! The worker's side: a ticket, and the wait for its cancellation.

use super::common::{Common, Sender, SlotRef};
use super::handles::drop_detached_handle;
use super::kind::Kind;
use super::shared::Shared;
use super::slots::Sent;
use crate::latch::LatchWait;
use crate::unwind::{Panics, contain};
use crate::wait::{Core, Stop, Tie, polled_after_completion, wait_type};
use crate::work::{Outcome, Reporter};
use core::convert::Infallible;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, Waker, ready};

/// What one worker uses to report its result to a [`FanIn`](crate::FanIn).
///
/// [`FanIn::ticket`](crate::FanIn::ticket) issues one. A ticket reports exactly once, in one of
/// these ways:
///
/// | The worker is | It reports through |
/// |---|---|
/// | a closure, for a thread or a pool | [`job`](Self::job) |
/// | a future | [`run`](Self::run), which [`FanIn::spawn`](crate::FanIn::spawn) calls for you |
/// | anything else, such as a callback | [`finish`](Self::finish) |
///
/// A ticket that is dropped without a result reports [`Abandoned`](crate::Reason::Abandoned), or
/// [`Panicked`](crate::Reason::Panicked) if its thread is unwinding. After a cancel, it reports
/// [`Cancelled`](crate::Reason::Cancelled) in place of `Abandoned`. The owner does wait for a
/// ticket that is kept, so do not wait for `all` while you still hold one yourself.
///
/// # Scoped threads
///
/// Make the `FanIn` inside the scope. If the scope's body returns early or panics, the `FanIn` is
/// then dropped, and cancels the workers. One that was made outside would be dropped only after the
/// scope had joined its threads, so a worker that waits for the cancel would hang the scope. The
/// guide has [a whole tool](crate::guide#run-a-tool-on-threads-and-stop-at-ctrl-c) of that shape.
///
/// # In an interrupt handler
///
/// Reporting is lock-free and allocates nothing, so an interrupt handler can do it. Reporting may
/// run the owner's waker. It may also free memory, if the owner has gone, or has taken the result
/// out by the time that the call ends.
///
/// # Panics
///
/// Dropping a ticket may wake the owner, and panics if the owner's waker does.
#[must_use = "a ticket that is not kept is reported as abandoned at once"]
pub struct Ticket<T, E = Infallible> {
    /// `None` once the ticket has reported.
    sender: Option<Sender<Outcome<T, E>>>,
}

impl<T, E> Ticket<T, E> {
    #[inline]
    pub(super) fn new(sender: Sender<Outcome<T, E>>) -> Self {
        Self { sender: Some(sender) }
    }

    #[inline]
    fn slot(&self) -> &SlotRef<Outcome<T, E>> {
        self.sender.as_ref().expect("a ticket is used up when it reports").slot()
    }

    /// Returns the ticket's index, which is how many tickets its `FanIn` had issued before it. A
    /// [`Failure`](crate::Failure) has the same number.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut work = FanIn::<()>::new();
    /// assert_eq!(work.ticket().index(), 0);
    /// assert_eq!(work.ticket().index(), 1);
    /// ```
    #[must_use]
    pub fn index(&self) -> usize {
        self.slot().index()
    }

    /// Gives the owner this worker's result. That works after a `cancel` too. If the `FanIn` has
    /// been dropped or detached, this call drops the result. With `std`, a panic in the result's
    /// destructor then goes no further than the panic hook.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut answers = FanIn::<u32>::new();
    /// answers.ticket().finish(Ok(42));
    /// assert_eq!(answers.try_next_finished(), Some(Ok(42)));
    /// ```
    ///
    /// # Panics
    ///
    /// If the owner's waker panics, in which case the result has been delivered.
    #[inline]
    pub fn finish(mut self, result: Result<T, E>) {
        self.report(Outcome::of_work(result));
    }

    /// Returns whether the `FanIn` has been cancelled or dropped. Work on a thread can check this
    /// between its steps. [`detach`](crate::FanIn::detach) does not count as dropping.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut work = FanIn::<()>::new();
    /// let ticket = work.ticket();
    /// assert!(!ticket.is_cancelled());
    /// drop(work);
    /// assert!(ticket.is_cancelled());
    /// ```
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.slot().shared().is_cancelled()
    }

    /// Waits until the `FanIn` has been cancelled or dropped. A worker can pass this wait to
    /// `unless`, to interrupt another wait. [`TicketCancelled`] has an example.
    ///
    /// # Cancel safety
    ///
    /// Dropping the wait releases its waker, and leaves the ticket as it was.
    ///
    /// # Panics
    ///
    /// A woken wait may help to wake other tickets' waits, and panics
    /// [if a waker does](crate#wakers-and-panics).
    pub fn cancelled(&self) -> TicketCancelled<'_> {
        let Common { shared, cancel, .. } = self.slot().common();
        TicketCancelled(Cancellation { shared, wait: Some(cancel.wait()) })
    }
}

impl<T, E> Reporter for Ticket<T, E> {
    type Value = T;
    type Error = E;

    #[inline(always)]
    fn report(&mut self, outcome: Outcome<T, E>) {
        let Some(sender) = self.sender.take() else { return };
        let outcome = match outcome {
            Outcome::Abandoned if sender.slot().shared().is_cancelled() => Outcome::Cancelled,
            other => other,
        };
        let kind = Kind::of_new(&outcome);
        let mut panics = Panics::default();
        let Sent { slot, waker, refused } = sender.send(outcome);
        match refused {
            None => slot.shared().finish(slot.index(), slot.link(), kind, &mut panics),
            Some(outcome) => clean_up_alone(&slot, outcome),
        }
        panics.catch(|| drop(waker));
        panics.resume();
    }

    #[inline]
    fn must_stop(&self) -> bool {
        self.is_cancelled()
    }

    #[inline]
    fn wake_at_stop(&mut self, waker: &Waker) -> bool {
        let sender = self.sender.as_mut().expect("the ticket has not reported");
        let is_stored = sender.set_waker(waker);
        // A `FanIn` that has been detached refuses the waker too.
        !is_stored && self.is_cancelled()
    }
}

/// Does what the owner would have done, had it not gone: drops the outcome, and then the handle
/// that `detach` may have left.
#[cold]
#[inline(never)]
fn clean_up_alone<V>(slot: &SlotRef<V>, outcome: V) {
    contain(|| drop(outcome));
    drop_detached_handle(slot);
}

impl<T, E> Drop for Ticket<T, E> {
    #[inline]
    fn drop(&mut self) {
        if self.sender.is_some() {
            self.report(Outcome::of_drop());
        }
    }
}

impl<T, E> fmt::Debug for Ticket<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ticket")
            .field("index", &self.index())
            .field("cancelled", &self.is_cancelled())
            .finish()
    }
}

/// A wait for the cancel. `shared` says whether the `FanIn` has been cancelled, and the batch's
/// latch only brings the wake-up.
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
            let mut context = Context::from_waker(waker);
            ready!(Pin::new(wait).poll(&mut context));
        }
        self.wait = None;
        Poll::Ready(())
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<()> {
        if self.wait.is_none() {
            polled_after_completion();
        }
        self.wait = None;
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
    /// use latchwork::FanIn;
    /// use std::thread;
    /// use std::time::Duration;
    ///
    /// let mut work = FanIn::<()>::new();
    /// let ticket = work.ticket();
    /// let poller = thread::spawn(move || {
    ///     while ticket.cancelled().timeout(Duration::from_secs(1)).block().is_err() {
    ///         // This runs once a second, until the cancel.
    ///     }
    /// });
    /// work.cancel();
    /// poller.join().unwrap();
    /// ```
    pub struct TicketCancelled<'a>(Cancellation<'a>) -> ();
}
