//! Finding out whether a signal that is pending has really been asked.
//!
//! tokio gives each task a *budget* of operations between two yields. Once that is spent, its
//! channels and timers give `Pending` even if they have fired. They do not register the waker then.
//! They wake it at once, or set a clone aside to be woken after the task has yielded.
//!
//! So the signal is polled twice: first with a *probe*, which is a waker that only records its use,
//! and then with the task's waker. A signal that has registered the probe drops it at the second
//! poll. If the probe has been woken or is still held, the signal's answer is in doubt.

use core::cell::Cell;
use core::pin::Pin;
use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicBool, fence};
use core::task::{Context, Waker};
use std::sync::Arc;
use std::task::Wake;

/// What polling a signal has shown.
pub(super) enum Answer {
    Ready,
    Pending,
    /// The signal gave `Pending`, but may give `Ready` once the task has yielded.
    InDoubt,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

struct Probe {
    woken: Arc<Woken>,
    waker: Waker,
}

std::thread_local! {
    /// A probe that nobody has woken or holds, which saves the next poll an allocation.
    static SPARE: Cell<Option<Probe>> = const { Cell::new(None) };
}

impl Probe {
    /// The references that a probe's own two fields have.
    const OWN_REFERENCES: usize = 2;

    #[cold]
    fn new() -> Self {
        let woken = Arc::default();
        let waker = Waker::from(Arc::clone(&woken));
        Self { woken, waker }
    }

    /// Takes this thread's spare probe, or makes a new one.
    #[inline]
    fn take() -> Self {
        SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(Self::new)
    }

    /// Keeps the probe as the spare one, unless it has been woken or is still held. Returns whether
    /// it was in that clean state.
    #[inline]
    fn put_back(self) -> bool {
        let is_held = Arc::strong_count(&self.woken) > Self::OWN_REFERENCES;
        // Pairs with the drop of each clone, so that a wake-up through that clone shows below.
        fence(Acquire);
        let is_clean = !is_held && !self.woken.0.load(Relaxed);
        if is_clean {
            // A thread whose locals have been destroyed keeps no spare.
            _ = SPARE.try_with(|spare| spare.set(Some(self)));
        }
        is_clean
    }
}

/// Polls `signal` with a probe, and then with the task's waker.
#[inline]
pub(super) fn ask<S: Future>(mut signal: Pin<&mut S>, cx: &mut Context<'_>) -> Answer {
    let probe = Probe::take();
    let mut probing = Context::from_waker(&probe.waker);
    let is_ready = signal.as_mut().poll(&mut probing).is_ready() || signal.poll(cx).is_ready();
    let is_clean = probe.put_back();
    match (is_ready, is_clean) {
        (true, _) => Answer::Ready,
        (false, true) => Answer::Pending,
        (false, false) => Answer::InDoubt,
    }
}
