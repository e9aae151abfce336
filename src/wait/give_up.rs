//! Ending a wait early: the state machine behind `timeout`, `deadline`, `timeout_with` and
//! `unless`.

use super::drive::{Clock, Drive, Stop, Tie, polled_after_completion};
use core::pin::Pin;
use core::task::{Context, Poll};

/// What a trigger says when its wait is about to be polled or stopped.
pub(super) enum Ruling {
    Proceed,
    /// The trigger has fired. The wait must stop, and the trigger's error is the result.
    Stop(Tie),
    /// The wait must be left alone until the next poll, for which the task has been woken.
    Yield,
}

/// A reason to give up: a time limit or a signal.
pub(super) trait Trigger {
    type Error;
    const ERROR: Self::Error;

    /// Is asked before each poll of `wait`.
    #[inline]
    fn before_poll(self: Pin<&mut Self>, _wait: &impl Drive, _: &mut Context<'_>) -> Ruling {
        Ruling::Proceed
    }

    /// Is asked after each poll that leaves the wait pending. If a later answer could be `true`,
    /// this arranges for a poll at that time.
    #[inline]
    fn ends_pending_wait(self: Pin<&mut Self>, _: &mut Context<'_>, _: &mut Clock) -> bool {
        false
    }

    /// Is asked before an outer adapter stops the wait with `tie`.
    #[inline]
    fn before_stop(self: Pin<&mut Self>, _: &mut Context<'_>, _tie: Tie) -> Ruling {
        Ruling::Proceed
    }

    /// Releases whatever the trigger holds. The trigger is not asked again after this. The wait's
    /// result is on its way to the caller by then, so with `std` this must not panic.
    fn clear(self: Pin<&mut Self>);
}

pin_project_lite::pin_project! {
    pub(super) struct GiveUp<W, T> {
        #[pin]
        pub(super) wait: W,
        #[pin]
        pub(super) trigger: T,
        pub(super) finished: bool,
    }
}

impl<W: Drive, T: Trigger> GiveUp<W, T> {
    #[inline]
    pub(super) fn new(wait: W, trigger: T) -> Self {
        Self { wait, trigger, finished: false }
    }

    #[inline]
    pub(super) fn step(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        clock: &mut Clock,
    ) -> Poll<Result<W::Ending, T::Error>> {
        let mut this = self.as_mut().project();
        if *this.finished {
            polled_after_completion();
        }
        let poll = match this.trigger.as_mut().before_poll(&*this.wait, cx) {
            Ruling::Proceed => match W::step(this.wait.as_mut(), cx, clock) {
                Poll::Pending if this.trigger.ends_pending_wait(cx, clock) => {
                    W::stop(this.wait, cx, Tie::WaitWins).or(T::ERROR)
                }
                poll => poll.map(Ok),
            },
            Ruling::Stop(tie) => W::stop(this.wait, cx, tie).or(T::ERROR),
            Ruling::Yield => Poll::Pending,
        };
        if poll.is_ready() {
            self.finish();
        }
        poll
    }

    /// Stops the wait, because an adapter around this one has given up.
    pub(super) fn stop(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        tie: Tie,
    ) -> Stop<Result<W::Ending, T::Error>> {
        let this = self.as_mut().project();
        if *this.finished {
            polled_after_completion();
        }
        let stop = match this.trigger.before_stop(cx, tie) {
            Ruling::Proceed => W::stop(this.wait, cx, tie).map(Ok),
            Ruling::Stop(own_tie) => match W::stop(this.wait, cx, own_tie) {
                Stop::Withdrawn => Stop::Finished(Err(T::ERROR)),
                stop => stop.map(Ok),
            },
            Ruling::Yield => Stop::NotYet,
        };
        if !matches!(stop, Stop::NotYet) {
            self.finish();
        }
        stop
    }

    #[inline]
    fn finish(self: Pin<&mut Self>) {
        let this = self.project();
        *this.finished = true;
        this.trigger.clear();
    }
}

/// Declares a public wait around a [`GiveUp`]. The `cfg` says when it is also a future.
macro_rules! adapter_type {
    (
        $(#[$attr:meta])*
        pub struct $name:ident<W $(, $signal:ident)?>($trigger:ty) -> $error:ty;
        $(future if $cfg:meta;)?
    ) => {
        pin_project_lite::pin_project! {
            $(#[$attr])*
            #[must_use = "a wait does nothing until it is awaited or blocked on"]
            pub struct $name<W $(, $signal)?> {
                #[pin]
                inner: GiveUp<W, $trigger>,
            }
        }

        const _: () = {
            use ::core::pin::Pin;
            use ::core::task::{Context, Poll};
            use $crate::wait::{Clock, Drive, Private, Stop, Tie};

            impl<W: Drive $(, $signal: Future)?> $name<W $(, $signal)?> {
                $crate::wait::vocabulary!(Result<W::Ending, $error>);
            }

            impl<W: Drive $(, $signal: Future)?> Drive for $name<W $(, $signal)?> {
                type Ending = Result<W::Ending, $error>;

                #[inline]
                fn step(
                    wait: Pin<&mut Self>,
                    cx: &mut Context<'_>,
                    clock: &mut Clock,
                ) -> Poll<Self::Ending> {
                    wait.project().inner.step(cx, clock)
                }

                fn stop(wait: Pin<&mut Self>, cx: &mut Context<'_>, tie: Tie) -> Stop<Self::Ending> {
                    wait.project().inner.stop(cx, tie)
                }

                #[inline]
                fn asks_for_admission(wait: &Self, private: Private) -> bool {
                    W::asks_for_admission(&wait.inner.wait, private)
                }
            }

            $(#[cfg($cfg)])?
            impl<W: $crate::wait::Wait $(, $signal: Future)?> $crate::wait::Wait
                for $name<W $(, $signal)?>
            {
                type Outcome = Result<W::Outcome, $error>;
            }

            $(#[cfg($cfg)])?
            impl<W: $crate::wait::Wait $(, $signal: Future)?> Future for $name<W $(, $signal)?> {
                type Output = Result<W::Outcome, $error>;

                #[inline]
                fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
                    Self::step(self, cx, &mut Clock::Timer)
                }
            }

            $(#[cfg($cfg)])?
            impl<W: $crate::wait::Wait $(, $signal: Future)?> ::futures_core::FusedFuture
                for $name<W $(, $signal)?>
            {
                fn is_terminated(&self) -> bool {
                    self.inner.finished
                }
            }
        };
    };
}
pub(super) use adapter_type;
