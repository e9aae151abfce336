//! The phaser: a barrier whose parties come and go.

mod party;
mod shared;
mod state;
mod waits;

pub use self::party::{Party, PartyWait};
use self::shared::Shared;
use self::state::{MAX_PARTIES, Reading};
use self::waits::Onlooker;
use crate::error::Broken;
use crate::sync::unmodelled::Arc;
use crate::wait::wait_type;
use alloc::vec::Vec;
use core::fmt;

/// Keeps tasks or threads in step, like a barrier, while they join and leave.
///
/// Each worker has a [`Party`]. The work goes in steps, called *phases* and numbered from 0. A
/// party *arrives* when it has done its share of a phase, usually by waiting. The phase ends when
/// every party has arrived or left.
///
/// ```
/// use latchwork::{Broken, FanIn, Party, Phaser};
///
/// async fn work(mut party: Party, steps: u32) -> Result<(), Broken> {
///     for _ in 0..steps {
///         party.wait().await?;
///     }
///     party.leave(); // The others go on without this party.
///     Ok(())
/// }
///
/// # #[tokio::main] async fn main() {
/// let (phaser, parties) = Phaser::new(2);
/// let mut workers = FanIn::new();
/// for (party, steps) in parties.into_iter().zip([1, 3]) {
///     workers.spawn(tokio::spawn, work(party, steps));
/// }
/// assert_eq!(workers.settled().await, [Ok(()), Ok(())]);
/// assert_eq!(phaser.phase(), 3);
/// # }
/// ```
///
/// The phaser itself is a handle, with which to [`register`](Self::register) further parties and to
/// watch. Neither it nor a clone of it is a party.
///
/// # When a phaser breaks
///
/// A phaser breaks for good when a party is
/// [dropped without leaving](Party#leaving-and-being-dropped), when the last party leaves, or at
/// [`abort`](Self::abort). Each wait for a phase that can no longer end then gets [`Broken`].
///
/// If a worker fails, the others' `Broken` can reach a `FanIn` before the failure that caused it.
/// So collect the results with [`settled`](crate::FanIn::settled), which has both.
///
/// # Progress
///
/// Registering, arriving, leaving and waiting are lock-free. Once the queue has grown to hold all
/// the waiters, a phase allocates nothing.
///
/// On a target without 64-bit atomics, `portable-atomic` stands in for them with a spin lock, so an
/// interrupt handler must not use a phaser there. The
/// [chips without compare-and-swap](crate#chips-without-compare-and-swap) are the exception.
///
/// # Memory ordering
///
/// What any party did before it arrived in a phase, or left it, happens before whatever follows a
/// successful wait for that phase. What a thread did before it broke the phaser happens before a
/// [`Broken`].
#[derive(Clone)]
pub struct Phaser(Arc<Shared>);

impl Phaser {
    /// Makes a phaser in phase 0, and its first parties. They all count from the start, so none can
    /// pass that phase before the others have been started.
    ///
    /// # Panics
    ///
    /// If `parties` is 0, or above 2²⁴.
    #[must_use = "a party that is not kept breaks the phaser at once"]
    #[track_caller]
    pub fn new(parties: usize) -> (Self, Vec<Party>) {
        Self::starting_at(0, parties)
    }

    #[track_caller]
    pub(crate) fn starting_at(phase: u64, parties: usize) -> (Self, Vec<Party>) {
        assert!(parties > 0, "a phaser cannot have zero parties: it needs at least one");
        if parties > MAX_PARTIES {
            too_many_parties();
        }
        let shared = Arc::new(Shared::starting_at(phase, parties));
        let parties = (0..parties).map(|_| Party::due_in(phase, &shared)).collect();
        (Self(shared), parties)
    }

