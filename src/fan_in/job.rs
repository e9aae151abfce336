//! Running a closure on behalf of a ticket.

use super::ticket::Ticket;
use crate::work::Job;

impl<T, E> Ticket<T, E> {
    /// Wraps synchronous work in a closure, for a thread or a pool to call. The closure runs `work`
    /// and reports how it ended. It is `Send` if `work`, `T` and `E` are.
    ///
    /// This is the counterpart of [`run`](Self::run) for `std::thread::spawn`, scoped threads,
    /// tokio's `spawn_blocking` and rayon.
    ///
    /// ```
    /// use latchwork::FanIn;
    /// use std::thread;
    ///
    /// let mut numbers = FanIn::new();
    /// for text in ["1", "22"] {
    ///     thread::spawn(numbers.ticket().job(|_| text.parse::<u32>()));
    /// }
    /// assert_eq!(numbers.all().block(), Ok(vec![1, 22]));
    /// ```
    ///
    /// **`smol::unblock` cancels a job whose handle is dropped**, so call `.detach()` on that
    /// handle.
    ///
    /// # Stopping
    ///
    /// Nothing can interrupt a thread, so a cancel stops only the jobs that have not started.
    /// `work` gets the ticket so that long work can stop by itself: it can look at
    /// [`is_cancelled`](Self::is_cancelled) between its steps, or wait for
    /// [`cancelled`](Self::cancelled). Whatever it then returns is its result.
    ///
    /// # What the ticket reports
    ///
    /// | If | the ticket reports |
    /// |---|---|
    /// | `work` returns | its result |
    /// | calling or dropping `work` panics | [`Panicked`](crate::Reason::Panicked), with the panic's text |
    /// | the `FanIn` was cancelled before the closure is called | [`Cancelled`](crate::Reason::Cancelled); `work` does not start |
    /// | the closure is dropped without being called | [`Abandoned`](crate::Reason::Abandoned), or `Panicked` if its thread is unwinding |
    ///
    /// In every case `work`, with all that it captured, is dropped before the owner can see the
    /// result. The thread's thread-locals are not: the result can come before their destructors
    /// have run. To wait for those too, join the thread.
    ///
    /// # Panics
    ///
    /// The closure panics as [`finish`](Self::finish) does. With `std`, a panic in `work` never
    /// reaches the thread or the pool.
    #[doc(alias = "spawn_blocking")]
    #[must_use = "a job that is not kept is reported as abandoned at once"]
    pub fn job<F>(self, work: F) -> impl FnOnce() + use<F, T, E>
    where
        F: FnOnce(&Ticket<T, E>) -> Result<T, E>,
    {
        let job = Job::new(work, self);
        move || job.run()
    }
}
