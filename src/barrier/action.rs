//! The action that a barrier runs between its rounds.

use crate::sync::Mutex;
use crate::unwind::Panics;
use alloc::boxed::Box;
use core::panic::AssertUnwindSafe;
use std::sync::PoisonError;

pub(super) struct Action {
    /// A panic in the action breaks the barrier, so no party goes on as if the action had run.
    function: AssertUnwindSafe<Box<dyn Fn() + Send + Sync>>,
    /// Held while the function runs. This is not the barrier's own mutex, because the function may
    /// reset the barrier, and because parties go on arriving meanwhile.
    running: Mutex<()>,
}

impl Action {
    pub(super) fn new(function: impl Fn() + Send + Sync + 'static) -> Self {
        Self { function: AssertUnwindSafe(Box::new(function)), running: Mutex::new(()) }
    }

    /// Runs the action, once no other round is running it.
    pub(super) fn run(&self, panics: &mut Panics) -> ActionEnd {
        let _running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        match panics.catch(&*self.function.0) {
            Some(()) => ActionEnd::Returned,
            None => ActionEnd::Panicked,
        }
    }
}

/// How the action of a round ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ActionEnd {
    Returned,
    Panicked,
}
