//! Hands out slots in arrival order, and recycles segments.
//!
//! Segments are not linked in order, since nobody could then unlink one from the middle without a
//! lock or a garbage collector. Each carries a sequence number instead, and is entered in an
//! unordered *registry* before it becomes the tail. A segment whose waiters have all left is reused
//! where it stands on the registry. Whoever lets waiters out takes the registry and sorts it.

use super::segment::Segment;
use super::stack::Stack;
use super::state::State;
use crate::queue::util::nesting::Nesting;
use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::unwind::Panics;
use alloc::boxed::Box;
use core::ptr::{self, NonNull};

pub(in crate::queue) struct List<P> {
    /// The segment that newcomers join. Never null. Has a hold, and is replaced only when full.
    tail: AtomicPtr<Segment<P>>,
    /// Segments put into service since the registry was last taken. Gives no hold.
    registry: AtomicPtr<Segment<P>>,
    spare: Stack<P>,
    /// Sealed segments whose wakers are still to be woken, oldest on top.
    pub(in crate::queue) due: Stack<P>,
    /// Every segment but `first`, for `drop`.
    allocated: AtomicPtr<Segment<P>>,
    pub(in crate::queue) nesting: Nesting,
    first: Segment<P>,
}

impl<P: Default> List<P> {
    /// The list points into itself, so it stays behind this pointer until `Box::from_raw`.
    pub(in crate::queue) fn allocate() -> NonNull<Self> {
        let list = Box::into_raw(Box::<Self>::new_uninit()).cast::<Self>();
        // SAFETY: the allocation is ours alone, and is written before it is read.
        unsafe {
            let first = &raw mut (*list).first;
            list.write(Self {
                tail: AtomicPtr::new(first),
                registry: AtomicPtr::new(first),
                spare: Stack::new(),
                due: Stack::new(),
                allocated: AtomicPtr::new(ptr::null_mut()),
                nesting: Nesting::new(),
                first: Segment::new(State::SPARE.opened()),
            });
            (*first).sequence.write(0);
            (*first).listed_after.write(ptr::null_mut());
            NonNull::new_unchecked(list)
        }
    }

    /// Claims a slot behind every waiter that has joined so far.
    #[inline]
    pub(in crate::queue) fn claim(&self) -> (&Segment<P>, usize) {
        loop {
            // SAFETY: *Stable*. The load pairs with `replace_tail`, so the segment is initialised.
            let tail = unsafe { &*self.tail.load(Acquire) };
            match tail.claim() {
                Some(index) if self.is_tail(tail) => return (tail, index),
                // The segment may have been recycled, and be on its way to a new place in line.
                Some(index) => self.give_up(tail, index),
                None => {
                    if let Some(fresh) = self.grow(tail) {
                        return (fresh, 0);
                    }
                }
            }
        }
    }

    /// Replaces a full tail, and claims slot 0 of the new one. `None` if another thread did.
    #[cold]
    fn grow(&self, tail: &Segment<P>) -> Option<&Segment<P>> {
        tail.hold();
        let still_full = self.is_tail(tail) && tail.state().is_full();
        let fresh = still_full.then(|| self.replace_tail(tail)).flatten();
        self.release(tail);
        fresh
    }

    /// The caller has a hold on `tail`, and has seen it as the tail since taking that hold.
    fn replace_tail(&self, tail: &Segment<P>) -> Option<&Segment<P>> {
        let fresh = self.spare.pop(self).unwrap_or_else(|| self.new_segment());
        // SAFETY: by *Held* the tail's number is constant. Nobody reads a spare segment's.
        unsafe { fresh.sequence.write(tail.sequence.read() + 1) };
        if fresh.open() {
            self.enlist(fresh);
        }
        // Releases the segment, already on the registry, to the loads of the tail.
        let swap = self.tail.compare_exchange(tail.as_ptr(), fresh.as_ptr(), Release, Relaxed);
        if swap.is_ok() {
            self.release(tail);
            return Some(fresh);
        }
        fresh.abandon();
        self.release(fresh); // slot 0's hold
        self.release(fresh); // the hold that would have been the tail's
        None
    }

