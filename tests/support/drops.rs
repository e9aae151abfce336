//! Values whose destructors run a test's code.

use super::fail;
use std::future::poll_fn;
use std::task::Poll;

/// Runs a test's code when it is dropped.
pub struct OnDrop<'a>(Option<Box<dyn FnOnce() + Send + 'a>>);

pub fn on_drop<'a>(action: impl FnOnce() + Send + 'a) -> OnDrop<'a> {
    OnDrop(Some(Box::new(action)))
}

impl Drop for OnDrop<'_> {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

/// Panics with the text "destructor" when it is dropped.
#[derive(Debug)]
pub struct PanicsOnDrop;

impl Drop for PanicsOnDrop {
    fn drop(&mut self) {
        fail("destructor");
    }
}

/// A future that gives `poll` each time, and owns `owned` until it is dropped.
pub fn owning<T: Copy + Unpin, O: Unpin>(
    owned: O,
    poll: Poll<T>,
) -> impl Future<Output = T> + Unpin {
    poll_fn(move |_| {
        let _kept = &owned;
        poll
    })
}
