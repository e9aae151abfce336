//! Answering the oldest waiter, one at a time.
//!
//! A [`waiter`] adds a request to the [`requests`], and is *served* an answer. Waiters need no
//! permission to join or leave. The *server* is whichever thread has the [`turn`]; it keeps the
//! [`order`] of the segments.
//!
//! The server writes the answer and then takes the waiter out with one step on the segment's word,
//! the same word on which a waiter leaves. So a waiter either leaves unserved or finds its answer,
//! never both.

mod order;
mod requests;
mod turn;
mod waiter;

pub(crate) use order::Oldest;
pub(crate) use requests::Requests;
pub(crate) use turn::ServedQueue;
pub(crate) use waiter::{Left, QueuedRequest};
