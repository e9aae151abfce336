//! latchwork's latch and its async peers behind one trait, and the means to poll them by hand.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Wake, Waker};

pub trait AsyncLatch: Send + Sync + 'static {
    const NAME: &str;

    fn new(count: usize) -> Self;
    fn count_down(&self);
    fn wait(&self) -> impl Future<Output = ()> + Send;
}

macro_rules! async_latch {
    ($name:literal, $latch:ty) => {
        impl AsyncLatch for $latch {
            const NAME: &str = $name;

            #[inline]
            fn new(count: usize) -> Self {
                Self::new(count as _)
            }

            #[inline]
            fn count_down(&self) {
                self.count_down();
            }

            #[inline]
            fn wait(&self) -> impl Future<Output = ()> + Send {
                self.wait()
            }
        }
    };
}
async_latch!("latchwork", latchwork::Latch);
async_latch!("asyncband", asyncband::latch::Latch);
async_latch!("latches", latches::task::Latch);

/// A counter beside a notifier, as one writes a latch by hand. It skips the work of stopping at
/// zero, which no workload needs.
pub struct Counter<N>(AtomicUsize, N);

macro_rules! counter_latch {
    ($name:literal, $notifier:ty, $notify:expr, |$event:ident, $open:ident| $wait:block) => {
        impl AsyncLatch for Counter<$notifier> {
            const NAME: &str = $name;

            #[inline]
            fn new(count: usize) -> Self {
                Self(AtomicUsize::new(count), <$notifier>::new())
            }

            #[inline]
            fn count_down(&self) {
                if self.0.fetch_sub(1, Release) == 1 {
                    $notify(&self.1);
                }
            }

            #[inline]
            async fn wait(&self) {
                let $event = &self.1;
                let $open = || self.0.load(Acquire) == 0;
                if !$open() $wait
            }
        }
    };
}
counter_latch!(
    "tokio Notify",
    tokio::sync::Notify,
    tokio::sync::Notify::notify_waiters,
    |notify, open| {
        let notified = notify.notified();
        if !open() {
            notified.await;
        }
    }
);
counter_latch!("event-listener", event_listener::Event, notify_all, |event, open| {
    event_listener::listener!(event => listener);
    if !open() {
        listener.await;
    }
});

fn notify_all(event: &event_listener::Event) {
    event.notify(usize::MAX);
}

/// An array of `$each::<L>(..)` for each latch `L`, latchwork's first.
macro_rules! for_each_latch {
    ($each:ident($($argument:expr),*)) => {{
        use $crate::peers::Counter;
        [
            $each::<latchwork::Latch>($($argument),*),
            $each::<asyncband::latch::Latch>($($argument),*),
            $each::<latches::task::Latch>($($argument),*),
            $each::<Counter<tokio::sync::Notify>>($($argument),*),
            $each::<Counter<event_listener::Event>>($($argument),*),
        ]
    }};
}
pub(crate) use for_each_latch;

/// Cloning and dropping it cost what they do in an executor. Waking it schedules nothing.
struct Counted;

impl Wake for Counted {
    fn wake(self: Arc<Self>) {
        std::hint::black_box(self);
    }
}

pub fn waker() -> Waker {
    Waker::from(Arc::new(Counted))
}

pub fn wakers(count: usize) -> Vec<Waker> {
    (0..count).map(|_| waker()).collect()
}

#[inline]
pub fn is_ready(future: Pin<&mut impl Future>, waker: &Waker) -> bool {
    future.poll(&mut Context::from_waker(waker)).is_ready()
}

/// Futures pinned side by side, so that those that are not `Unpin` need no box each.
pub struct Pinned<F>(Vec<F>);

impl<F: Future> Pinned<F> {
    /// Fills the allocation of `room`, if it suits, with `count` futures.
    pub fn fill<G>(mut room: Pinned<G>, count: usize, make: impl FnMut() -> F) -> Self {
        room.0.clear();
        let mut futures: Vec<F> = room.0.into_iter().map(|_| unreachable!()).collect();
        futures.extend(std::iter::repeat_with(make).take(count));
        Self(futures)
    }

    /// Polls each future with its own waker, and counts those that are ready.
    pub fn poll(&mut self, wakers: &[Waker]) -> usize {
        // SAFETY: the futures stay in the vector's buffer, which never grows, until dropped.
        let pinned = self.0.iter_mut().map(|future| unsafe { Pin::new_unchecked(future) });
        pinned.zip(wakers).map(|(future, waker)| usize::from(is_ready(future, waker))).sum()
    }
}

impl Pinned<std::future::Pending<()>> {
    pub fn no_room() -> Self {
        Self(Vec::new())
    }
}
