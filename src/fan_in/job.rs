//! Running a closure on behalf of a ticket.

use super::outcome::Outcome;
use super::ticket::Ticket;
use crate::unwind::Panics;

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
    /// | the `FanIn` was cancelled before the closure is called | [`Abandoned`](crate::Reason::Abandoned); `work` does not start |
    /// | the closure is dropped without being called | `Abandoned`, or `Panicked` if its thread is unwinding |
    ///
    /// In every case `work`, with all that it captured, is dropped before the owner can see the
    /// result. The thread's thread-locals are not: the result can come before their destructors
    /// have run. To wait for those too, join the thread.
    ///
    /// # Panics
    ///
    /// A panic in `work` goes on once it has been reported. A plain thread and `spawn_blocking`
    /// survive that, but **`rayon::spawn` aborts the process**, and `thread::scope` panics at its
    /// end. After [`catch_panics`](crate::FanIn#method.catch_panics), only the owner sees the panic.
    ///
    /// The closure also panics as [`finish`](Self::finish) does.
    #[doc(alias = "spawn_blocking")]
    #[must_use = "a job that is not kept is reported as abandoned at once"]
    pub fn job<F>(self, work: F) -> impl FnOnce() + use<F, T, E>
    where
        F: FnOnce(&Ticket<T, E>) -> Result<T, E>,
    {
        let job = Job { work: Some(work), ticket: self };
        move || job.run()
    }
}

/// What the closure of [`Ticket::job`] owns.
struct Job<F, T, E> {
    /// `None` once the work has started.
    work: Option<F>,
    ticket: Ticket<T, E>,
}

impl<F: FnOnce(&Ticket<T, E>) -> Result<T, E>, T, E> Job<F, T, E> {
    fn run(mut self) {
        let mut panics = Panics::default();
        if self.ticket.is_cancelled() {
            self.skip(Outcome::Abandoned, &mut panics);
            return panics.resume();
        }
        let work = self.work.take().expect("a job runs once");
        // The call uses `work` up, and so drops what it captured.
        match panics.catch(|| work(&self.ticket)) {
            Some(result) => {
                self.ticket.report(Outcome::of_work(result), &mut panics);
                panics.resume();
            }
            None => {
                self.ticket.report_unless_panicked(Outcome::Panicked(None), &mut panics);
                panics.resume_always();
            }
        }
    }
}

impl<F, T, E> Job<F, T, E> {
    /// Drops the work without calling it, and then reports.
    fn skip(&mut self, outcome: Outcome<T, E>, panics: &mut Panics) {
        panics.catch(|| drop(self.work.take()));
        self.ticket.report_unless_panicked(outcome, panics);
    }
}

impl<F, T, E> Drop for Job<F, T, E> {
    fn drop(&mut self) {
        if self.work.is_some() {
            Panics::around(|panics| self.skip(Outcome::of_drop(), panics));
        }
    }
}
