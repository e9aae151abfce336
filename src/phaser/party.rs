//! A registered party of a phaser.

use super::shared::Shared;
use super::state::{Standing, Step};
use super::waits::Arriving;
use crate::error::Broken;
use crate::sync::unmodelled::Arc;
use crate::wait::wait_type;
use core::fmt;

/// One worker's membership of a [`Phaser`](super::Phaser). Each phase waits for every party.
///
/// A party usually calls [`wait`](Self::wait) at the end of each step, which arrives and waits. It
/// can also [`arrive`](Self::arrive) first, and do other work while the rest catch up:
///
/// ```
/// use latchwork::Phaser;
///
/// # futures::executor::block_on(async {
/// let (_phaser, parties) = Phaser::new(2);
/// let [mut fast, mut slow] = parties.try_into().unwrap();
/// assert_eq!(fast.arrive(), 0);
/// // Here `fast` can do work that does not depend on `slow`.
/// assert_eq!(slow.wait().await, Ok(1));
/// assert_eq!(fast.wait().await, Ok(1));
/// # });
/// ```
///
/// # Leaving, and being dropped
///
/// A party that is done while the others go on must [`leave`](Self::leave). Dropping a party
/// without that breaks the phaser. So a worker that returns early with `?`, panics or is aborted
/// cannot pass for one that has done its share.
///
/// A phase that had ended, or in which the dropped party had already arrived, still succeeds. So
/// parties that all stop after the same phase need no `leave`.
///
/// # Panics
///
/// Dropping a party wakes waiters, and panics [if a waker does](crate#wakers-and-panics).
#[must_use = "a party that is not kept breaks the phaser at once"]
pub struct Party {
    shared: Arc<Shared>,
    standing: Standing,
    /// The step that dropping the party makes.
    last_step: Step,
}

impl Party {
    /// Makes a party that `shared` counts already, and for which `phase` waits.
    pub(super) fn due_in(phase: u64, shared: &Arc<Shared>) -> Self {
        Self { shared: Arc::clone(shared), standing: Standing::Due(phase), last_step: Step::Vanish }
    }

    /// Arrives without waiting, and returns the number of the phase in which the party arrived.
    ///
    /// Arriving twice in one phase counts once. On a broken phaser this returns the current phase,
    /// and a wait tells whether that still ends.
    ///
    /// # Panics
    ///
    /// If this call ends the phase, and [a waker panics](crate#wakers-and-panics).
    #[inline]
    pub fn arrive(&mut self) -> u64 {
        self.shared.step(&mut self.standing, Step::Arrive);
        self.standing.phase()
    }

    /// Arrives, waits for the phase to end, and gives the number of the next phase.
    ///
    /// # After `arrive`, it does not arrive again
    ///
    /// If the party's latest [`arrive`](Self::arrive) has not been waited for, this wait completes
    /// that arrival, even if its phase has ended since. Otherwise the party arrives at the wait's
    /// first poll. So to skip the wait in one phase, and then wait in the next, call `arrive` in
    /// both:
    ///
    /// ```
    /// use latchwork::Phaser;
    ///
    /// # futures::executor::block_on(async {
    /// let (_phaser, mut parties) = Phaser::new(1);
    /// let mut party = parties.remove(0);
    /// assert_eq!(party.arrive(), 0);
    /// // Without this line, the wait would be for phase 0, and the party would miss phase 1.
    /// assert_eq!(party.arrive(), 1);
    /// assert_eq!(party.wait().await, Ok(2));
    /// # });
    /// ```
    ///
    /// # Errors
    ///
    /// [`Broken`] if that phase [can no longer end](super::Phaser#when-a-phaser-breaks).
    ///
    /// # Cancel safety
    ///
    /// A wait that is dropped, times out or is cancelled leaves the arrival standing, and the next
    /// wait completes that arrival. So this method is safe in a `select!` loop.
    ///
    /// # Panics
    ///
    /// The wait panics [if a waker does](crate#wakers-and-panics), or if it is polled again after
    /// it has finished.
    #[doc(alias = "arriveAndAwaitAdvance", alias = "arrive_and_wait")]
    #[inline]
    pub fn wait(&mut self) -> PartyWait<'_> {
        PartyWait(Arriving::new(&self.shared, &mut self.standing))
    }

    /// Arrives, and blocks this thread until the phase ends. This is short for `wait().block()`.
    ///
    /// Do not call this from a task, where it [can deadlock](crate#blocking).
    ///
    /// # Errors
    ///
    /// [`Broken`], as for [`wait`](Self::wait).
    #[cfg(feature = "std")]
    pub fn wait_blocking(&mut self) -> Result<u64, Broken> {
        self.wait().block()
    }

    /// Leaves the phaser, before or after arriving. The other parties go on without this one.
    /// [`Phaser`](super::Phaser) has an example.
    ///
    /// When the last party leaves, the phaser breaks, and the current phase does not end.
    ///
    /// # Panics
    ///
    /// If this call wakes waiters, and [a waker panics](crate#wakers-and-panics).
    #[doc(alias = "arriveAndDeregister", alias = "arrive_and_drop")]
    pub fn leave(mut self) {
        self.last_step = Step::Leave;
    }
}

impl Drop for Party {
    fn drop(&mut self) {
        self.shared.step(&mut self.standing, self.last_step);
    }
}

impl fmt::Debug for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Party")
            .field("phase", &self.standing.phase())
            .field("arrived", &matches!(self.standing, Standing::Arrived(_)))
            .finish()
    }
}

wait_type! {
    /// The future of [`Party::wait`].
    ///
    /// ```
    /// use latchwork::Phaser;
    ///
    /// # futures::executor::block_on(async {
    /// let (_phaser, parties) = Phaser::new(2);
    /// let [mut a, mut b] = parties.try_into().unwrap();
    /// assert_eq!(futures::join!(a.wait(), b.wait()), (Ok(1), Ok(1)));
    /// # });
    /// ```
    pub struct PartyWait<'a>(Arriving<'a>) -> Result<u64, Broken>;
}
