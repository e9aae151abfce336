//! Where wakers are stored, and what happens to one on a swap or a cancel.
//!
//! A waiter keeps its waker in a *slot*. There are two kinds, and [`slot`] describes the protocol
//! that both follow. A wait list has two [`inline`] slots inside itself. All other slots lie in
//! fixed-size [`segment`]s on the heap, which a [`list`] hands out in arrival order and recycles.
//!
//! # Terms
//!
//! - A segment's *header* has its state word and its links. Its *entries* have the wakers.
//! - The *tail* is the segment that new waiters join.
//! - The *registry* is an unordered list of the segments that may have waiters.
//! - A *hold* is one count in a segment's reference count. Each claimed slot has a hold. So has the
//!   tail, a segment that lies on a stack, and a thread that is looking at a segment.
//! - A *spare* segment has been recycled, and is waiting to be used again. Any other is *in
//!   service*.
//! - To *seal* a segment is to take all its waiters out in one step. An *opener*, which is a thread
//!   that wakes every waiter, does that.
//! - To *skim* a segment is to take its waiters out in one step, and to leave its unused slots to
//!   later waiters. An opener does that where a few waiters come round after round.
//! - To *adopt* a segment is to take it out of the registry and leave its waiters in it. The
//!   *server*, which is the thread that answers waiters one at a time, does that.
//!
//! # Invariants
//!
//! The `unsafe` blocks cite these two by name:
//!
//! - **Stable.** A segment's header is freed only with its list. A pointer to a header may be out
//!   of date, but it never dangles while the list is borrowed.
//! - **Held.** A segment is recycled only when its last hold is given up. While a thread has a
//!   hold, no slot is handed out twice, the segment returns to no place that it has left, and
//!   recycling does not free its entries. A hold that is taken through a stale pointer promises
//!   this only once the holder has seen that the segment is still where it was found.

mod arena;
mod count_word;
mod inline;
mod list;
mod segment;
mod segment_state;
mod slot;
mod spare;
mod stack;

pub(super) use count_word::CountWord;
pub(super) use inline::{InlineSlots, InlineWakers, TakenWakers};
pub(super) use list::List;
pub(super) use segment::{Segment, Sequence};
pub(super) use segment_state::{SLOTS, SegmentState, SlotState};
pub(super) use slot::Handle;
pub(crate) use spare::Usage;
