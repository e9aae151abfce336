//! The methods that every wait has, and the macro that declares a wait.

use super::drive::Drive;

/// Any of this crate's waits, for a function that should take them all.
///
/// Each wait also has these methods of its own, so you need not import the trait to call them. The
/// trait is sealed, so no other crate can implement it. The private trait `Drive` does the sealing,
/// and where a signature shows `W::Ending`, that is the output of the wait `W`.
///
/// ```
/// use latchwork::{Latch, Semaphore, Wait};
/// use std::error::Error;
/// use std::time::Duration;
///
/// /// The service's rule for every wait: not after `stop`, and not for long.
/// async fn guarded<W: Wait>(wait: W, stop: &Latch) -> Result<W::Outcome, Box<dyn Error>> {
///     let outcome = wait.unless(stop.wait()).timeout(Duration::from_secs(30)).await??;
///     Ok(outcome)
/// }
///
/// # futures::executor::block_on(async {
/// let permits = Semaphore::new(1);
/// let stop = Latch::new(1);
/// assert!(guarded(permits.acquire(1), &stop).await.is_ok());
/// stop.count_down();
/// assert!(guarded(Latch::new(0).wait(), &stop).await.is_err());
/// # });
/// ```
///
/// A wait that is ready does not [yield](crate#yielding) to the executor.
///
/// Every `Wait` is a future. Without the `timer` feature, a `Timeout` is not a future, and so not a
/// `Wait`. It can then only be blocked on, through its own methods.
pub trait Wait:
    Future<Output = <Self as Wait>::Outcome> + Drive<Ending = <Self as Wait>::Outcome> + Sized
{
    /// What the wait ends with.
    type Outcome;

    vocabulary!(@as Self::Outcome);
}

/// The methods of a wait whose output is `$output`.
macro_rules! vocabulary {
    ($output:ty) => {
        $crate::wait::vocabulary!(@as $output, pub);
    };
    (@as $output:ty $(, $public:tt)?) => {
        /// Blocks this thread until the wait ends. This needs no runtime, and starts no thread.
        ///
        /// Do not call this from a task, where it [can deadlock](crate#blocking).
        #[cfg(feature = "std")]
        #[inline]
        $($public)? fn block(self) -> $output {
            $crate::wait::block::block(self)
        }

        /// Gives up once `duration` has passed, counted from this call.
        ///
        /// `Duration::ZERO` tries once, and `Duration::MAX` waits for ever. See
        /// [`Timeout`](crate::Timeout).
        #[cfg(feature = "std")]
        #[doc(alias = "wait_for")]
        #[inline]
        $($public)? fn timeout(self, duration: ::core::time::Duration) -> $crate::wait::Timeout<Self> {
            $crate::wait::Timeout::after(self, duration)
        }

        /// Gives up at `deadline`, by the system's clock. See [`Timeout`](crate::Timeout).
        ///
        /// A wait for room or for permits is [refused](crate::Timeout#after-a-deadline) if it
        /// begins after the deadline. Any other wait is still tried once.
        #[cfg(feature = "std")]
        #[doc(alias = "wait_until")]
        #[inline]
        $($public)? fn deadline(self, deadline: ::std::time::Instant) -> $crate::wait::Timeout<Self> {
            $crate::wait::Timeout::at(self, deadline)
        }

        /// Gives up when the future `timer` finishes, such as a runtime's `sleep`. The wait is
        /// always tried once. See [`TimeoutWith`](crate::TimeoutWith).
        #[inline]
        $($public)? fn timeout_with<F: IntoFuture>(
            self,
            timer: F,
        ) -> $crate::wait::TimeoutWith<Self, F::IntoFuture> {
            $crate::wait::TimeoutWith::new(self, timer.into_future())
        }

        /// Cancels the wait when the future `signal` finishes. If both are ready, the signal wins.
        /// See [`Unless`](crate::Unless).
        #[doc(alias = "cancel", alias = "interrupt")]
        #[inline]
        $($public)? fn unless<F: IntoFuture<Output = ()>>(
            self,
            signal: F,
        ) -> $crate::wait::Unless<Self, F::IntoFuture> {
            $crate::wait::Unless::new(self, signal.into_future())
        }
    };
}
pub(crate) use vocabulary;

/// Declares a public wait around a [`Core`](super::drive::Core).
macro_rules! wait_type {
    (
        $(#[$attr:meta])*
        pub struct $name:ident<$($life:lifetime)? $(,)? $($param:ident $(: $bound:path)?),*>($core:ty)
            -> $output:ty;
    ) => {
        $(#[$attr])*
        #[must_use = "a wait does nothing until it is awaited or blocked on"]
        pub struct $name<$($life,)? $($param $(: $bound)?),*>($core);

        $crate::wait::wait_type! {
            @impl $name, [$($life,)? $($param $(: $bound)?),*], $name<$($life,)? $($param),*>, $output
        }
    };
    (@impl $name:ident, [$($generics:tt)*], $wait:ty, $output:ty) => {
        const _: () = {
            use ::core::pin::Pin;
            use ::core::task::{Context, Poll};
            use $crate::wait::{Clock, Core, Drive, Private, Stop, Tie, Wait};

            impl<$($generics)*> $wait {
                $crate::wait::vocabulary!($output);
            }

            impl<$($generics)*> Unpin for $wait {}

            impl<$($generics)*> Wait for $wait {
                type Outcome = $output;
            }

            impl<$($generics)*> Drive for $wait {
                type Ending = $output;

                #[inline]
                fn step(wait: Pin<&mut Self>, cx: &mut Context<'_>, _: &mut Clock) -> Poll<$output> {
                    wait.poll(cx)
                }

                fn stop(wait: Pin<&mut Self>, cx: &mut Context<'_>, tie: Tie) -> Stop<$output> {
                    Core::stop(&mut wait.get_mut().0, cx.waker(), tie)
                }

                #[inline]
                fn asks_for_admission(wait: &Self, _: Private) -> bool {
                    Core::asks_for_admission(&wait.0)
                }
            }

            impl<$($generics)*> Future for $wait {
                type Output = $output;

                #[inline]
                fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<$output> {
                    Core::step(&mut self.get_mut().0, cx.waker())
                }
            }

            impl<$($generics)*> ::futures_core::FusedFuture for $wait {
                fn is_terminated(&self) -> bool {
                    Core::is_done(&self.0)
                }
            }

            impl<$($generics)*> ::core::fmt::Debug for $wait {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    f.debug_struct(stringify!($name))
                        .field("finished", &Core::is_done(&self.0))
                        .finish_non_exhaustive()
                }
            }
        };
    };
}
pub(crate) use wait_type;