    /// Adds a party. The current phase, and each later one, now waits for that party too. A broken
    /// phaser stays broken.
    ///
    /// If the number of parties is not known at first, hold one party while you register the rest.
    /// No phase can end until that one has left:
    ///
    /// ```
    /// use latchwork::Phaser;
    /// use std::thread;
    ///
    /// let (phaser, mut parties) = Phaser::new(1);
    /// let owner = parties.remove(0);
    /// thread::scope(|scope| {
    ///     for _line in "a\nb\nc".lines() {
    ///         let mut party = phaser.register();
    ///         scope.spawn(move || assert_eq!(party.wait_blocking(), Ok(1)));
    ///     }
    ///     owner.leave();
    /// });
    /// ```
    ///
    /// # Panics
    ///
    /// If there are 2²⁴ parties already. The phaser stays as it was.
    #[track_caller]
    pub fn register(&self) -> Party {
        let Some(phase) = self.0.state.register() else { too_many_parties() };
        Party::due_in(phase, &self.0)
    }

    /// Returns the number of the current phase, which is also how many phases have ended. The
    /// number does not wrap.
    #[doc(alias = "getPhase")]
    #[must_use]
    pub fn phase(&self) -> u64 {
        self.0.state.read().phase
    }

    /// Returns how many parties are registered.
    #[doc(alias = "getRegisteredParties")]
    #[must_use]
    pub fn parties(&self) -> usize {
        self.0.state.word().parties()
    }

    /// Returns how many parties have arrived in the current phase.
    #[doc(alias = "getArrivedParties")]
    #[must_use]
    pub fn arrived(&self) -> usize {
        let word = self.0.state.word();
        word.parties() - word.unarrived()
    }

    /// Waits until `phase` has ended, and gives the number of the phase that is then current.
    ///
    /// This is for a task that is not a party, and only watches. [`PhaserWait`] has an example.
    ///
    /// A wait for a phase that lies ahead is also woken by every second phase before it. It then
    /// queues again, at the back.
    ///
    /// # Errors
    ///
    /// [`Broken`] if `phase` [can no longer end](Self#when-a-phaser-breaks).
    ///
    /// # Cancel safety
    ///
    /// Dropping the wait releases its waker, and changes nothing else.
    ///
    /// # Panics
    ///
    /// The wait panics [if a waker does](crate#wakers-and-panics), or if it is polled again after
    /// it has finished.
    #[doc(alias = "awaitAdvance")]
    #[inline]
    pub fn wait_past(&self, phase: u64) -> PhaserWait<'_> {
        PhaserWait(Onlooker::new(&self.0, phase))
    }

    /// Breaks the phaser for good. No phase ends any more, and every wait for one gets [`Broken`].
    /// A wait for a phase that had already ended still succeeds.
    ///
    /// ```
    /// use latchwork::{Broken, Phaser};
    ///
    /// # futures::executor::block_on(async {
    /// let (phaser, mut parties) = Phaser::new(1);
    /// let mut party = parties.remove(0);
    /// phaser.abort();
    /// assert_eq!(party.wait().await, Err(Broken));
    /// # });
    /// ```
    ///
    /// # Panics
    ///
    /// [If a waker does](crate#wakers-and-panics).
    #[doc(alias = "forceTermination")]
    pub fn abort(&self) {
        self.0.abort();
    }

    /// Returns whether the phaser [has broken](Self#when-a-phaser-breaks). The current phase can
    /// then end only if each party that was dropped had arrived in it.
    #[doc(alias = "isTerminated")]
    #[must_use]
    pub fn is_broken(&self) -> bool {
        self.0.state.word().is_broken()
    }
}

#[cold]
#[track_caller]
fn too_many_parties() -> ! {
    panic!("a phaser cannot have more than {MAX_PARTIES} parties")
}

impl fmt::Debug for Phaser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Reading { word, phase } = self.0.state.read();
        f.debug_struct("Phaser")
            .field("phase", &phase)
            .field("parties", &word.parties())
            .field("arrived", &(word.parties() - word.unarrived()))
            .field("broken", &word.is_broken())
            .finish()
    }
}

wait_type! {
    /// The future of [`Phaser::wait_past`].
    ///
    /// ```
    /// use latchwork::Phaser;
    ///
    /// # futures::executor::block_on(async {
    /// let (phaser, mut parties) = Phaser::new(1);
    /// let mut party = parties.remove(0);
    /// let (watched, _) = futures::join!(phaser.wait_past(0), party.wait());
    /// assert_eq!(watched, Ok(1));
    /// # });
    /// ```
    pub struct PhaserWait<'a>(Onlooker<'a>) -> Result<u64, Broken>;
}
