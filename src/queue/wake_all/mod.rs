//! Waking every waiter at once.
//!
//! A [`waiter`] waits for a *signal*, such as a count reaching zero. It stores its waker in a
//! [`wait_list`] and then looks at the signal again. The *opener* is the thread that gives the
//! signal, and it then [`drain`]s the wait list.
//!
//! The two could miss each other in three places: the count word, the registry and a segment. In
//! each place both write the same word, so the later of them sees the earlier.

mod alternating;
mod chain;
mod drain;
mod wait_list;
mod waiter;

pub(crate) use alternating::Alternating;
pub(crate) use wait_list::WaitList;
pub(crate) use waiter::{Signal, Waiter};
