//! Collecting the results of work that runs elsewhere.
//!
//! This file declares `FanIn`. Most of its methods are in [`starting`] and [`taking`].
//!
//! Each [`ticket`] has one of the [`slots`]. The ticket stores its outcome there, and then
//! joins the list in [`shared`], which wakes the [`owner`] if its wait can end. [`run`] and [`job`]
//! do the reporting for a future and for a closure.
//!
//! The owner finds slots through [`batches`], and keeps the spawned tasks' [`handles`] beside them.
//! It notes the order of finishing in [`arrivals`]. A result stays in its slot, or among the
//! [`packed`] successes, until one of the [`waits`] meets its [condition](conditions) and takes it
//! from the [`results`]. That is why giving up a wait loses nothing. A [`finished`] result leaves
//! as a value, a [`failure`] or part of a [`summary`].

mod arrivals;
mod batches;
mod common;
mod conditions;
mod failure;
mod finished;
mod handles;
mod iter;
mod job;
mod kind;
mod owner;
mod packed;
mod results;
mod run;
mod shared;
#[allow(unsafe_code)]
mod slots;
mod starting;
mod summary;
mod taking;
mod ticket;
mod waits;
mod worker;

pub use self::failure::{Failure, NoQuorum, NoResult};
pub use self::iter::{FanInPending, FanInStream};
pub use self::run::TicketRun;
pub use self::summary::{Success, Summary, Unfinished};
pub use self::ticket::{Ticket, TicketCancelled};
pub use self::waits::{
    FanInAll, FanInAtLeast, FanInNextFinished, FanInNextFinishedWithIndex, FanInNextInOrder,
    FanInPendingBelow, FanInSettled, FanInSummary,
};

use self::owner::{Owner, Workers};
use crate::unwind::Panics;
use core::convert::Infallible;
use core::fmt;

/// Collects the results of any number of workers, and says which failed and which are late.
///
/// The task or thread that has the `FanIn` is its *owner*. Each worker returns a `Result<T, E>`. A
/// worker that panics or is dropped counts as a failure, so the owner never waits for one that has
/// gone.
///
/// ```
/// use latchwork::FanIn;
/// use std::io;
///
/// async fn count_rows(shard: &str) -> io::Result<usize> {
///     Ok(shard.len())
/// }
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut counts = FanIn::new();
/// for shard in ["north", "east"] {
///     counts.spawn(tokio::spawn, count_rows(shard));
/// }
/// assert_eq!(counts.all().await?, [5, 4]);
/// # Ok(()) }
/// ```
///
/// For work that cannot fail, write `FanIn::<T>::new()`, and return `Ok`. `E` is then
/// [`Infallible`].
///
/// # Starting workers
///
/// A `FanIn` has no executor of its own. Its workers may be tasks of several executors, threads and
/// callbacks, all at once. Each reports through a [`Ticket`]. Tickets are numbered from 0, and that
/// number is the worker's *index*.
///
/// | The work is | Start it with |
/// |---|---|
/// | a future | [`spawn(tokio::spawn, work)`](Self::spawn), or any other executor's function |
/// | a closure, for a thread or a pool | `thread::spawn(`[`ticket().job(work)`](Ticket::job)`)` |
/// | a callback or an interrupt handler | [`ticket()`](Self::ticket), and later [`finish(result)`](Ticket::finish) |
///
/// With `std`, a worker's panic is caught, and becomes its [`Failure`]. It reaches the panic hook,
/// but neither the executor nor a join handle. To pass it on in the owner, use
/// [`resume_panic`](Failure#method.resume_panic).
///
/// # Getting the results
///
/// | To get | call | in the order of |
/// |---|---|---|
/// | every value, or the first failure | [`all`](Self::all) | starting |
/// | the first `k` values | [`at_least`](Self::at_least) | finishing |
/// | every value and every failure | [`settled`](Self::settled) | starting |
/// | the same, with the index and the name of each | [`summary`](Self::summary) | starting |
/// | one result at a time | [`next_finished`](Self::next_finished) | finishing |
/// | the same, with the index and the name of each | [`next_finished_with_index`](Self::next_finished_with_index) | finishing |
/// | one result at a time | [`next_in_order`](Self::next_in_order) | starting |
/// | room for another worker, or the first failure | [`pending_below`](Self::pending_below) | |
/// | one result, without waiting | [`try_next_finished`](Self::try_next_finished) | finishing |
/// | the results so far, and who is late | [`take_summary`](Self::take_summary) | starting |
/// | a `Stream` of the results | [`into_stream`](Self::into_stream) | finishing |
///
/// **Each call takes out exactly what it returns**, so you get each value and each failure once.
/// The rest stays in the `FanIn` for a later call, and you can start more workers between calls.
/// Only a failure from `pending_below` [leaves a marker](Self#a-failure-leaves-a-marker) behind.
///
/// Every wait has [the usual methods](crate#every-wait-has-the-same-methods), such as `block` and
/// `timeout`. A failure is a [`Failure<E>`], and [`into_error`](Failure::into_error) gives the
/// worker's own error.
///
/// # Stopping the workers
///
/// **Dropping the `FanIn` [cancels](Self::cancel) its workers**, and drops the results that it
/// holds. It does not wait for the workers. To wait until they have gone, call `cancel` and then
/// wait for `settled`. To let them go on, call [`detach`](Self::detach).
///
/// A cancelled future is dropped at its current `.await`, so cleanup that comes after that does not
/// run. If the worker has a `FanIn` of its own, the inner workers are cancelled too, but `settled`
/// does not wait for them. To
/// [wait for every level](crate::guide#wait-for-the-workers-own-workers), wrap the inner work with
/// [`track`](crate::WaitGroup::track) of one shared `WaitGroup`, and wait for that group after
/// `settled`.
///
/// Nothing else cancels the workers: neither a failure nor a timeout does. So do not share a
/// `FanIn` with its workers in an `Arc<Mutex<_>>`, where it would never be dropped, and where a
/// wait would hold the lock. Workers that find more work should
/// [return it to the owner](crate::guide#let-workers-find-more-work).
///
/// # Cost
///
/// A `FanIn` uses memory for each worker whose result has not been taken out. Workers that are
/// started in one burst share blocks of up to 4 KiB, and one that stays keeps its block. Where only
/// a few workers stay, as in an accept loop, new blocks have room for just four results.
///
/// If `T` has no size, as `()` has none, [`pending_below`](Self::pending_below) keeps the successes
/// of a long loop as ranges of indices. They then take next to no memory, apart from any names.
/// Those successes still leave before any later result, but among themselves in the order of
/// starting.
///
/// The owner is woken when its wait can end, and not for each worker. It may be woken once more, if
/// a worker finishes just as the wait begins.
///
/// # Memory ordering
///
/// What a worker did before its ticket reported happens before whatever follows a call that returns
/// that result. What a thread did before `cancel` happens before whatever follows a ticket's
/// learning of the cancel.
///
/// # Panics
///
/// Dropping a `FanIn` panics [if a worker's waker does](crate#wakers-and-panics), or if a result's
/// destructor does. With `std`, every other result is dropped first.
#[doc(alias = "JoinSet", alias = "errgroup", alias = "StructuredTaskScope")]
pub struct FanIn<T, E = Infallible>(Owner<T, E>);

