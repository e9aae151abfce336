//! Small containers that threads share. They know nothing of the primitives.

mod erased;
#[cfg(feature = "progress")]
mod inbox;
mod lazy_box;
#[cfg(feature = "std")]
mod published;
mod raw_cell;
mod set_once;
mod take_once;
mod unshared;
mod waker_cell;

pub(crate) use erased::Erased;
pub(crate) use lazy_box::LazyBox;
#[cfg(feature = "std")]
pub(crate) use published::Published;
pub(crate) use raw_cell::RawCell;
pub(crate) use set_once::SetOnce;
pub(crate) use take_once::TakeOnce;
pub(crate) use unshared::Unshared;
pub(crate) use waker_cell::WakerCell;

cfg_progress! {
    pub(crate) use inbox::Inbox;
}
