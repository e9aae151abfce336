//! Streams of a primitive's remaining count.
//!
//! A stream that has nothing new subscribes to the primitive's [`Observers`], sets a flag beside
//! the count, and looks again. The next change finds the flag in the word that it has updated
//! anyway, and notifies. So a primitive that nobody observes pays nothing.

#[cfg_attr(not(feature = "progress"), path = "no_observers.rs")]
mod observers;
#[cfg(feature = "progress")]
mod stream;

pub(crate) use observers::Observers;
#[cfg(feature = "progress")]
pub(crate) use stream::Observed;
#[cfg(feature = "progress")]
pub use stream::Progress;