impl<T, E> FanIn<T, E> {
    /// Lists the index and the name of each worker that has not finished, in the order of starting.
    /// After a timeout, this says who is late.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut work = FanIn::<()>::new();
    /// work.named_ticket("cache").finish(Ok(()));
    /// let _slow = work.named_ticket("database");
    /// let late: Vec<_> = work.pending().collect();
    /// assert_eq!(late, [(1, Some("database"))]);
    /// ```
    ///
    /// To get the results and the late workers together, use [`take_summary`](Self::take_summary).
    ///
    /// The list has every unfinished worker, even one that has only just started. A timeout on a
    /// wait limits the owner's waiting, and not any worker. To limit each worker, put your
    /// runtime's timeout inside its future.
    ///
    /// The list is made at the time of the call, by looking at all [`len`](Self::len) tickets. So
    /// do not call this in a loop to limit the workers. [`pending_below`](Self::pending_below) does
    /// that.
    pub fn pending(&self) -> FanInPending<'_> {
        FanInPending { indices: self.0.pending().into_iter(), names: &self.0.names }
    }

    /// Returns how many workers' results have not been taken out. That counts the workers that are
    /// running, and those that have finished.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len
    }

    /// Returns whether every worker's result has been taken out.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Tells every worker to stop. To wait until they have, wait for [`settled`](Self::settled)
    /// next.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::future::pending;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut work = FanIn::<()>::new();
    /// work.spawn(tokio::spawn, pending());
    /// work.cancel();
    /// let results = work.settled().await;
    /// // The worker's future has now been dropped.
    /// assert!(results[0].as_ref().is_err_and(|failure| failure.is_cancelled()));
    /// # }
    /// ```
    ///
    /// | The worker is | The cancel |
    /// |---|---|
    /// | a future, under [`spawn`](Self::spawn) or [`Ticket::run`] | wakes its task, which drops the future without polling it again |
    /// | a [`job`](Ticket::job) that has not started | keeps it from starting |
    /// | a job that has started, or a bare ticket | shows in [`Ticket::is_cancelled`] and [`Ticket::cancelled`]; the worker may still finish |
    ///
    /// A worker that is stopped fails with [`Reason::Cancelled`](crate::Reason::Cancelled). No
    /// result is lost, and the waits go on working.
    ///
    /// **A cancel is for good.** Workers that are started later are cancelled from the start, so
    /// make a new `FanIn` for new work.
    ///
    /// # Panics
    ///
    /// [If a worker's waker does](crate#wakers-and-panics).
    #[doc(alias = "abort_all")]
    pub fn cancel(&self) {
        // The first call wakes every worker, though it may not have finished doing so.
        if self.is_cancelled() {
            return;
        }
        Panics::around(|panics| self.0.cancel(panics));
    }

    /// Returns whether [`cancel`](Self::cancel) has been called. If it has, a worker that is
    /// started now is cancelled from the start.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let work = FanIn::<()>::new();
    /// assert!(!work.is_cancelled());
    /// work.cancel();
    /// assert!(work.is_cancelled());
    /// ```
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.shared.is_cancelled()
    }

    /// Gives the `FanIn` up without cancelling its workers, so that they run to their end.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut writes = FanIn::<()>::new();
    /// let slow = writes.ticket();
    /// writes.detach();
    /// assert!(!slow.is_cancelled());
    /// ```
    ///
    /// Every result is dropped: by this call if it has come, and otherwise by its worker. An
    /// earlier [`cancel`](Self::cancel) still holds. On bare `async-task`, a detached task that
    /// nothing will wake again is never freed.
    ///
    /// # Panics
    ///
    /// If dropping a result or a worker's waker panics. With `std`, all the others are dropped
    /// first.
    #[doc(alias = "detach_all")]
    pub fn detach(mut self) {
        self.0.close(Workers::Detach);
    }
}

impl<T, E> Default for FanIn<T, E> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T, E> fmt::Debug for FanIn<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FanIn")
            .field("len", &self.len())
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}
