//! What is kept of a worker's panic.

use crate::cell::TakeOnce;
use crate::sync::unmodelled::Arc;
use crate::unwind::{Payload, discard, text_of};
use alloc::boxed::Box;

/// The text and the payload of a panic, if it was caught. Clones share them. This is one thin
/// pointer, to keep slots small.
#[derive(Clone)]
pub(crate) struct Panic(Option<Arc<Parts>>);

struct Parts {
    message: Option<Box<str>>,
    /// Empty once the panic has been resumed.
    payload: TakeOnce<Payload>,
}

impl Panic {
    /// There was no panic, or it only dropped the reporter as it unwound.
    pub(super) const UNKNOWN: Self = Self(None);

    #[cold]
    pub(super) fn caught(payload: Payload) -> Self {
        let message = text_of(&payload).map(Box::from);
        let payload = TakeOnce::new(Some(payload));
        Self(Some(Arc::new(Parts { message, payload })))
    }

    pub(crate) fn message(&self) -> Option<&str> {
        self.0.as_ref()?.message.as_deref()
    }

    /// Takes the payload, unless a clone has taken it.
    #[cfg(feature = "std")]
    pub(crate) fn take_payload(&self) -> Option<Payload> {
        self.0.as_ref()?.payload.take()
    }
}

/// A payload can be neither shown nor compared, so only the text counts.
impl PartialEq for Panic {
    fn eq(&self, other: &Self) -> bool {
        self.message() == other.message()
    }
}

impl Eq for Panic {}

impl Drop for Parts {
    fn drop(&mut self) {
        // A failure is often dropped among other results, which the payload's destructor must not
        // cost by panicking.
        if let Some(payload) = self.payload.take() {
            discard(payload);
        }
    }
}
