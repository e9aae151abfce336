//! The ways of waiting, written once for every primitive.
//!
//! A primitive supplies a [`Core`], which can be polled and asked to stop. [`wait_type!`] wraps it
//! in a public future with the whole vocabulary. The adapters drive any [`Wait`], which is how
//! they chain, and how one state machine serves tasks and threads alike.

#[cfg(feature = "std")]
pub(crate) mod block;
pub(crate) mod cancel;
#[cfg(feature = "std")]
mod parker;
#[cfg(feature = "std")]
mod patience;
#[cfg(any(feature = "timer", all(feature = "std", feature = "progress")))]
pub(crate) mod shield;
#[cfg(feature = "std")]
pub(crate) mod timeout;
#[cfg(feature = "timer")]
mod timer;

use crate::queue::{Signal, Watch};
use core::pin::Pin;
use core::task::{Context, Poll, Waker};

/// Who wakes a wait when its time runs out.
#[derive(Debug)]
pub enum Clock {
    /// A task is polling, so each timeout sets a timer.
    Timer,
    /// A thread is blocking, and will poll again by the earliest deadline noted here.
    #[cfg(feature = "std")]
    Thread(Option<std::time::Instant>),
}

/// What came of asking a pending wait to stop.
#[derive(Debug)]
pub enum Stop<T> {
    /// It has left the queue, and what it waited for did not happen.
    Withdrawn,
    /// It had succeeded already.
    Finished(T),
    /// It can no longer be undone, and its result is on the way: the waker will be woken.
    Committed,
}

impl<T> Stop<T> {
    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Stop<U> {
        match self {
            Self::Withdrawn => Stop::Withdrawn,
            Self::Finished(output) => Stop::Finished(convert(output)),
            Self::Committed => Stop::Committed,
        }
    }

    /// The result of an adapter that stopped the wait because of `error`.
    fn or<E>(self, error: E) -> Poll<Result<T, E>> {
        match self {
            Self::Withdrawn => Poll::Ready(Err(error)),
            Self::Finished(output) => Poll::Ready(Ok(output)),
            Self::Committed => Poll::Pending,
        }
    }
}

/// Any of this crate's waits. Not exported, so it can be neither named nor implemented outside.
pub trait Wait {
    /// What the wait ends with.
    type Outcome;

    /// As `Future::poll`.
    fn step(self: Pin<&mut Self>, cx: &mut Context<'_>, clock: &mut Clock) -> Poll<Self::Outcome>;

    /// Called only after `step` has returned `Pending`, with the same waker in hand.
    fn stop(self: Pin<&mut Self>, waker: &Waker) -> Stop<Self::Outcome>;
}

/// A primitive's own part of a wait. The methods are those of [`Wait`].
pub(crate) trait Core {
    type Outcome;

    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome>;
    fn stop(&mut self, waker: &Waker) -> Stop<Self::Outcome>;
    fn is_done(&self) -> bool;
}

impl<S: Signal> Core for Watch<S> {
    type Outcome = ();

    #[inline]
    fn step(&mut self, waker: &Waker) -> Poll<()> {
        self.poll(waker)
    }

    fn stop(&mut self, _: &Waker) -> Stop<()> {
        if Watch::stop(self) { Stop::Finished(()) } else { Stop::Withdrawn }
    }

    #[inline]
    fn is_done(&self) -> bool {
        Watch::is_done(self)
    }
}

#[cold]
pub(crate) fn polled_after_completion() -> ! {
    panic!("a wait was polled again after it had finished")
}

/// The inherent methods of every wait whose output is `$output`.
macro_rules! vocabulary {
    ($output:ty) => {
        /// Parks this thread until the wait ends. Needs no runtime, and starts no thread.
        ///
        /// Do not call it on an executor's thread: the tasks that would end the wait may need
        /// that thread to run.
        #[cfg(feature = "std")]
        #[inline]
        pub fn block(self) -> $output {
            $crate::wait::block::block(self)
        }

        /// Gives up once `duration` has passed, counted from this call.
        ///
        /// `Duration::ZERO` tries once, and `Duration::MAX` waits for ever. See
        /// [`Timeout`](crate::Timeout).
        #[cfg(feature = "std")]
        #[doc(alias = "wait_for")]
        pub fn timeout(self, duration: ::core::time::Duration) -> $crate::Timeout<Self> {
            $crate::Timeout::new(self, ::std::time::Instant::now().checked_add(duration))
        }

        /// Gives up at `deadline`. One in the past tries once. See [`Timeout`](crate::Timeout).
        #[cfg(feature = "std")]
        #[doc(alias = "wait_until")]
        pub fn deadline(self, deadline: ::std::time::Instant) -> $crate::Timeout<Self> {
            $crate::Timeout::new(self, Some(deadline))
        }

        /// Gives up when `signal` finishes. See [`OrCancel`](crate::OrCancel).
        #[doc(alias = "interrupt")]
        pub fn or_cancel<F: IntoFuture>(self, signal: F) -> $crate::OrCancel<Self, F::IntoFuture> {
            $crate::OrCancel::new(self, signal.into_future())
        }
    };
}
pub(crate) use vocabulary;

/// Declares a public future around a [`Core`].
macro_rules! wait_type {
    (
        $(#[$attr:meta])*
        pub struct $name:ident<$($life:lifetime)? $(,)? $($param:ident: $bound:path)?>($core:ty)
            -> $output:ty;
    ) => {
        $(#[$attr])*
        #[must_use = "a wait does nothing until it is awaited or blocked on"]
        pub struct $name<$($life,)? $($param: $bound)?>($core);

        impl<$($life,)? $($param: $bound)?> $name<$($life,)? $($param)?> {
            $crate::wait::vocabulary!($output);
        }

        impl<$($life,)? $($param: $bound)?> Unpin for $name<$($life,)? $($param)?> {}

        impl<$($life,)? $($param: $bound)?> $crate::wait::Wait for $name<$($life,)? $($param)?> {
            type Outcome = $output;

            #[inline]
            fn step(
                self: ::core::pin::Pin<&mut Self>,
                cx: &mut ::core::task::Context<'_>,
                _: &mut $crate::wait::Clock,
            ) -> ::core::task::Poll<$output> {
                self.poll(cx)
            }

            fn stop(
                self: ::core::pin::Pin<&mut Self>,
                waker: &::core::task::Waker,
            ) -> $crate::wait::Stop<$output> {
                $crate::wait::Core::stop(&mut self.get_mut().0, waker)
            }
        }

        impl<$($life,)? $($param: $bound)?> Future for $name<$($life,)? $($param)?> {
            type Output = $output;

            #[inline]
            fn poll(
                self: ::core::pin::Pin<&mut Self>,
                cx: &mut ::core::task::Context<'_>,
            ) -> ::core::task::Poll<$output> {
                $crate::wait::Core::step(&mut self.get_mut().0, cx.waker())
            }
        }

        impl<$($life,)? $($param: $bound)?> ::futures_core::FusedFuture
            for $name<$($life,)? $($param)?>
        {
            fn is_terminated(&self) -> bool {
                $crate::wait::Core::is_done(&self.0)
            }
        }

        impl<$($life,)? $($param: $bound)?> ::core::fmt::Debug for $name<$($life,)? $($param)?> {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_struct(stringify!($name))
                    .field("finished", &$crate::wait::Core::is_done(&self.0))
                    .finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use wait_type;
