//! Streams of a primitive's remaining count.
//!
//! A stream that has nothing new to yield subscribes to the primitive's [`Observers`], sets a flag
//! in the word that holds the count, and looks at the count again. The next thread to change the
//! count finds the flag in the word that it has updated anyway, and notifies the observers. So a
//! primitive that nobody observes pays nothing.

#[cfg(all(feature = "progress", not(target_has_atomic = "ptr")))]
compile_error!(
    "latchwork's `progress` feature needs atomic compare-and-swap, which this target lacks: \
     set `default-features = false`, leave `progress` off, and read `count()` in place of a stream"
);

#[cfg_attr(not(all(feature = "progress", target_has_atomic = "ptr")), path = "no_observers.rs")]
mod observers;
// This spells out the condition of `cfg_progress!`, because rustfmt skips a module inside a macro.
#[cfg(all(feature = "progress", target_has_atomic = "ptr"))]
mod stream;

pub(crate) use observers::Observers;
cfg_progress! {
    pub(crate) use stream::Observed;
    pub use stream::Progress;
}
