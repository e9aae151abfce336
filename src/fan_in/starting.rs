//! The methods of a `FanIn` that make it and start its workers.

use super::FanIn;
use super::owner::Owner;
use super::run::TicketRun;
use super::ticket::Ticket;
use alloc::borrow::Cow;

impl<T, E> FanIn<T, E> {
    /// Makes a `FanIn` that has no workers.
    #[must_use]
    pub fn new() -> Self {
        Self(Owner::new())
    }

    /// Spawns `work` through `spawner`, and collects its result. Returns the index of its ticket.
    ///
    /// `spawner` is any executor's function for spawning: `tokio::spawn`, `smol::spawn`, or a
    /// closure such as `|task| executor.spawn(task)`. `work` is a future that gives a `Result`.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// async fn length_of(word: &str) -> std::io::Result<usize> {
    ///     Ok(word.len())
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let mut lengths = FanIn::new();
    /// for word in ["one", "three"] {
    ///     lengths.spawn(tokio::spawn, length_of(word));
    /// }
    /// assert_eq!(lengths.all().await?, [3, 5]);
    /// # Ok(()) }
    /// ```
    ///
    /// The work starts at once, however much is running already. To set a limit, wait for
    /// [`pending_below`](Self::pending_below) before each call. For synchronous work, use
    /// [`Ticket::job`]. To give the work a span, see
    /// [Trace the workers](crate::guide#trace-the-workers).
    ///
    /// # What the spawner returns
    ///
    /// The `FanIn` keeps whatever `spawner` returns, as the task's *handle*, and never polls or
    /// joins it. So smol, which cancels a task whose handle is dropped, needs no `.detach()`. For a
    /// handle that borrows or is not `Send`, as glommio's is not, use [`Ticket::run`].
    ///
    /// **The handle must not own the task.** A closed channel gives the task back inside its error.
    /// Kept there, the task neither runs nor is dropped, so the owner waits for ever, even after a
    /// `cancel`. Drop such an error in the spawner, and the worker fails as abandoned:
    ///
    /// ```
    /// use futures::future::BoxFuture;
    /// use latchwork::{FanIn, Reason};
    ///
    /// let (queue, executor) = std::sync::mpsc::channel::<BoxFuture<()>>();
    /// drop(executor);
    /// let mut work = FanIn::<u32>::new();
    /// work.spawn(|task| drop(queue.send(Box::pin(task))), async { Ok(7) });
    /// assert_eq!(work.all().block().unwrap_err().into_reason(), Reason::Abandoned);
    /// ```
    ///
    /// # How long the handle is kept
    ///
    /// The handle is kept at least until the work has ended, or the `FanIn` has been cancelled or
    /// dropped. It can keep its whole task allocated, so it is dropped at the latest when its
    /// result is taken out.
    ///
    /// - While results stay in, later calls of `spawn` drop the handles of finished work. They do
    ///   so when the handles have doubled in number since the last time, plus about a thousand, or
    ///   more if very many results are in. A loop on `pending_below(n)` keeps at most `n + 64`
    ///   handles.
    /// - After [`detach`](Self::detach), each task drops its own handle when its work ends. So a
    ///   handle's destructor must not wait for its task.
    ///
    /// On smol, dropping the handle cancels any code that the spawner has added after the task. Put
    /// such code inside `work`.
    ///
    /// # Panics
    ///
    /// If `spawner` panics, as `tokio::spawn` does outside a runtime, or if the ticket indices have
    /// run out. A spawner that panics or drops the task leaves a failed ticket, and the `FanIn`
    /// goes on working.
    ///
    /// A panic in a handle's destructor costs no result. With `std` it goes no further than the
    /// panic hook. Without `std` it goes on, from the call that dropped the handle.
    #[doc(alias = "fork", alias = "Go")]
    #[inline]
    #[track_caller]
    pub fn spawn<F, H>(
        &mut self,
        spawner: impl FnOnce(TicketRun<F::IntoFuture, T, E>) -> H,
        work: F,
    ) -> usize
    where
        F: IntoFuture<Output = Result<T, E>>,
        H: Send + 'static,
    {
        let ticket = self.ticket();
        self.0.keep_handle(spawner(ticket.run(work)));
        self.0.issued - 1
    }

    /// Spawns `work` as [`spawn`](Self::spawn) does, under a name. A [`Failure`](crate::Failure)
    /// shows the name, and so do a [`Summary`](crate::Summary) and [`pending`](Self::pending). The
    /// name is a literal or an owned `String`, and names need not differ.
    ///
    /// ```
    /// use latchwork::FanIn;
    ///
    /// # #[tokio::main] async fn main() {
    /// let mut shards = FanIn::<(), &str>::new();
    /// shards.spawn_named("east", tokio::spawn, async { Err("disk full") });
    /// let failure = shards.all().await.unwrap_err();
    /// assert_eq!(failure.to_string(), "ticket 0 (east) failed: disk full");
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// As `spawn` does.
    #[track_caller]
    pub fn spawn_named<F, H>(
        &mut self,
        name: impl Into<Cow<'static, str>>,
        spawner: impl FnOnce(TicketRun<F::IntoFuture, T, E>) -> H,
        work: F,
    ) -> usize
    where
        F: IntoFuture<Output = Result<T, E>>,
        H: Send + 'static,
    {
        let ticket = self.named_ticket(name);
        self.0.keep_handle(spawner(ticket.run(work)));
        self.0.issued - 1
    }

    /// Issues a ticket for one more worker, which you then start yourself. [`Ticket`] has the ways
    /// for it to report.
    ///
    /// Indices count up from 0, and are never reused.
    ///
    /// # Panics
    ///
    /// If the indices have run out, which takes `usize::MAX - 1` tickets.
    #[inline]
    #[track_caller]
    pub fn ticket(&mut self) -> Ticket<T, E> {
        Ticket::new(self.0.issue())
    }

    /// Issues a ticket as [`ticket`](Self::ticket) does, under a name like that of
    /// [`spawn_named`](Self::spawn_named).
    ///
    /// # Panics
    ///
    /// If the indices have run out, which takes `usize::MAX - 1` tickets.
    #[track_caller]
    pub fn named_ticket(&mut self, name: impl Into<Cow<'static, str>>) -> Ticket<T, E> {
        let name = name.into();
        let ticket = self.ticket();
        self.0.names.insert(ticket.index(), name);
        ticket
    }
}
