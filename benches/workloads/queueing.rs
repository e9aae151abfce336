//! Making sure that tasks have queued before they are woken.
//!
//! A latch that opens early is passed with one load. Without this, an entrant whose tasks are slow
//! to queue would have fewer to wake.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::AcqRel};
use tokio::sync::Notify;

/// Awaits `wait`, and calls `on_queued` once its first poll has left it pending.
pub async fn report_queued<F: Future>(wait: F, on_queued: impl FnOnce()) -> F::Output {
    let mut wait = pin!(wait);
    let mut on_queued = Some(on_queued);
    poll_fn(|cx| {
        let polled = wait.as_mut().poll(cx);
        if let Some(on_queued) = on_queued.take() {
            assert!(polled.is_pending(), "the wait ended before it had queued");
            on_queued();
        }
        polled
    })
    .await
}

/// Tells one task each time that all of a team have answered. It costs every entrant the same.
pub struct RollCall {
    team: usize,
    answers: AtomicUsize,
    is_complete: Notify,
}

impl RollCall {
    pub fn new(team: usize) -> Self {
        Self { team, answers: AtomicUsize::new(0), is_complete: Notify::new() }
    }

    pub fn answer(&self) {
        // The last to answer acquires what the others did, and passes it on.
        let answers = self.answers.fetch_add(1, AcqRel) + 1;
        if answers % self.team == 0 {
            self.is_complete.notify_one();
        }
    }

    pub async fn complete(&self) {
        self.is_complete.notified().await;
    }
}