    fn new_segment(&self) -> &Segment<P> {
        let pointer = Box::into_raw(Box::new(Segment::new(State::SPARE)));
        // SAFETY: only `drop` frees the segment or reads this link.
        unsafe {
            (*pointer).allocated_after.write(self.allocated.swap(pointer, Relaxed));
            &*pointer
        }
    }
}

impl<P> List<P> {
    #[inline]
    fn is_tail(&self, segment: &Segment<P>) -> bool {
        // Pairs with `replace_tail`, in case the segment became the tail after it was first read.
        self.tail.load(Acquire) == segment.as_ptr()
    }

    fn enlist(&self, segment: &Segment<P>) {
        // Releases the link to `take_registry`. Acquires from it too: a waiter whose segment misses
        // the registry then sees the event for which the registry was taken.
        let _ = self.registry.fetch_update(AcqRel, Relaxed, |latest| {
            // SAFETY: we set `listed`, and nobody can take the segment until this succeeds.
            unsafe { segment.listed_after.write(latest) };
            Some(segment.as_ptr())
        });
    }

    #[inline]
    pub(in crate::queue) fn registry_is_empty(&self) -> bool {
        self.registry.load(Relaxed).is_null()
    }

    /// Empties the registry. The caller must `seal` or `adopt` each segment as it is yielded.
    #[inline]
    pub(in crate::queue) fn take_registry(&self) -> impl Iterator<Item = &Segment<P>> {
        // Pairs with `enlist` in both directions.
        let mut next = self.registry.swap(ptr::null_mut(), AcqRel);
        core::iter::from_fn(move || {
            // SAFETY: *Stable*. The segment is still `listed`, so nobody writes its link.
            unsafe {
                let segment = next.as_ref()?;
                next = segment.listed_after.read();
                Some(segment)
            }
        })
    }

    /// Gives up one of the caller's holds.
    #[inline]
    pub(in crate::queue) fn release(&self, segment: &Segment<P>) {
        if segment.release() {
            self.recycle(segment);
        }
    }

    /// Empties a slot and gives up its hold. Does nothing, and says `false`, if it is `Gone`.
    #[inline]
    pub(in crate::queue) fn leave(&self, segment: &Segment<P>, index: usize) -> bool {
        let last = segment.leave(index);
        if last == Some(true) {
            self.recycle(segment);
        }
        last.is_some()
    }

    /// Returns a slot that was claimed and never armed.
    #[cold]
    pub(in crate::queue) fn give_up(&self, segment: &Segment<P>, index: usize) {
        if !self.leave(segment, index) {
            self.release(segment);
        }
    }

    #[cold]
    fn recycle(&self, segment: &Segment<P>) {
        // Acquires from the other holders, so that the write of `below` comes after theirs.
        let state = segment.state();
        debug_assert!(state.is_full(), "a spare segment must have no slot to claim");
        self.spare.push(segment, segment);
    }
}

impl<P> Drop for List<P> {
    fn drop(&mut self) {
        // Only waits that were forgotten can have left a waker behind.
        let mut panics = Panics::default();
        let mut drop_wakers = |segment: &Segment<P>| {
            for index in segment.state().armed() {
                // SAFETY: an `Armed` slot owns its waker, and nobody else can reach the list.
                let waker = unsafe { segment.entries[index].waker.read() };
                panics.catch(|| drop(waker));
            }
        };
        drop_wakers(&self.first);
        let mut next = self.allocated.load(Relaxed);
        while !next.is_null() {
            // SAFETY: `new_segment` put each box on this chain once, and wrote its link.
            let segment = unsafe {
                let segment = Box::from_raw(next);
                next = segment.allocated_after.read();
                segment
            };
            drop_wakers(&segment);
        }
        panics.resume();
    }
}
