//! `ResultLatch` and its peers behind one trait.
//!
//! Each carries a value or an error to any number of waiters. All but `SetOnce` also tell the
//! waiters when the producer is lost.

use asyncband::completion::{self, Completer, Completion};
use futures::FutureExt;
use futures::channel::oneshot;
use futures::future::Shared;
use latchwork::{Promise, ResultLatch};
use std::sync::Arc;
use tokio::sync::{SetOnce, watch};

pub type Value = u64;
pub type Error = u32;
pub type Answer = Result<Value, Error>;

pub trait SharedResult: Clone + Send + Sync + 'static {
    const NAME: &str;
    type Producer: Send;

    fn new() -> (Self::Producer, Self);
    fn finish(producer: Self::Producer, answer: Answer);
    /// Gives `None` for any failure.
    fn wait(&self) -> impl Future<Output = Option<Value>> + Send;

    /// The same wait, as it is best written where the result is nearly always in.
    #[inline]
    fn wait_expecting_open(&self) -> impl Future<Output = Option<Value>> + Send {
        self.wait()
    }

    /// The same wait, for a task that has a handle to itself.
    #[inline]
    fn into_wait(self) -> impl Future<Output = Option<Value>> + Send + 'static {
        async move { self.wait().await }
    }
}

impl SharedResult for ResultLatch<Value, Error> {
    const NAME: &str = "latchwork";
    type Producer = Promise<Value, Error>;

    #[inline]
    fn new() -> (Self::Producer, Self) {
        Self::new()
    }

    #[inline]
    fn finish(promise: Self::Producer, answer: Answer) {
        promise.finish(answer);
    }

    #[inline]
    async fn wait(&self) -> Option<Value> {
        self.wait().await.ok().copied()
    }
}

impl SharedResult for Completion<Answer> {
    const NAME: &str = "asyncband";
    type Producer = Completer<Answer>;

    #[inline]
    fn new() -> (Self::Producer, Self) {
        completion::new()
    }

    #[inline]
    fn finish(completer: Self::Producer, answer: Answer) {
        _ = completer.complete(answer);
    }

    #[inline]
    async fn wait(&self) -> Option<Value> {
        self.wait().await.ok()?.ok()
    }
}

impl SharedResult for Arc<SetOnce<Answer>> {
    const NAME: &str = "SetOnce";
    type Producer = Self;

    #[inline]
    fn new() -> (Self, Self) {
        let cell = Arc::new(SetOnce::new());
        (cell.clone(), cell)
    }

    #[inline]
    fn finish(cell: Self, answer: Answer) {
        _ = cell.set(answer);
    }

    #[inline]
    async fn wait(&self) -> Option<Value> {
        SetOnce::wait(self).await.ok()
    }
}

impl SharedResult for watch::Receiver<Option<Answer>> {
    const NAME: &str = "watch";
    type Producer = watch::Sender<Option<Answer>>;

    #[inline]
    fn new() -> (Self::Producer, Self) {
        watch::channel(None)
    }

    #[inline]
    fn finish(sender: Self::Producer, answer: Answer) {
        sender.send_replace(Some(answer));
    }

    /// Each wait needs a receiver to itself.
    #[inline]
    async fn wait(&self) -> Option<Value> {
        self.clone().into_wait().await
    }

    #[inline]
    async fn into_wait(mut self) -> Option<Value> {
        let answer = *self.wait_for(Option::is_some).await.ok()?;
        answer?.ok()
    }

    #[inline]
    async fn wait_expecting_open(&self) -> Option<Value> {
        let answer = *self.borrow();
        match answer {
            Some(answer) => answer.ok(),
            None => self.wait().await,
        }
    }
}

impl SharedResult for Shared<oneshot::Receiver<Answer>> {
    const NAME: &str = "Shared";
    type Producer = oneshot::Sender<Answer>;

    #[inline]
    fn new() -> (Self::Producer, Self) {
        let (sender, receiver) = oneshot::channel();
        (sender, receiver.shared())
    }

    #[inline]
    fn finish(sender: Self::Producer, answer: Answer) {
        _ = sender.send(answer);
    }

    /// Each wait needs a clone to itself.
    #[inline]
    async fn wait(&self) -> Option<Value> {
        self.clone().await.ok()?.ok()
    }

    #[inline]
    async fn wait_expecting_open(&self) -> Option<Value> {
        match self.peek() {
            Some(answer) => answer.ok()?.ok(),
            None => self.wait().await,
        }
    }
}

/// An array of `$each::<R>(..)` for each shared result `R`, latchwork's first.
macro_rules! for_each_shared_result {
    ($each:ident($($argument:expr),*)) => {{
        use $crate::result_peers::{Answer, Error, Value};
        use futures::{channel::oneshot, future::Shared};
        [
            $each::<latchwork::ResultLatch<Value, Error>>($($argument),*),
            $each::<asyncband::completion::Completion<Answer>>($($argument),*),
            $each::<std::sync::Arc<tokio::sync::SetOnce<Answer>>>($($argument),*),
            $each::<tokio::sync::watch::Receiver<Option<Answer>>>($($argument),*),
            $each::<Shared<oneshot::Receiver<Answer>>>($($argument),*),
        ]
    }};
}
pub(crate) use for_each_shared_result;
