//! A list of segments, which hands out slots in arrival order and recycles the segments.
//!
//! Segments are not linked in order, since nobody could then unlink one from the middle without a
//! lock or a garbage collector. Each carries a sequence number instead, and is entered in the
//! unordered registry before it becomes the tail. A segment whose waiters have all left is reused
//! where it stands in the registry. Whoever lets waiters out takes the registry and sorts it.

use super::arena::Arena;
use super::segment::{Entries, Leaving, Listing, Released, Segment, Sequence, new_entries};
use super::spare::{Spare, Usage};
use super::stack::Stack;
use crate::cell::LazyBox;
use crate::nesting::Nesting;
use crate::sync::UpdateIf;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::unwind::Panics;
use alloc::boxed::Box;
use core::mem::offset_of;
use core::ptr::{self, NonNull};

/// A slot that has just been claimed, together with a hold on its segment.
pub(super) struct Claim<'a, P> {
    pub(super) segment: &'a Segment<P>,
    pub(super) index: usize,
}

/// The segments of one queue. `P` is the *payload*: whatever a slot holds beside the waker.
pub(crate) struct List<P> {
    /// The segment that newcomers join. The pointer is never null, owns a hold, and is replaced
    /// only when the segment is full.
    tail: AtomicPtr<Segment<P>>,
    /// The segments that have been put into service since the registry was last taken, linked
    /// through `listed_after`. The registry owns no holds.
    registry: AtomicPtr<Segment<P>>,
    spare: Spare<P>,
    /// Sealed segments whose wakers are still to be woken, oldest on top.
    pub(crate) due: Stack<P>,
    /// Every segment but `first`. They stay here until the list is dropped (*Stable*).
    others: Arena<Segment<P>>,
    pub(crate) nesting: Nesting,
    first: Segment<P>,
    first_entries: Entries<P>,
}

// SAFETY: the list owns all that it points to, and a `Waker` is `Send`.
unsafe impl<P: Send> Send for List<P> {}
// SAFETY: the segments' state words order every access to a cell. Payloads are shared by reference,
// which `P: Sync` allows.
unsafe impl<P: Send + Sync> Sync for List<P> {}

impl<P: Default> List<P> {
    #[inline]
    pub(crate) fn get_or_create(lazy: &LazyBox<Self>, usage: Usage) -> &Self {
        lazy.get().unwrap_or_else(|| Self::create(lazy, usage))
    }

    /// Allocates a list, and installs it in `lazy` unless another thread is quicker. The list
    /// points into itself, so it is built in place and never moves.
    #[inline(never)]
    fn create(lazy: &LazyBox<Self>, usage: Usage) -> &Self {
        let list = Box::into_raw(Box::<Self>::new_uninit()).cast::<Self>();
        // SAFETY: the pointer came from a box, so it is not null.
        let list = unsafe { NonNull::new_unchecked(list) };
        let first = Self::first_of(list);
        // SAFETY: the field is inside the new allocation, and only its address is taken.
        let entries = unsafe { &raw mut (*list.as_ptr()).first_entries };
        let contents = Self {
            tail: AtomicPtr::new(first),
            registry: AtomicPtr::new(first),
            spare: Spare::new(usage),
            due: Stack::new(),
            others: Arena::new(),
            nesting: Nesting::new(),
            // SAFETY: this is the list's first segment, and no other is given these entries. They
            // and the list are written below, before it is shared, and live as long as the segment.
            first: unsafe { Segment::with_entries(list, entries) },
            first_entries: new_entries(),
        };
        // SAFETY: the allocation has room for a list, and no other thread knows of it yet.
        unsafe { list.write(contents) };
        // SAFETY: the pointer is an initialised box that nobody else has seen, and is given up
        // here.
        unsafe { lazy.install(list) }
    }

