//! A stream of a primitive's remaining count.
//!
//! A stream that has nothing new subscribes, sets a flag beside the count, and looks again. The
//! next change finds the flag in the word that it has updated anyway, clears it, and notifies. So
//! a primitive pays only while a stream is asleep on it.

use crate::observers::Observers;
use crate::queue::Round;
#[cfg(feature = "std")]
use crate::wait::shield::Shield;
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll};
use event_listener::EventListener;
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

struct Subscription {
    listener: EventListener,
    #[cfg(feature = "std")]
    shield: Shield,
}

impl Subscription {
    fn new(observers: &Observers) -> Self {
        Self {
            listener: observers.subscribe(),
            #[cfg(feature = "std")]
            shield: Shield::default(),
        }
    }

    fn poll(&mut self, cx: &Context<'_>) -> Poll<()> {
        let waker = cx.waker();
        #[cfg(feature = "std")]
        let waker = &self.shield.cover(waker);
        Pin::new(&mut self.listener).poll(&mut Context::from_waker(waker))
    }
}

#[derive(Clone, Copy)]
enum Phase {
    Fresh,
    Following { round: Round, yielded: usize },
    Done,
}

/// The stream of [`Latch::progress`](crate::Latch::progress) and
/// [`WaitGroup::progress`](crate::WaitGroup::progress).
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
/// Streams are woken after the waiters, under a lock. So a stream's waker, unlike a waiter's, must
/// not block or call back into the primitive. No ordinary executor's waker does. With `std`, a
/// panic in it goes no further than the panic hook.
///
/// # Cancel safety
///
/// A pending `next()` can be dropped and made again, and loses nothing.
#[must_use = "a stream does nothing until it is polled"]
pub struct Progress<'a> {
    source: &'a dyn Observed,
    phase: Phase,
    subscription: Option<Subscription>,
}

impl<'a> Progress<'a> {
    pub(crate) fn new(source: &'a dyn Observed) -> Self {
        Self { source, phase: Phase::Fresh, subscription: None }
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
        let source = self.source;
        let (round, yielded) = match self.phase {
            Phase::Fresh => match source.round() {
                Some(round) => (round, None),
                None => return self.emit(Round::default(), 0),
            },
            Phase::Following { round, yielded } => (round, Some(yielded)),
            Phase::Done => return Poll::Ready(None),
        };
        loop {
            let count = source.remaining(round);
            if Some(count) != yielded {
                return self.emit(round, count);
            }
            if let Some(subscription) = &mut self.subscription {
                core::task::ready!(subscription.poll(cx));
                self.subscription = None;
            } else {
                self.subscription = Some(Subscription::new(source.observers()));
                source.observe();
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
