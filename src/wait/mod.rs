//! The ways of waiting, written once for every primitive.
//!
//! A primitive supplies a [`Core`], which can be polled and asked to stop. [`wait_type!`] wraps it
//! in a public future with the whole vocabulary. The adapters are built on [`Drive`], which every
//! wait implements. That is how they chain, and how one state machine serves tasks and threads.

mod alarm;
#[cfg(feature = "std")]
pub(crate) mod block;
mod drive;
mod give_up;
#[cfg(feature = "std")]
pub(crate) mod park;
#[cfg(feature = "std")]
mod probe;
#[cfg(feature = "std")]
mod timeout;
mod timeout_with;
#[cfg(feature = "timer")]
pub(crate) mod timer;
mod unless;
mod vocabulary;

pub(crate) use self::drive::{Clock, Core, Drive, Private, Stop, Tie, polled_after_completion};
#[cfg(feature = "std")]
pub use self::timeout::Timeout;
pub use self::timeout_with::TimeoutWith;
pub use self::unless::Unless;
pub use self::vocabulary::Wait;
pub(crate) use self::vocabulary::{vocabulary, wait_type};
