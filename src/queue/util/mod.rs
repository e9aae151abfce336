//! Small parts that know nothing of slots or segments.

mod backoff;
#[cfg(feature = "progress")]
mod inbox;
mod lazy_box;
mod nesting;
#[cfg(feature = "std")]
mod published;
mod raw_cell;

pub(super) use backoff::Backoff;
#[cfg(feature = "progress")]
pub(crate) use inbox::Inbox;
pub(crate) use lazy_box::LazyBox;
pub(crate) use nesting::Nesting;
#[cfg(feature = "std")]
pub(crate) use published::Published;
pub(super) use raw_cell::RawCell;
