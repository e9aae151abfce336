//! The behaviour of `FanIn` and its tickets.

mod causes;
mod executors;
mod faults;
mod job;
mod panics;
mod pipelines;
mod property;
mod reported;
mod spawn;
mod summary;
mod valueless;
mod waits;

use crate::support::now;
use latchwork::{FanIn, Reason, Ticket};
use std::array;

/// The name that the property tests give to the worker with this index.
fn name_of(index: usize) -> Option<String> {
    (index % 3 == 0).then(|| format!("worker {index}"))
}

type Numbers = FanIn<usize, &'static str>;

fn with_tickets<T, E, const N: usize>() -> (FanIn<T, E>, [Ticket<T, E>; N]) {
    let mut fan_in = FanIn::new();
    let tickets = array::from_fn(|_| fan_in.ticket());
    (fan_in, tickets)
}

/// Why the one ticket of `fan_in` failed.
#[track_caller]
fn only_reason<T, E>(fan_in: &mut FanIn<T, E>) -> Reason<E> {
    assert_eq!(fan_in.len(), 1);
    now(fan_in.all()).err().expect("a failure").into_reason()
}
