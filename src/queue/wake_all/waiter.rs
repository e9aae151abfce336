//! One waiter on a [`WaitList`], from its first poll until it has gone.

use super::wait_list::{Admitted, WaitList};
use crate::queue::storage::slot::Handle;
use crate::unwind::Panics;
use alloc::sync::Arc;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::{Poll, Waker};
use core::{mem, ptr};

/// An event that can be waited for on a [`WaitList`].
pub(crate) trait Signal {
    /// Whether it happens only once, so that slots need not be returned afterwards.
    const ONE_SHOT: bool;
    /// Tells one occurrence from the next.
    type Round: Copy + Unpin;

    /// A field of `self`, or of what it keeps alive, and always the same one: a [`Waiter`] relies
    /// on that to keep its handle valid.
    fn queue(&self) -> &WaitList;
    /// The occurrence that a new wait is for, or `None` if there is nothing to wait for.
    fn begin(&self) -> Option<Self::Round>;
    fn is_over(&self, round: Self::Round) -> bool;
}

macro_rules! signal_through {
    ($pointer:ty) => {
        impl<S: Signal> Signal for $pointer {
            const ONE_SHOT: bool = S::ONE_SHOT;
            type Round = S::Round;

            #[inline]
            fn queue(&self) -> &WaitList {
                S::queue(self)
            }

            #[inline]
            fn begin(&self) -> Option<S::Round> {
                S::begin(self)
            }

            #[inline]
            fn is_over(&self, round: S::Round) -> bool {
                S::is_over(self, round)
            }
        }
    };
}
signal_through!(&S);
signal_through!(Arc<S>);

/// What `Waker::will_wake` compares.
#[derive(PartialEq)]
struct WakerIdentity {
    data: usize,
    vtable: usize,
}

impl WakerIdentity {
    #[inline]
    fn of(waker: &Waker) -> Self {
        Self { data: waker.data().addr(), vtable: ptr::from_ref(waker.vtable()).addr() }
    }
}

/// Where a waiter's waker is.
enum Spot {
    Nowhere,
    /// In the inline cell, which cannot be asked what it holds.
    Cell(WakerIdentity),
    Handle(Handle<()>),
}

// SAFETY: a handle gives access to a `Waker`, which is `Send`, and to atomics.
unsafe impl Send for Spot {}
// SAFETY: nothing is written through a shared reference to a handle.
unsafe impl Sync for Spot {}
impl UnwindSafe for Spot {}
impl RefUnwindSafe for Spot {}

#[derive(Clone, Copy)]
enum Phase<R> {
    Fresh,
    Waiting(R),
    Done,
}

/// One wait for a [`Signal`].
pub(crate) struct Waiter<S: Signal> {
    signal: S,
    phase: Phase<S::Round>,
    spot: Spot,
}

impl<S: Signal> Waiter<S> {
    #[inline]
    pub(crate) fn new(signal: S) -> Self {
        Self { signal, phase: Phase::Fresh, spot: Spot::Nowhere }
    }

    #[cfg(feature = "std")]
    pub(crate) fn signal(&self) -> &S {
        &self.signal
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    /// The two ways to be ready are inlined, and the ways to stay pending are not.
    #[inline]
    pub(crate) fn poll(&mut self, waker: &Waker) -> Poll<()> {
        match self.phase {
            Phase::Fresh => match self.signal.begin() {
                Some(round) => return self.start(round, waker),
                None => self.phase = Phase::Done,
            },
            Phase::Waiting(round) if !self.signal.is_over(round) => {
                return self.resume(round, waker);
            }
            Phase::Waiting(_) => {
                if S::ONE_SHOT {
                    // The opener has the waker, or will find it, and the slot has no next use.
                    self.spot = Spot::Nowhere;
                }
                self.finish();
            }
            Phase::Done => {}
        }
        Poll::Ready(())
    }

    fn start(&mut self, round: S::Round, waker: &Waker) -> Poll<()> {
        self.phase = Phase::Waiting(round);
        match self.signal.queue().admit() {
            Admitted::ToCell => self.fill_cell(waker),
            Admitted::ToList(list) => {
                // SAFETY: the handle stays in this waiter, whose signal keeps the list alive.
                self.spot = Spot::Handle(unsafe { Handle::join(list, waker.clone(), |()| {}) });
            }
        }
        self.look_again(round)
    }

    #[inline(never)]
    fn resume(&mut self, round: S::Round, waker: &Waker) -> Poll<()> {
        // If round numbers have wrapped since this wait was woken, it has to ask for the next.
        self.signal.begin();
        if self.renew(waker) { self.look_again(round) } else { self.start(round, waker) }
    }

    /// The signal may have come while the waker was on its way in.
    #[inline]
    fn look_again(&mut self, round: S::Round) -> Poll<()> {
        if !self.signal.is_over(round) {
            return Poll::Pending;
        }
        self.finish();
        Poll::Ready(())
    }

    /// Ends the wait, and says whether the signal had come.
    pub(crate) fn stop(&mut self) -> bool {
        let came = matches!(self.phase, Phase::Waiting(round) if self.signal.is_over(round));
        self.phase = Phase::Done;
        self.leave();
        came
    }

    #[inline]
    fn finish(&mut self) {
        self.phase = Phase::Done;
        self.leave();
        if let Some(list) = self.signal.queue().list.get() {
            list.help();
        }
    }

    /// Updates the waker of a waiter that has joined. `false` if it has to join again.
    fn renew(&mut self, waker: &Waker) -> bool {
        match &mut self.spot {
            Spot::Nowhere => false,
            Spot::Cell(_) if !S::ONE_SHOT && self.signal.queue().cell_is_busy() => {
                // The opener of an earlier round has stalled in the cell, which until it moves
                // answers each waker by waking it. Retire the cell rather than spin on it.
                self.spot = Spot::Nowhere;
                drop(self.signal.queue().cell.take());
                false
            }
            Spot::Cell(held) if *held == WakerIdentity::of(waker) => {
                self.fill_cell(waker);
                true
            }
            Spot::Cell(_) => {
                // Take the old waker out, so that its destructor does not run inside the cell.
                let (old, mut panics) = (self.signal.queue().cell.take(), Panics::default());
                panics.catch(|| self.fill_cell(waker));
                panics.catch(|| drop(old));
                panics.resume_always();
                true
            }
            Spot::Handle(handle) => {
                handle.set_waker(waker);
                // The opener of an earlier round, running late, may have taken this waiter out.
                let served = handle.is_served();
                if served {
                    self.leave();
                }
                !served
            }
        }
    }

    #[inline]
    fn fill_cell(&mut self, waker: &Waker) {
        // A panic in `Waker::clone` jams the cell. With the spot forgotten the cell is never
        // freed, and this waiter and all later ones use the list.
        self.spot = Spot::Nowhere;
        self.signal.queue().cell.register(waker);
        self.spot = Spot::Cell(WakerIdentity::of(waker));
    }

    #[inline]
    fn leave(&mut self) {
        if !matches!(self.spot, Spot::Nowhere) {
            self.give_up_spot();
        }
    }

    #[inline(never)]
    fn give_up_spot(&mut self) {
        match mem::replace(&mut self.spot, Spot::Nowhere) {
            Spot::Nowhere => {}
            Spot::Cell(_) => {
                let queue = self.signal.queue();
                let _waker = queue.cell.take();
                queue.free_cell();
            }
            Spot::Handle(handle) => drop(handle.leave().map_err(Handle::vacate)),
        }
    }
}

impl<S: Signal> Drop for Waiter<S> {
    #[inline]
    fn drop(&mut self) {
        self.leave();
    }
}
