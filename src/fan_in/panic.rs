//! What is kept of a worker's panic.

use crate::cell::TakeOnce;
use crate::sync::unmodelled::Arc;
use crate::unwind::{Payload, discard};
use alloc::boxed::Box;

/// The text and the payload of a panic. Clones share them. This is one thin pointer, to keep slots
/// small.
#[derive(Clone)]
pub(super) struct Panic(Arc<Parts>);

struct Parts {
    message: Option<Box<str>>,
    /// Empty if the panic went on to the executor, or has been resumed.
    payload: TakeOnce<Payload>,
}

impl Panic {
    pub(super) fn new(message: Option<Box<str>>, payload: Option<Payload>) -> Self {
        let payload = TakeOnce::new(payload);
        Self(Arc::new(Parts { message, payload }))
    }

    pub(super) fn message(&self) -> Option<&str> {
        self.0.message.as_deref()
    }

    /// Takes the payload, unless a clone has taken it.
    #[cfg(feature = "std")]
    pub(super) fn take_payload(&self) -> Option<Payload> {
        self.0.payload.take()
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        // A failure is often dropped among other results, which the payload's destructor must not
        // cost by panicking.
        if let Some(payload) = self.payload.take() {
            discard(payload);
        }
    }
}
