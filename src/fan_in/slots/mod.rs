//! The slots through which tickets pass their results. All of `FanIn`'s `unsafe` code is here.
//!
//! A *slot* has room for one value and one waker. Slots are allocated in *batches* of neighbours.
//! Each slot is used once, by one [`Sender`], which belongs to a ticket. The owner has the batch's
//! [`Receiver`]. Each step is one update of the slot's state, so nobody waits for anybody.
//!
//! `V` is the type of the values. `C` is whatever the slots of a batch have in common, which this
//! module only stores, lends and drops.
//!
//! The state has four flags:
//!
//! | Flag | Set by | Says that |
//! |---|---|---|
//! | `WAKER` | the sender, who clears it for a swap | a waker is stored |
//! | `FULL` | the sender, once | the value is stored |
//! | `REVOKED` | the receiver | a waker is no longer wanted |
//! | `CLOSED` | the receiver | a value is no longer wanted |
//!
//! Three rules carry the `unsafe` blocks, which cite them by name:
//!
//! - **Value.** If `FULL` is set before `CLOSED`, the value passes to the receiver. Otherwise the
//!   value stays the sender's.
//! - **Waker.** If `REVOKED` is first set while `WAKER` is set and `FULL` is not, the waker passes
//!   to the thread that set `REVOKED`. Otherwise the waker stays the sender's. Only the sender
//!   writes the waker, and never once it may have passed.
//! - **Counted.** A batch has a reference count, and is freed when that reaches zero. The count
//!   starts with one for the receiver and one for each slot, so making a sender costs no atomic
//!   update.

mod link;
mod offsets;
mod receiver;
mod sender;

pub(super) use self::link::{Link, MAX_TICKETS, NONE, index_of};
pub(super) use self::receiver::Receiver;
pub(super) use self::sender::{Sender, Sent};

use crate::cell::RawCell;
use crate::sync::atomic::Ordering::{AcqRel, Acquire};
use crate::sync::atomic::{AtomicU8, AtomicUsize};
use crate::unwind::contain;
use alloc::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::task::Waker;

const WAKER: u8 = 1;
const FULL: u8 = 2;
const REVOKED: u8 = 4;
const CLOSED: u8 = 8;

/// The start of a batch's allocation. The slots follow it.
#[repr(C)]
struct Header<C> {
    references: AtomicUsize,
    common: C,
    /// How many slots the batch has.
    len: usize,
}

/// One ticket's slot. Dropping a slot drops neither its value nor its waker.
struct TicketSlot<V> {
    state: AtomicU8,
    /// How many slots come before this one in its batch.
    offset: u8,
    link: Link,
    waker: RawCell<Waker>,
    value: RawCell<V>,
}

impl<V> TicketSlot<V> {
    #[inline]
    fn new(offset: u8) -> Self {
        Self {
            state: AtomicU8::new(0),
            offset,
            link: Link::new(),
            waker: RawCell::empty(),
            value: RawCell::empty(),
        }
    }
}

/// How a batch lies in memory.
struct BatchLayout {
    whole: Layout,
    /// The number of bytes from the start of the header to the first slot.
    distance_to_slots: usize,
}

impl BatchLayout {
    #[inline]
    fn of<V, C>(len: usize) -> Self {
        let slots = Layout::array::<TicketSlot<V>>(len).expect("a batch fits in memory");
        let extended = Layout::new::<Header<C>>().extend(slots);
        let (whole, distance_to_slots) = extended.expect("a batch fits in memory");
        Self { whole, distance_to_slots }
    }
}

/// Points to a slot, and owns one of its batch's references. It is one word, so that a ticket adds
/// little to the size of its task.
pub(super) struct SlotRef<V, C>(NonNull<TicketSlot<V>>, PhantomData<fn(C) -> C>);

