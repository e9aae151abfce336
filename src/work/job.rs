//! Running a closure on behalf of a reporter.

use super::{Outcome, Panic, Reporter, conclude};
use crate::unwind::Panics;

/// Reports when it is run, or else when it is dropped.
pub(crate) struct Job<F, R: Reporter> {
    /// `None` once the work has started, or has been skipped.
    work: Option<F>,
    reporter: R,
}

impl<F, R: Reporter> Job<F, R> {
    pub(crate) fn new(work: F, reporter: R) -> Self {
        Self { work: Some(work), reporter }
    }

    pub(crate) fn run(mut self)
    where
        F: FnOnce(&R) -> Result<R::Value, R::Error>,
    {
        if self.reporter.must_stop() {
            return self.skip(Outcome::Cancelled);
        }
        let work = self.work.take().expect("a job runs once");
        let mut panics = Panics::default();
        // The call uses `work` up, and so drops what it captured.
        let result = panics.catch(|| work(&self.reporter));
        let outcome = result.map_or(Outcome::Panicked(Panic::UNKNOWN), Outcome::of_work);
        conclude(&mut self.reporter, outcome, panics);
    }

    /// Drops the work without calling it, and then reports.
    fn skip(&mut self, outcome: Outcome<R::Value, R::Error>) {
        let mut panics = Panics::default();
        panics.catch(|| drop(self.work.take()));
        conclude(&mut self.reporter, outcome, panics);
    }
}

impl<F, R: Reporter> Drop for Job<F, R> {
    fn drop(&mut self) {
        if self.work.is_some() {
            self.skip(Outcome::of_drop());
        }
    }
}
