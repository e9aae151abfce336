//! What the owner and its tickets share. Nothing here takes a lock.

use super::failure::Reason;
use super::wakeup::Wakeup;
use crate::queue::Inbox;
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::unwind::Panics;

/// How one ticket ended.
pub(super) struct Report<T, E> {
    pub(super) index: usize,
    pub(super) result: Result<T, Reason<E>>,
}

pub(super) struct Shared<T, E> {
    /// The reports that the owner has not collected. Closed once the owner has gone.
    pub(super) reports: Inbox<Report<T, E>>,
    pub(super) wakeup: Wakeup,
    cancelled: AtomicBool,
}

impl<T, E> Shared<T, E> {
    pub(super) fn new() -> Self {
        Self { reports: Inbox::new(), wakeup: Wakeup::new(), cancelled: AtomicBool::new(false) }
    }

    /// Passes `report` to the owner, or drops it if the owner has gone.
    pub(super) fn deliver(&self, report: Report<T, E>, panics: &mut Panics) {
        let succeeded = report.result.is_ok();
        match self.reports.try_push(report) {
            Ok(()) => self.wakeup.count(succeeded, panics),
            Err(unwanted) => _ = panics.catch(|| drop(unwanted)),
        }
    }

    pub(super) fn mark_cancelled(&self) {
        // Releases what the caller did before to `is_cancelled`.
        self.cancelled.store(true, Release);
    }

    pub(super) fn is_cancelled(&self) -> bool {
        // Pairs with `mark_cancelled`.
        self.cancelled.load(Acquire)
    }
}
