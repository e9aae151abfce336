//! Running a future on behalf of a reporter.

use super::{Outcome, Panic, Reporter, conclude};
use crate::unwind::Panics;
use core::pin::Pin;
use core::task::{Context, Poll};

pin_project_lite::pin_project! {
    /// Reports when its work ends or must stop, or else when it is dropped.
    pub(crate) struct Run<F, R: Reporter> {
        // `None` once the reporter has reported.
        #[pin]
        work: Option<F>,
        reporter: R,
    }

    impl<F, R: Reporter> PinnedDrop for Run<F, R> {
        fn drop(this: Pin<&mut Self>) {
            if this.work.is_some() {
                this.end(Outcome::of_drop(), Panics::default());
            }
        }
    }
}

impl<F, R: Reporter> Run<F, R> {
    #[inline]
    pub(crate) fn new(work: F, reporter: R) -> Self {
        Self { work: Some(work), reporter }
    }

    /// The reporter, until it has reported.
    pub(crate) fn reporter(&self) -> Option<&R> {
        self.work.as_ref().map(|_| &self.reporter)
    }

    /// Drops the work, and then reports. A panic, now or in `panics`, takes the place of `outcome`.
    #[inline]
    fn end(self: Pin<&mut Self>, outcome: Outcome<R::Value, R::Error>, mut panics: Panics) {
        let mut this = self.project();
        panics.catch(|| this.work.set(None));
        conclude(this.reporter, outcome, panics);
    }
}

impl<F: Future<Output = Result<R::Value, R::Error>>, R: Reporter> Future for Run<F, R> {
    type Output = ();

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.as_mut().project();
        let Some(work) = this.work.as_pin_mut() else {
            panic!("the work was polled again after it had finished");
        };
        let mut panics = Panics::default();
        let polled = panics.catch(|| {
            if this.reporter.must_stop() {
                return Poll::Ready(Outcome::Cancelled);
            }
            if let Poll::Ready(result) = work.poll(cx) {
                return Poll::Ready(Outcome::of_work(result));
            }
            let must_stop = this.reporter.wake_at_stop(cx.waker());
            if must_stop { Poll::Ready(Outcome::Cancelled) } else { Poll::Pending }
        });
        let outcome = match polled {
            Some(Poll::Pending) => return Poll::Pending,
            Some(Poll::Ready(outcome)) => outcome,
            None => Outcome::Panicked(Panic::UNKNOWN),
        };
        self.end(outcome, panics);
        Poll::Ready(())
    }
}
