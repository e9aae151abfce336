//! The methods of a `FanIn` that take results out.

use super::FanIn;
use super::conditions::{
    All, AtLeast, Condition, NextFinished, NextFinishedWithIndex, NextInOrder, PendingBelow,
    Settled, Summarised,
};
use super::failure::Failure;
use super::iter::FanInStream;
use super::summary::Summary;
use super::waits::{
    FanInAll, FanInAtLeast, FanInNextFinished, FanInNextFinishedWithIndex, FanInNextInOrder,
    FanInPendingBelow, FanInSettled, FanInSummary,
};
use core::task::{Context, Poll};

impl<T, E> FanIn<T, E> {
    /// Waits for every worker to succeed, and gives the values in the order of starting. With no
    /// workers it is ready at once.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut numbers = FanIn::new();
    /// for text in ["1", "two", "3"] {
    ///     numbers.spawn(tokio::spawn, async move { text.parse::<u32>() });
    /// }
    /// let failure = numbers.all().await.unwrap_err();
    /// assert_eq!(failure.index(), 1);
    ///
    /// // The failure has been taken out, and the other results have stayed.
    /// assert_eq!(numbers.all().await, Ok(vec![1, 3]));
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// The wait ends as soon as any worker has failed, with the failure that came first. The other
    /// workers go on, until you [`cancel`](Self::cancel) or drop the `FanIn`.
    ///
    /// The wait also fails after a loop has ended at a failure from
    /// [`pending_below`](Self#a-failure-leaves-a-marker).
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "try_join_all")]
    pub fn all(&mut self) -> FanInAll<'_, T, E> {
        FanInAll::new(&mut self.0, All)
    }

    /// Waits for `k` workers to succeed, as for a quorum. Gives the first `k` values, in the order
    /// of finishing. With a `k` of 0 it is ready at once.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::future::pending;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut replicas = FanIn::<u64>::new();
    /// replicas.spawn(tokio::spawn, async { Ok(7) });
    /// replicas.spawn(tokio::spawn, pending());
    /// replicas.spawn(tokio::spawn, async { Ok(7) });
    /// assert_eq!(replicas.at_least(2).await, Ok(vec![7, 7]));
    /// # }
    /// ```
    ///
    /// The other workers go on. Their values, and any failures, stay in the `FanIn`.
    ///
    /// **The wait does not end at a failure while the quorum is still within reach.** To
    /// [start a spare replica at each failure](crate::guide#start-a-spare-replica-at-each-failure),
    /// loop on [`next_finished`](Self::next_finished) instead.
    ///
    /// # Errors
    ///
    /// [`NoQuorum`](crate::NoQuorum), as soon as too few workers are left to make `k`. That is at
    /// once if `k` is above [`len`](Self::len). The error takes out the failures so far, and the
    /// values stay.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "quorum")]
    pub fn at_least(&mut self, k: usize) -> FanInAtLeast<'_, T, E> {
        FanInAtLeast::new(&mut self.0, AtLeast { needed: k })
    }

    /// Waits for every worker to finish, whether it succeeds or fails. Gives the results in the
    /// order of starting.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut numbers = FanIn::new();
    /// for text in ["one", "2"] {
    ///     numbers.spawn(tokio::spawn, async move { text.parse::<u32>() });
    /// }
    /// let results = numbers.settled().await;
    /// assert!(results[0].is_err());
    /// assert_eq!(results[1], Ok(2));
    /// # }
    /// ```
    ///
    /// A result that an earlier call has taken out is not among them.
    ///
    /// This waits only for this `FanIn`'s workers, and not for
    /// [workers that they have started](crate::guide#wait-for-the-workers-own-workers).
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "join_all")]
    pub fn settled(&mut self) -> FanInSettled<'_, T, E> {
        FanInSettled::new(&mut self.0, Settled)
    }

    /// Waits for every worker to finish, as [`settled`](Self::settled) does, and says which
    /// succeeded and which failed. The summary's `unfinished` list is empty.
    ///
    /// With a timeout, fall back on [`take_summary`](Self::take_summary), which also lists the
    /// workers that are late:
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::time::Duration;
    ///
    /// # futures::executor::block_on(async {
    /// let mut calls = FanIn::<u32>::new();
    /// calls.named_ticket("east").finish(Ok(7));
    /// let _slow = calls.named_ticket("west");
    ///
    /// let in_time = calls.summary().timeout(Duration::from_millis(10)).await;
    /// let summary = in_time.unwrap_or_else(|_| calls.take_summary());
    /// assert_eq!(summary.succeeded[0].name(), Some("east"));
    /// assert_eq!(summary.unfinished[0].name(), Some("west"));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    pub fn summary(&mut self) -> FanInSummary<'_, T, E> {
        FanInSummary::new(&mut self.0, Summarised)
    }

    /// Waits for one result, and gives the one that came first. Gives `None` at once if the `FanIn`
    /// [is empty](Self::is_empty).
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let mut squares = FanIn::<u32>::new();
    /// for number in 1..=3 {
    ///     squares.spawn(tokio::spawn, async move { Ok(number * number) });
    /// }
    /// let mut sum = 0;
    /// while let Some(square) = squares.next_finished().await {
    ///     sum += square?;
    /// }
    /// assert_eq!(sum, 14);
    /// # Ok(()) }
    /// ```
    ///
    /// # In a `select!` loop, match on `Some`
    ///
    /// An empty `FanIn` does not wait for future workers. So a branch such as
    /// `result = next_finished()` is ready every time, and **the loop spins**. Write the branch as
    /// `Some(result) =`, as
    /// [the guide's loop](crate::guide#run-jobs-for-ever-and-log-their-failures) does. tokio's
    /// `select!` then skips it while there are no workers.
    ///
    /// If you add a branch that is never skipped, such as one for a stop signal, `else` no longer
    /// runs. Match `None` from the channel then, and `break` there.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "join_next")]
    pub fn next_finished(&mut self) -> FanInNextFinished<'_, T, E> {
        FanInNextFinished::new(&mut self.0, NextFinished)
    }

    /// Waits for one result, as [`next_finished`](Self::next_finished) does. A success also has its
    /// worker's index and name, so a table that is keyed by index can be emptied.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::collections::HashMap;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut numbers = FanIn::new();
    /// let mut running = HashMap::new();
    /// for text in ["1", "two"] {
    ///     let index = numbers.spawn(tokio::spawn, async move { text.parse::<u32>() });
    ///     running.insert(index, text);
    /// }
    /// while let Some(result) = numbers.next_finished_with_index().await {
    ///     match result {
    ///         Ok(success) => assert_eq!(running.remove(&success.index()), Some("1")),
    ///         Err(failure) => assert_eq!(running.remove(&failure.index()), Some("two")),
    ///     }
    /// }
    /// assert!(running.is_empty());
    /// # }
    /// ```
    ///
    /// In a `select!` loop, write the branch as `Some(result) =`, as for `next_finished`.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "join_next_with_id")]
    pub fn next_finished_with_index(&mut self) -> FanInNextFinishedWithIndex<'_, T, E> {
        FanInNextFinishedWithIndex::new(&mut self.0, NextFinishedWithIndex)
    }

    /// Polls for what [`next_finished`](Self::next_finished) gives, for a hand-written future or
    /// stream.
    ///
    /// After `Pending`, the next worker to finish wakes the waker of the latest call. Any other
    /// wait replaces that waker. [`len`](Self::len), [`pending`](Self::pending),
    /// [`try_next_finished`](Self::try_next_finished), [`take_summary`](Self::take_summary) and
    /// starting a worker leave it in place.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::future::poll_fn;
    ///
    /// # futures::executor::block_on(async {
    /// let mut work = FanIn::<u32>::new();
    /// work.ticket().finish(Ok(7));
    /// let next = poll_fn(|cx| work.poll_next_finished(cx)).await;
    /// assert_eq!(next, Some(Ok(7)));
    /// # });
    /// ```
    #[doc(alias = "poll_join_next")]
    #[inline]
    pub fn poll_next_finished(
        &mut self,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<T, Failure<E>>>> {
        NextFinished.poll(&mut self.0, cx.waker())
    }

    /// Waits for one result, and gives them in the order of starting. A failure comes in its turn.
    /// Gives `None` at once if the `FanIn` [is empty](Self::is_empty).
    ///
    /// With a limit on [`len`](Self::len), this is
    /// [a parallel map that keeps its order](crate::guide#run-n-at-a-time-and-get-every-result-in-order),
    /// and whose memory does not grow. [`FanInNextInOrder`] has a short example.
    ///
    /// In a `select!` loop, write the branch as `Some(result) =`, as for
    /// [`next_finished`](Self::next_finished).
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    #[doc(alias = "buffered", alias = "JoinQueue")]
    pub fn next_in_order(&mut self) -> FanInNextInOrder<'_, T, E> {
        FanInNextInOrder::new(&mut self.0, NextInOrder)
    }

    /// Waits until fewer than `limit` workers are unfinished, or until one has failed. Call it
    /// before you start each worker, and at most `limit` run at a time.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let mut squares = FanIn::<u32>::new();
    /// for number in 0..1_000 {
    ///     squares.pending_below(64).await?; // The first failure ends the loop.
    ///     squares.spawn(tokio::spawn, async move { Ok(number * number) });
    /// }
    /// let squares = squares.all().await?;
    /// assert_eq!(squares[12], 144);
    /// # Ok(()) }
    /// ```
    ///
    /// To limit the time of the whole loop, give this wait and the final one the same `deadline`.
    /// Once that has passed, this wait gives `TimedOut` even if there is room.
    ///
    /// The values stay in the `FanIn`, which [costs next to nothing](Self#cost) for `()`. A long
    /// loop with other values can take them out as it goes, with
    /// [`try_next_finished`](Self::try_next_finished).
    ///
    /// # Errors
    ///
    /// If a worker has failed, the wait gives that failure at once, whether there is room or not.
    /// So to go on past failures, wait again until there is room:
    /// `while let Err(failure) = jobs.pending_below(8).await { … }`.
    ///
    /// # A failure leaves a marker
    ///
    /// [`Reason::Reported`](crate::Reason::Reported) stays in the place of a failure that this wait
    /// has given, with the worker's index and name. So after a loop that breaks at that failure,
    /// the final wait cannot say that all went well:
    ///
    /// ```
    /// use latchwork::{FanIn, Reason};
    ///
    /// let mut jobs = FanIn::new();
    /// for number in 0..100 {
    ///     if jobs.pending_below(4).block().is_err() {
    ///         break;
    ///     }
    ///     jobs.ticket().finish(if number == 1 { Err("bad input") } else { Ok(number) });
    /// }
    /// let failure = jobs.all().block().unwrap_err();
    /// assert_eq!((failure.index(), failure.reason()), (1, &Reason::Reported));
    /// ```
    ///
    /// The marker goes at the next call of `pending_below`, or when another worker is started. So
    /// there is at most one, and a loop that logs or retries hears of each failure once. Until
    /// then:
    ///
    /// - [`len`](Self::len) counts it, and `at_least` passes over it.
    /// - `settled`, the summaries, the stream and the `next_*` calls return it in its worker's
    ///   turn.
    /// - `all` fails with it once every worker has finished, if no other failure is in.
    ///
    /// # Cancel safety
    ///
    /// This wait is cancel safe. If it is dropped, times out or is cancelled, it takes nothing out.
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    #[doc(alias = "SetLimit", alias = "buffer_unordered")]
    #[track_caller]
    pub fn pending_below(&mut self, limit: usize) -> FanInPendingBelow<'_, T, E> {
        assert!(
            limit > 0,
            "a limit of 0 would wait for ever: fewer than 0 tickets are never pending"
        );
        self.0.forget_reported();
        FanInPendingBelow::new(&mut self.0, PendingBelow { limit })
    }

    /// Turns the `FanIn` into a stream of its results, in the order of finishing. [`FanInStream`]
    /// has an example.
    ///
    /// The stream ends when every result has been taken out. Dropping it cancels the workers.
    pub fn into_stream(self) -> FanInStream<T, E> {
        FanInStream { fan_in: Some(self) }
    }

    /// Takes out the result that came first, as [`next_finished`](Self::next_finished) does, but
    /// without waiting. Returns `None` if no result is in.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// let mut work = FanIn::<u32>::new();
    /// let _slow = work.ticket();
    /// work.ticket().finish(Ok(7));
    /// assert_eq!(work.try_next_finished(), Some(Ok(7)));
    /// assert_eq!(work.try_next_finished(), None);
    /// assert_eq!(work.len(), 1);
    /// ```
    #[doc(alias = "try_join_next")]
    #[must_use = "the result has been taken out of the `FanIn`, and may be a failure"]
    pub fn try_next_finished(&mut self) -> Option<Result<T, Failure<E>>> {
        if NextFinished.goal(&self.0).is_some() {
            self.0.collect_between_waits();
        }
        NextFinished.take(&mut self.0)
    }

    /// Takes out the results so far, without waiting, and says which workers succeeded, which
    /// failed and which have not finished. [`summary`](Self::summary) has an example.
    ///
    /// Each worker whose result had not been taken out is in exactly one of the three lists,
    /// however the workers race this call. The unfinished workers stay, with their names, and go
    /// on. So afterwards [`len`](Self::len) is the length of `unfinished`.
    pub fn take_summary(&mut self) -> Summary<T, E> {
        self.0.collect_between_waits();
        Summarised.take(&mut self.0)
    }
}
