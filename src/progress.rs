//! A stream of a primitive's remaining count.
//!
//! A stream that has nothing new subscribes, sets a flag beside the count, and looks again. The
//! next change finds the flag in the word that it has updated anyway, and notifies. So a primitive
//! that nobody observes pays nothing.

use crate::observers::{Observers, Subscription};
use crate::queue::Round;
use alloc::sync::Arc;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use futures_core::{FusedStream, Stream};

pub(crate) trait Observed: Sync {
    /// The round that a new stream follows, or `None` if it would be over at once.
    fn round(&self) -> Option<Round>;
    /// The count, or zero once `round` is over.
    fn remaining(&self, round: Round) -> usize;
    fn observers(&self) -> &Observers;
    /// Has the next change notify the observers.
    fn observe(&self);
}

enum Source<'a> {
    Borrowed(&'a dyn Observed),
    Owned(Arc<dyn Observed + Send>),
}

impl Source<'_> {
    fn get(&self) -> &dyn Observed {
        match self {
            Self::Borrowed(source) => *source,
            Self::Owned(source) => &**source,
        }
    }
}

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    Following { round: Round, yielded: usize },
    Done,
}

/// The stream of [`Latch::progress`](crate::Latch::progress) and
/// [`WaitGroup::progress`](crate::WaitGroup::progress), and of their `progress_owned`.
///
/// It yields the count as of its first poll, then the count whenever it differs from the last one
/// yielded, then 0, and then ends. It skips the values that come and go between two polls, except
/// zero: a wait group's stream ends at the first zero, even if the count has risen since.
///
/// ```
/// use futures::StreamExt;
///
/// # futures::executor::block_on(async {
/// let latch = latchwork::Latch::new(3);
/// let mut progress = latch.progress();
/// assert_eq!(progress.next().await, Some(3));
/// latch.count_down_by(2);
/// assert_eq!(progress.next().await, Some(1));
/// latch.count_down();
/// assert_eq!(progress.collect::<Vec<_>>().await, [0]);
/// # });
/// ```
///
/// # Not lock-free
///
/// Streams are notified after the waiters, under a lock. Their wakers run once it has been
/// released, so they may block or call back into the primitive. With `std`, a panic in one goes no
/// further than the panic hook.
///
/// Without `std` the lock is a spin lock. An interrupt handler that changes the count while the
/// interrupted code holds it will hang. The `critical-section` feature of `event-listener` rules
/// that out. Notifying a stream also allocates, so the allocator must be safe there too. Or read
/// `count()` in place of a stream:
///
/// ```
/// let latch = latchwork::Latch::new(3);
/// latch.count_down(); // takes no lock, since no stream is waiting
/// assert_eq!(latch.count(), 2);
/// ```
///
/// # Cancel safety
///
/// A pending `next()` can be dropped and made again, and loses nothing.
#[must_use = "a stream does nothing until it is polled"]
pub struct Progress<'a> {
    source: Source<'a>,
    phase: Phase,
    subscription: Option<Subscription>,
}

impl<'a> Progress<'a> {
    pub(crate) fn borrowed(source: &'a dyn Observed) -> Self {
        Self { source: Source::Borrowed(source), phase: Phase::Fresh, subscription: None }
    }

    pub(crate) fn owned(source: Arc<dyn Observed + Send>) -> Self {
        Self { source: Source::Owned(source), phase: Phase::Fresh, subscription: None }
    }

    fn emit(&mut self, round: Round, count: usize) -> Poll<Option<usize>> {
        self.subscription = None;
        self.phase = match count {
            0 => Phase::Done,
            yielded => Phase::Following { round, yielded },
        };
        Poll::Ready(Some(count))
    }
}

impl Stream for Progress<'_> {
    type Item = usize;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<usize>> {
        let (round, yielded) = match self.phase {
            Phase::Fresh => match self.source.get().round() {
                Some(round) => (round, None),
                None => return self.emit(Round::default(), 0),
            },
            Phase::Following { round, yielded } => (round, Some(yielded)),
            Phase::Done => return Poll::Ready(None),
        };
        loop {
            let count = self.source.get().remaining(round);
            if Some(count) != yielded {
                return self.emit(round, count);
            }
            match self.subscription.take() {
                Some(subscription) => {
                    self.subscription = subscription.wait(cx.waker());
                    if self.subscription.is_some() {
                        return Poll::Pending;
                    }
                }
                None => {
                    self.subscription = Some(self.source.get().observers().subscribe());
                    self.source.get().observe();
                }
            }
        }
    }
}

impl FusedStream for Progress<'_> {
    fn is_terminated(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }
}

impl fmt::Debug for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").field("finished", &self.is_terminated()).finish_non_exhaustive()
    }
}