// SAFETY: by *Value* and *Waker*, the value and the waker each have one owner, and move between
// threads whole. No method that takes `&self` touches a value. The common part is shared by
// reference, and is dropped by whichever thread frees the batch.
unsafe impl<V: Send, C: Send + Sync> Send for SlotRef<V, C> {}
// SAFETY: as for `Send`.
unsafe impl<V: Send, C: Send + Sync> Sync for SlotRef<V, C> {}
// No code of the user's runs while a slot is between two states.
impl<V, C> UnwindSafe for SlotRef<V, C> {}
impl<V, C> RefUnwindSafe for SlotRef<V, C> {}

impl<V, C> SlotRef<V, C> {
    /// Allocates a batch of `len` slots, and points to the first. The result owns the receiver's
    /// reference. The slots' references are counted too, and are the caller's to give out.
    ///
    /// # Panics
    ///
    /// If `len` is zero.
    #[inline]
    fn allocate_batch(len: u8, common: C) -> Self {
        assert!(len > 0, "a batch has at least one slot");
        let layout = BatchLayout::of::<V, C>(len.into());
        // SAFETY: the size is not zero, since the layout includes the header.
        let batch = unsafe { alloc(layout.whole) };
        let Some(batch) = NonNull::new(batch) else { handle_alloc_error(layout.whole) };

        let references = AtomicUsize::new(1 + usize::from(len));
        let header = Header { references, common, len: len.into() };
        // SAFETY: the layout starts with room for a header.
        unsafe { batch.cast().write(header) };

        // SAFETY: the slots are inside the allocation, at this distance from its start.
        let first = unsafe { batch.add(layout.distance_to_slots) }.cast();
        for offset in 0..len {
            // SAFETY: the layout has room for `len` slots, so this one is inside the allocation.
            let slot = unsafe { first.add(offset.into()) };
            // SAFETY: the place is aligned for a slot, and nobody else can reach it yet.
            unsafe { slot.write(TicketSlot::new(offset)) };
        }
        Self(first, PhantomData)
    }

    #[inline]
    fn get(&self) -> &TicketSlot<V> {
        // SAFETY: by *Counted*, the batch is alive.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn header_ptr(&self) -> *mut Header<C> {
        let first = self.0.as_ptr().wrapping_sub(self.offset());
        first.wrapping_byte_sub(BatchLayout::of::<V, C>(0).distance_to_slots).cast()
    }

    #[inline]
    fn header(&self) -> &Header<C> {
        // SAFETY: by *Counted*, the batch is alive. The pointer came from the whole allocation.
        unsafe { &*self.header_ptr() }
    }

    #[inline]
    pub(super) fn common(&self) -> &C {
        &self.header().common
    }

    /// How many slots come before this one in its batch.
    #[inline]
    pub(super) fn offset(&self) -> usize {
        self.get().offset.into()
    }

    #[inline]
    pub(super) fn link(&self) -> &Link {
        &self.get().link
    }

    /// # Safety
    ///
    /// `header` starts a batch of slots for `V`, and the batch has no reference left.
    #[inline(never)]
    unsafe fn free(header: *mut Header<C>) {
        // SAFETY: nobody else can reach the batch.
        let exclusive = unsafe { &mut *header };
        // This has loom check that every use of the count happens before the batch is freed.
        #[cfg(latchwork_loom)]
        exclusive.references.with_mut(|_| ());
        let layout = BatchLayout::of::<V, C>(exclusive.len);
        // A panic in dropping the common part must not cost a result.
        // SAFETY: nobody uses the header again.
        contain(|| unsafe { header.drop_in_place() });
        // SAFETY: the batch was allocated with this layout.
        unsafe { dealloc(header.cast(), layout.whole) };
    }
}

impl<V, C> Drop for SlotRef<V, C> {
    #[inline]
    fn drop(&mut self) {
        let header = self.header_ptr();
        // SAFETY: by *Counted*, the batch is alive. Only the count is borrowed, because another
        // thread may free the batch as soon as the update has been made.
        let references = unsafe { &(*header).references };
        // Both steps pair with this step of every other reference, so that their uses come before
        // the freeing. The load saves the last reference an update.
        let was_last = references.load(Acquire) == 1 || references.fetch_sub(1, AcqRel) == 1;
        if was_last {
            // SAFETY: no reference is left.
            unsafe { Self::free(header) };
        }
    }
}
