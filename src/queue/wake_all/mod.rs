//! Waking every waiter at once.
//!
//! A [`waiter`] stores its waker in a [`wait_list`] and then looks at its signal again. The
//! *opener* changes the signal and then [`drain`]s the wait list. Wherever the two could miss each
//! other (the count word, the registry, a segment) both write the same word, so one of them sees
//! the other.

mod alternating;
mod drain;
mod wait_list;
mod waiter;

pub(crate) use alternating::Alternating;
pub(crate) use wait_list::WaitList;
pub(crate) use waiter::{Signal, Waiter};
