//! Running the user's work, and reporting how it ended. A `Ticket` and a `Promise` share all of it.
//!
//! Each of those is a [`Reporter`]. [`Run`] does the reporting for a future, and [`Job`] for a
//! closure. Both drop the work first, and catch its panic. What they report is an [`Outcome`], and
//! one that is not a value reaches the user as a [`Cause`].

mod cause;
mod job;
mod outcome;
mod panic;
mod run;

pub(crate) use self::cause::Cause;
pub use self::cause::Reason;
pub(crate) use self::job::Job;
pub(crate) use self::outcome::Outcome;
use self::panic::Panic;
pub(crate) use self::run::Run;
use crate::unwind::{Panics, contain};
use core::task::Waker;

/// The right to report the outcome of one piece of work.
pub(crate) trait Reporter {
    type Value;
    type Error;

    /// Passes `outcome` on. Does nothing if the reporter has reported.
    ///
    /// This runs wakers, and resumes the first panic among them once the outcome has been passed
    /// on.
    fn report(&mut self, outcome: Outcome<Self::Value, Self::Error>);

    /// Whether the work should stop. It is not asked after `report`.
    #[inline]
    fn must_stop(&self) -> bool {
        false
    }

    /// Arranges for `waker` to be woken when the work should stop. Returns `true` if it should stop
    /// already. It is not called after `report`.
    #[inline]
    fn wake_at_stop(&mut self, _waker: &Waker) -> bool {
        false
    }
}

/// Reports `outcome`, unless `panics` has caught a panic of the work, which then takes its place.
#[inline(always)]
fn conclude<R: Reporter>(reporter: &mut R, outcome: Outcome<R::Value, R::Error>, panics: Panics) {
    let outcome = match panics.into_first() {
        None => outcome,
        Some(payload) => {
            contain(|| drop(outcome));
            Outcome::Panicked(Panic::caught(payload))
        }
    };
    reporter.report(outcome);
}
