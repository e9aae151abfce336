//! A future that matters only for when it finishes: a stop signal, or a caller's timer.

use crate::unwind::contain;
use core::pin::Pin;
use core::task::Context;

pin_project_lite::pin_project! {
    /// Remembers that its future has finished. A wait may go on after that, if it was too late to
    /// stop, and the future must not be polled again.
    pub(super) struct Alarm<F> {
        // `None` once the future has finished, or is no longer needed.
        #[pin]
        future: Option<F>,
    }
}

impl<F: Future> Alarm<F> {
    #[inline]
    pub(super) fn new(future: F) -> Self {
        Self { future: Some(future) }
    }

    /// The future, unless it has finished. A caller who sees it finish must call `clear`.
    #[inline]
    pub(super) fn future(self: Pin<&mut Self>) -> Option<Pin<&mut F>> {
        self.project().future.as_pin_mut()
    }

    /// Returns whether the future has finished, at this poll or earlier.
    #[inline]
    pub(super) fn has_fired(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> bool {
        let has_fired = self.as_mut().future().is_none_or(|future| future.poll(cx).is_ready());
        if has_fired {
            self.clear();
        }
        has_fired
    }

    /// Drops the future. A panic in its destructor is contained, so that it costs no result.
    #[inline]
    pub(super) fn clear(self: Pin<&mut Self>) {
        contain(|| self.project().future.set(None));
    }
}