    /// Claims a slot behind every waiter that has joined so far.
    #[inline]
    pub(super) fn claim(&self) -> Claim<'_, P> {
        loop {
            // SAFETY: the tail is never null, and by *Stable* it does not dangle. The load pairs
            // with `grow`, so the segment is initialised.
            let tail = unsafe { &*self.tail.load(Acquire) };
            match tail.claim() {
                Some(index) if self.is_tail(tail) => return Claim { segment: tail, index },
                Some(index) => {
                    // The segment is no longer the tail. It may have been recycled, and be on its
                    // way to a new place in the order.
                    // SAFETY: this thread has just claimed the slot, in a segment of this list.
                    unsafe { self.abandon(tail, index) };
                }
                None => {
                    // SAFETY: the segment was this list's tail.
                    let fresh = unsafe { self.grow(tail) };
                    if let Some(fresh) = fresh {
                        return Claim { segment: fresh, index: 0 };
                    }
                }
            }
        }
    }

    /// Replaces a full tail, and returns the new tail with its slot 0 claimed for the caller.
    /// Returns `None` if another thread has replaced the tail first.
    ///
    /// # Safety
    ///
    /// `tail` is a segment of this list.
    #[inline(never)]
    unsafe fn grow(&self, tail: &Segment<P>) -> Option<&Segment<P>> {
        // SAFETY: every path below gives this hold up again.
        unsafe { tail.hold() };
        // Before the hold was taken, the segment may have been replaced, or even recycled and made
        // the tail again.
        if !(self.is_tail(tail) && tail.state().is_full()) {
            // SAFETY: this is the hold that was taken above, on a segment of this list.
            unsafe { self.release(tail, 1) };
            return None;
        }
        // SAFETY: the segment has been seen as the tail under this thread's hold, so by *Held* its
        // number is constant.
        let sequence = unsafe { tail.sequence.read() };
        let fresh = self.open_segment(sequence + 1);
        // Releases the new segment, which is already in the registry, to the loads of the tail.
        let replaced = self.tail.compare_exchange(tail.as_ptr(), fresh.as_ptr(), Release, Relaxed);
        if replaced.is_ok() {
            // SAFETY: one hold was taken above. The other was the tail's, which passes to the
            // thread that replaces the tail.
            unsafe { self.release(tail, 2) };
            return Some(fresh);
        }
        // SAFETY: this thread put the segment into service, and it has not become the tail.
        unsafe { fresh.abandon() };
        // SAFETY: these are the two holds from `open_segment`, and slot 0 is no longer in use.
        unsafe { self.release(fresh, 2) };
        // SAFETY: this is the hold that was taken above.
        unsafe { self.release(tail, 1) };
        None
    }

    /// Puts a spare or new segment into service. The segment is in the registry, and has slot 0
    /// claimed. The caller gets two holds: one for that slot, and one for the tail.
    fn open_segment(&self, sequence: Sequence) -> &Segment<P> {
        // SAFETY: `pop` calls this only to give up a hold that it took on a segment of this list.
        let release = |segment: &Segment<P>| unsafe { self.release(segment, 1) };
        if let Some(spare) = self.spare.pop(release) {
            // SAFETY: this thread has just popped the segment from the spare ones.
            let listing = unsafe { spare.reopen(sequence) };
            if listing == Listing::MustRegister {
                // SAFETY: the segment is this list's, and `reopen` has just set its `listed` bit.
                unsafe { self.register(spare) };
            }
            return spare;
        }
        // SAFETY: a list never moves, and it frees its segments when it is dropped.
        let segment = unsafe { Segment::new(self, sequence) };
        let segment = self.others.add(segment);
        // SAFETY: the segment is this list's, and a new segment has its `listed` bit set.
        unsafe { self.register(segment) };
        segment
    }
}

impl<P> List<P> {
    /// The address of a list's first segment, whose entries are part of the list's allocation. This
    /// borrows nothing, so it may be called while the list is being built or dropped.
    #[inline]
    pub(super) fn first_of(list: NonNull<Self>) -> *mut Segment<P> {
        list.as_ptr().wrapping_byte_add(offset_of!(Self, first)).cast()
    }

    #[inline]
    pub(crate) fn usage(&self) -> Usage {
        self.spare.usage
    }

    /// How many segments the list has. A one-shot list does not count them, and answers 1.
    #[inline]
    pub(crate) fn segments(&self) -> usize {
        1 + self.spare.made()
    }

    /// Notes that an opener has sealed that many segments at once.
    #[inline]
    pub(crate) fn note_round(&self, segments: usize) {
        self.spare.note_round(segments);
    }

    #[inline]
    fn is_tail(&self, segment: &Segment<P>) -> bool {
        // Pairs with `grow`, in case the segment became the tail after it was first read.
        self.tail.load(Acquire) == segment.as_ptr()
    }

    /// Adds a segment to the registry.
    ///
    /// # Safety
    ///
    /// The segment is this list's, and the caller has just set its `listed` bit, or has taken the
    /// segment from the registry and has not sealed or adopted it.
    pub(crate) unsafe fn register(&self, segment: &Segment<P>) {
        let link = |latest| {
            // SAFETY: the link belongs to whoever set `listed` or took the segment, and nobody can
            // take the segment from the registry until the update succeeds.
            unsafe { segment.listed_after.write(latest) };
            Some(segment.as_ptr())
        };
        // Releases the link to `take_registry`, and acquires from it too. So a waiter whose segment
        // is registered too late sees the event for which the registry was taken.
        let _ = self.registry.update_if(AcqRel, Relaxed, link);
    }

