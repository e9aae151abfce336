//! Where wakers are stored, and what happens to one on a swap or a cancel.
//!
//! A waiter keeps its waker in a *slot*. [`slot`] tells the protocol, which is the same for both
//! kinds. A wait list has two [`inline`] slots inside itself. All other slots lie in fixed-size
//! [`segment`]s on the heap, which a [`list`] hands out in arrival order and recycles.
//!
//! Two invariants about segments carry the `unsafe` blocks, which cite them by name:
//!
//! - **Stable.** A segment's header is freed only with its list. A pointer to one may be out of
//!   date, but it never dangles while the list is borrowed.
//! - **Held.** A segment is recycled only by giving up its last *hold*, which is a reference count.
//!   Each claimed slot is a hold, and so is being the tail, lying on a stack, or being looked at.
//!   While a thread has a hold, no slot is handed out twice, the segment returns to no place that
//!   it has left, and recycling does not free its entries. A hold that is taken through a stale
//!   pointer promises this only once the holder has seen the segment still where it was found.

mod count_word;
mod inline;
mod list;
mod segment;
mod segment_state;
mod slot;
mod spare;
mod stack;

pub(super) use count_word::CountWord;
pub(super) use inline::{InlineSlots, InlineWakers};
pub(super) use list::List;
pub(super) use segment::{Segment, Sequence};
pub(super) use segment_state::{SLOTS, SlotState};
pub(super) use slot::Handle;
pub(crate) use spare::Usage;
