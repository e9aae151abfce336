//! The slots through which tickets pass their results: all of `FanIn`'s `unsafe` code.
//!
//! Slots are allocated in *batches* of neighbours. A slot has room for one value and one waker. It
//! is used once, by one [`Sender`]. The owner has the batch's [`Receiver`]. Each step is one update
//! of the slot's state, so nobody waits. The state has four flags:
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
//! - **Value.** If `FULL` is set before `CLOSED`, the value passes to the receiver. Otherwise it
//!   stays the sender's.
//! - **Waker.** If `REVOKED` is first set while `WAKER` is set and `FULL` is not, the waker passes
//!   to the thread that set it. Otherwise it stays the sender's. Only the sender writes the waker,
//!   and never once it may have passed.
//! - **Counted.** A batch has a reference count, which starts with one for the receiver and one for
//!   each slot. So making a sender costs no atomic update.

use super::shared::{Link, Shared};
use crate::cell::RawCell;
use crate::latch::Latch;
use crate::sync::Arc;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicU8, AtomicUsize};
use crate::unwind::{Panics, contain};
use alloc::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use core::mem::ManuallyDrop;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::slice;
use core::task::Waker;

const WAKER: u8 = 1;
const FULL: u8 = 2;
const REVOKED: u8 = 4;
const CLOSED: u8 = 8;

const MIN_SLOTS: usize = 4;
const MAX_SLOTS: usize = u64::BITS as usize;
/// Large values get fewer slots, since one late ticket keeps its whole batch.
const MAX_BYTES: usize = 4_096;

/// Some of a batch's slots, by their offsets. It yields the lowest first.
#[derive(Clone, Copy, Default)]
pub(super) struct Offsets(u64);

impl Offsets {
    #[inline]
    fn contains(self, offset: usize) -> bool {
        offset < MAX_SLOTS && self.0 & 1 << offset != 0
    }

    #[inline]
    fn insert(&mut self, offset: usize) {
        self.0 |= 1 << offset;
    }

    #[inline]
    fn remove(&mut self, offset: usize) {
        self.0 &= !(1 << offset);
    }
}

impl Iterator for Offsets {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let lowest = (self.0 != 0).then(|| self.0.trailing_zeros() as usize);
        self.0 &= self.0.wrapping_sub(1);
        lowest
    }
}

/// The start of a batch's allocation. The slots follow it. The latch keeps the count off the cache
/// line that is only read.
#[repr(C)]
pub(super) struct Header {
    references: AtomicUsize,
    /// Opens at a cancel, for any number of [`Ticket::cancelled`](crate::Ticket::cancelled) waits.
    /// A latch keeps a few bytes for each waiter of its peak, so one for all would not shrink.
    pub(super) cancel: Latch,
    /// The index of the first ticket.
    pub(super) start: usize,
    pub(super) shared: Arc<Shared>,
    len: usize,
}

/// It drops neither its value nor its waker.
struct TicketSlot<V> {
    state: AtomicU8,
    /// How many slots come before it in its batch.
    offset: u8,
    link: Link,
    waker: RawCell<Waker>,
    value: RawCell<V>,
}

/// Points to a slot, and owns one of its batch's references. It is one word, so that a ticket adds
/// little to the size of its task.
pub(super) struct SlotRef<V>(NonNull<TicketSlot<V>>);

// SAFETY: by *Value* and *Waker*, each has one owner, and moves between threads whole. No `&self`
// method touches a value.
unsafe impl<V: Send> Send for SlotRef<V> {}
// SAFETY: as for `Send`.
unsafe impl<V: Send> Sync for SlotRef<V> {}
// No user's code runs while a slot is between two states.
impl<V> UnwindSafe for SlotRef<V> {}
impl<V> RefUnwindSafe for SlotRef<V> {}

impl<V> SlotRef<V> {
    /// The layout of a batch of `len` slots, and the distance from its header to the first.
    #[inline]
    fn layout(len: usize) -> (Layout, usize) {
        let slots = Layout::array::<TicketSlot<V>>(len);
        slots.and_then(|slots| Layout::new::<Header>().extend(slots)).expect("a batch fits")
    }

    #[inline]
    fn get(&self) -> &TicketSlot<V> {
        // SAFETY: *Counted*.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn header_ptr(&self) -> *mut Header {
        let first = self.0.as_ptr().wrapping_sub(self.get().offset.into());
        first.wrapping_byte_sub(Self::layout(0).1).cast()
    }

