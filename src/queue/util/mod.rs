//! Small parts that the rest of the queue is built from.

pub(super) mod backoff;
pub(super) mod nesting;
pub(super) mod raw_cell;