    #[inline]
    pub(crate) fn registry_is_empty(&self) -> bool {
        self.registry.load(Relaxed).is_null()
    }

    /// Empties the registry, and yields the segments that were in it. The caller should seal,
    /// adopt or register each, since any other is never in the registry again.
    #[inline]
    pub(crate) fn take_registry(&self) -> impl Iterator<Item = &Segment<P>> {
        // Pairs with `register` in both directions.
        let mut next = self.registry.swap(ptr::null_mut(), AcqRel);
        core::iter::from_fn(move || {
            // SAFETY: the link is null or a segment of this list, which by *Stable* is alive.
            let segment = unsafe { next.as_ref() }?;
            // SAFETY: the segment's `listed` bit is still set, so nobody writes its link.
            next = unsafe { segment.listed_after.read() };
            Some(segment)
        })
    }

    /// Gives up `holds` of the caller's holds, and recycles the segment if they were the last.
    ///
    /// # Safety
    ///
    /// As for [`Segment::release`], and the segment is this list's.
    #[inline]
    pub(crate) unsafe fn release(&self, segment: &Segment<P>, holds: usize) {
        // SAFETY: the caller has that many holds, and none is for a slot that is still in use.
        let released = unsafe { segment.release(holds) };
        if released == Released::Last {
            // SAFETY: the segment is this list's, and its last hold has just been given up.
            unsafe { self.recycle(segment) };
        }
    }

    /// Empties a slot and gives up its hold. If the slot is `Gone`, does nothing and returns
    /// `false`.
    ///
    /// # Safety
    ///
    /// The slot is the caller's, and the segment is this list's.
    #[inline]
    pub(super) unsafe fn leave(&self, segment: &Segment<P>, index: usize) -> bool {
        // SAFETY: the slot is the caller's.
        let leaving = unsafe { segment.leave(index) };
        if leaving == Leaving::Left(Released::Last) {
            // SAFETY: the segment is this list's, and the slot's hold was its last.
            unsafe { self.recycle(segment) };
        }
        leaving != Leaving::AlreadyGone
    }

    /// Gives up a slot that was claimed and never armed.
    ///
    /// # Safety
    ///
    /// As for [`List::leave`].
    #[cold]
    pub(super) unsafe fn abandon(&self, segment: &Segment<P>, index: usize) {
        // SAFETY: the slot is the caller's, and the segment is this list's.
        let left = unsafe { self.leave(segment, index) };
        if !left {
            // SAFETY: a slot that is `Gone` is no longer in use, and its waiter still has its hold.
            unsafe { self.release(segment, 1) };
        }
    }

    /// Makes a segment spare.
    ///
    /// # Safety
    ///
    /// The segment is this list's, and the caller has just given up its last hold.
    #[inline(never)]
    unsafe fn recycle(&self, segment: &Segment<P>) {
        // This load acquires the other holders' uses of the segment, so every build needs it.
        let state = segment.state();
        debug_assert!(state.is_full(), "a spare segment must have no slot to claim");
        // SAFETY: the segment is this list's, the caller gave up its last hold, and the load above
        // acquired the other holders' uses.
        unsafe { self.spare.push(segment) };
    }
}

impl<P> Drop for List<P> {
    fn drop(&mut self) {
        // Only waits that were forgotten can have left a waker behind.
        let mut panics = Panics::default();
        for index in self.first.state().armed() {
            // SAFETY: an `Armed` slot owns its waker, and nobody else can reach the list.
            let waker = unsafe { self.first_entries[index].waker.read() };
            panics.catch(|| drop(waker));
        }
        for segment in self.others.iter() {
            for index in segment.state().armed() {
                // SAFETY: an `Armed` slot is in use and has a hold, so by *Held* its entry exists.
                let entry = unsafe { segment.entry(index) };
                // SAFETY: an `Armed` slot owns its waker, and nobody else can reach the list.
                let waker = unsafe { entry.waker.read() };
                panics.catch(|| drop(waker));
            }
            // SAFETY: the list is being dropped, so every other use of the entries is over.
            unsafe { segment.free_entries() };
        }
        panics.resume();
    }
}