    #[inline]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: *Counted*, and the pointer came from the whole allocation.
        unsafe { &*self.header_ptr() }
    }

    #[inline]
    pub(super) fn index(&self) -> usize {
        self.header().start + usize::from(self.get().offset)
    }

    #[inline]
    pub(super) fn link(&self) -> &Link {
        &self.get().link
    }

    /// # Safety
    ///
    /// The batch has no reference left.
    #[inline(never)]
    unsafe fn free(header: *mut Header) {
        // SAFETY: nobody else can reach the batch, and this is the layout that it was given.
        unsafe {
            // Has loom check that every use of the count happens before this.
            #[cfg(latchwork_loom)]
            (*header).references.with_mut(|_| ());
            let (layout, _) = Self::layout((*header).len);
            // The latch may drop a forgotten wait's waker, whose panic must not cost a result.
            contain(|| header.drop_in_place());
            dealloc(header.cast(), layout);
        }
    }
}

impl<V> Drop for SlotRef<V> {
    #[inline]
    fn drop(&mut self) {
        let header = self.header_ptr();
        // SAFETY: *Counted*. Only the count is borrowed, because another thread may free the batch
        // as soon as the update has been made.
        let references = unsafe { &(*header).references };
        // Both pair with this step of every other reference: their uses come before the freeing.
        if references.load(Acquire) == 1 || references.fetch_sub(1, AcqRel) == 1 {
            // SAFETY: this was the last reference.
            unsafe { Self::free(header) };
        }
    }
}

/// The sole right to fill one slot. Dropping it leaks the waker, if one is stored.
pub(super) struct Sender<V>(SlotRef<V>);

/// What a sender is left with.
pub(super) struct Sent<V> {
    pub(super) slot: SlotRef<V>,
    /// The stored waker, unless the receiver has taken it.
    pub(super) waker: Option<Waker>,
    /// The value, if the slot had been closed.
    pub(super) refused: Option<V>,
}

impl<V> Sender<V> {
    #[inline]
    pub(super) fn slot(&self) -> &SlotRef<V> {
        &self.0
    }

    #[inline]
    pub(super) fn shared(&self) -> &Shared {
        &self.0.header().shared
    }

    /// Stores `waker` for [`Receiver::revoke`] to find. Returns `false` if that has come already.
    #[inline]
    pub(super) fn set_waker(&mut self, waker: &Waker) -> bool {
        let slot = self.0.get();
        let state = slot.state.load(Relaxed);
        // SAFETY: only this sender writes the waker, and `WAKER` says that it has. The copy is
        // never dropped, and only its addresses are compared.
        let is_stored = || ManuallyDrop::new(unsafe { slot.waker.read() }).will_wake(waker);
        if state & REVOKED == 0 && (state & WAKER == 0 || !is_stored()) {
            // SAFETY: `REVOKED` was clear, after every earlier step of this sender.
            unsafe { self.store_waker(waker.clone(), state & WAKER != 0) };
        }
        // Pairs with `revoke`.
        self.0.get().state.load(Acquire) & REVOKED == 0
    }

    /// # Safety
    ///
    /// `replaces` says whether `WAKER` is set. No earlier call has met `REVOKED`.
    #[inline]
    unsafe fn store_waker(&mut self, waker: Waker, replaces: bool) {
        let slot = self.0.get();
        if replaces && slot.state.fetch_sub(WAKER, Relaxed) & REVOKED != 0 {
            return;
        }
        // SAFETY: by *Waker*, none has passed, and none can while `WAKER` is clear.
        let (old, ()) = unsafe { (replaces.then(|| slot.waker.read()), slot.waker.write(waker)) };
        // Releases the waker to `revoke`.
        let too_late = slot.state.fetch_add(WAKER, Release) & REVOKED != 0;
        // SAFETY: by *Waker* it has stayed ours, and `send` leaves it alone after `REVOKED`.
        let unused = too_late.then(|| unsafe { slot.waker.read() });
        Panics::around(|panics| panics.drop_each(old.into_iter().chain(unused)));
    }

    /// Stores the value and takes the waker back, in one step.
    #[inline]
    pub(super) fn send(self, value: V) -> Sent<V> {
        let slot = self.0.get();
        // SAFETY: the receiver does not touch the value before `FULL`, which only this call sets.
        unsafe { slot.value.write(value) };
        // Releases the value to `is_ready`.
        let before = slot.state.fetch_add(FULL, Release);
        // SAFETY: *Waker*, and `WAKER` says that one was written.
        let waker = (before & (WAKER | REVOKED) == WAKER).then(|| unsafe { slot.waker.read() });
        // SAFETY: *Value*.
        let refused = (before & CLOSED != 0).then(|| unsafe { slot.value.read() });
        Sent { slot: self.0, waker, refused }
    }
}

/// The owner's side of a batch. Dropping it leaks the values of the slots that are still open.
pub(super) struct Receiver<V> {
    first: SlotRef<V>,
    len: usize,
    /// How many slots have had their sender made. The rest's references are still here.
    issued: usize,
    /// The slots that have been issued, and whose value has been neither taken nor refused.
    open: Offsets,
}

