//! Small parts that know nothing of slots or segments.

mod backoff;
mod lazy_box;
mod nesting;
#[cfg(feature = "std")]
mod published;
mod raw_cell;

pub(super) use backoff::Backoff;
pub(crate) use lazy_box::LazyBox;
pub(crate) use nesting::Nesting;
#[cfg(feature = "std")]
pub(crate) use published::Published;
pub(super) use raw_cell::RawCell;