impl<V> Receiver<V> {
    /// A batch of about `wanted` slots, for the tickets from `start` on.
    #[inline(never)]
    pub(super) fn new(start: usize, wanted: usize, shared: &Arc<Shared>) -> Self {
        let most = (MAX_BYTES / size_of::<TicketSlot<V>>()).clamp(1, MAX_SLOTS);
        let len = wanted.max(MIN_SLOTS).min(most);
        let (layout, distance) = SlotRef::<V>::layout(len);
        // SAFETY: the size is not zero, and the layout has room for the header and for `len` slots.
        let first = unsafe {
            let batch = NonNull::new(alloc(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            let (references, shared) = (AtomicUsize::new(1 + len), Arc::clone(shared));
            batch.cast().write(Header { references, cancel: Latch::new(1), start, shared, len });
            let first = batch.add(distance).cast();
            for offset in 0..len as u8 {
                let (state, link) = (AtomicU8::new(0), Link::new());
                let (waker, value) = (RawCell::empty(), RawCell::empty());
                first.add(offset.into()).write(TicketSlot { state, offset, link, waker, value });
            }
            SlotRef(first)
        };
        Self { first, len, issued: 0, open: Offsets::default() }
    }

    #[inline]
    fn slot(&self, offset: usize) -> &TicketSlot<V> {
        // SAFETY: *Counted*, and the batch has `len` slots, of which `issued` is at most all.
        &(unsafe { slice::from_raw_parts(self.first.0.as_ptr(), self.issued) })[offset]
    }

    #[inline]
    pub(super) fn header(&self) -> &Header {
        self.first.header()
    }

    #[inline]
    pub(super) fn open(&self) -> Offsets {
        self.open
    }

    #[inline]
    pub(super) fn link(&self, offset: usize) -> &Link {
        &self.slot(offset).link
    }

    /// The issued slots whose tickets have not been collected.
    pub(super) fn uncollected(&self) -> impl Iterator<Item = usize> {
        (0..self.issued).filter(|offset| !self.link(*offset).is_collected())
    }

    #[inline]
    pub(super) fn issued(&self) -> usize {
        self.issued
    }

    /// Whether every slot has been issued, and none is open.
    #[inline]
    pub(super) fn is_spent(&self) -> bool {
        self.open.0 == 0 && self.issued == self.len
    }

    /// The sender of the next slot, if there is one.
    #[inline]
    pub(super) fn issue(&mut self) -> Option<Sender<V>> {
        let offset = (self.issued < self.len).then_some(self.issued)?;
        self.issued += 1;
        self.open.insert(offset);
        // SAFETY: the slot is in the batch, and its reference has not been given out before.
        Some(Sender(SlotRef(unsafe { self.first.0.add(offset) })))
    }

    /// Whether the slot has a value that is the receiver's.
    #[inline]
    fn is_ready(&self, offset: usize) -> bool {
        // Pairs with `send`.
        self.open.contains(offset) && self.slot(offset).state.load(Acquire) & FULL != 0
    }

    #[inline]
    pub(super) fn peek(&mut self, offset: usize) -> Option<&V> {
        // SAFETY: by *Value* it is ours, and only a `&mut self` method can take it.
        self.is_ready(offset).then(|| unsafe { self.slot(offset).value.get() })
    }

    #[inline]
    pub(super) fn take(&mut self, offset: usize) -> Option<V> {
        self.is_ready(offset).then(|| {
            self.open.remove(offset);
            // SAFETY: by *Value* it is ours, and the slot is never open again.
            unsafe { self.slot(offset).value.read() }
        })
    }

    /// Refuses the values that have not been sent. The others can still be taken.
    pub(super) fn close(&mut self) {
        for offset in self.open {
            if !self.is_ready(offset)
                && self.slot(offset).state.fetch_or(CLOSED, Relaxed) & FULL == 0
            {
                self.open.remove(offset);
            }
        }
    }

    /// Takes the stored wakers, one slot at a time, and keeps the senders from storing others.
    pub(super) fn revoke(&self) -> impl Iterator<Item = Waker> {
        self.uncollected().map(|offset| self.slot(offset)).filter_map(|slot| {
            // Acquires the waker from `store_waker`. Releases the caller's work to `set_waker`.
            let before = slot.state.fetch_or(REVOKED, AcqRel);
            // SAFETY: *Waker*.
            (before & !CLOSED == WAKER).then(|| unsafe { slot.waker.read() })
        })
    }
}

impl<V> Drop for Receiver<V> {
    #[inline]
    fn drop(&mut self) {
        if self.issued < self.len {
            // Never the last: the receiver's own reference goes after this.
            self.header().references.fetch_sub(self.len - self.issued, Relaxed);
        }
    }
}
