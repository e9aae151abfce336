//! Sealing a list's segments, and putting them in order without allocating.

use crate::queue::storage::{Segment, Sequence};
use core::{mem, ptr};

/// Sealed segments that only this thread can reach, linked through `below`. The chain owns the
/// seal's hold on each segment, and its last link is null.
pub(super) struct Chain<'l> {
    first: &'l Segment<()>,
    last: &'l Segment<()>,
    len: usize,
}

impl<'l> Chain<'l> {
    /// Puts `first` at the front of `chain`, where `None` is the empty chain.
    ///
    /// # Safety
    ///
    /// The caller hands over the seal's hold on `first`, which is of the same list and in no chain.
    unsafe fn prepend(chain: Option<Self>, first: &'l Segment<()>) -> Self {
        let below = chain.as_ref().map_or(ptr::null_mut(), |chain| chain.first.as_ptr());
        // SAFETY: the caller owns the seal's hold on `first`, which lies on no stack. `below` is
        // null or a segment of the same list.
        unsafe { first.set_below(below) };
        match chain {
            Some(chain) => Self { first, last: chain.last, len: chain.len + 1 },
            None => Self { first, last: first, len: 1 },
        }
    }

    /// Seals the `segments`, and chains those that had wakers, oldest first. Returns `None` if none
    /// had any.
    ///
    /// # Safety
    ///
    /// The caller has taken the segments from one list's registry, and has done nothing with them.
    #[inline]
    pub(super) unsafe fn seal(segments: impl Iterator<Item = &'l Segment<()>>) -> Option<Self> {
        let mut chain: Option<Self> = None;
        // The registry runs newest first, unless a segment was reused where it stood.
        let mut in_order = true;
        for segment in segments {
            // SAFETY: the caller has taken the segment from the registry, and the waiters of a wait
            // list expect no answer.
            let before = unsafe { segment.seal() };
            if before.armed().is_empty() {
                continue;
            }
            // SAFETY: the segment had wakers, so this thread owns the seal's hold, and with it this
            // cell.
            unsafe { segment.sealed.write(before) };
            // SAFETY: this thread owns the seal's hold, so by *Held* the number is constant.
            let sequence = unsafe { segment.sequence.read() };
            if let Some(chain) = &chain {
                in_order &= sequence < chain.first_sequence();
            }
            // SAFETY: the segment has only just been sealed, so it is in no chain. The seal's hold
            // passes to this one.
            chain = Some(unsafe { Self::prepend(chain, segment) });
        }
        if in_order { chain } else { chain.map(Self::sorted) }
    }

    #[inline]
    pub(super) fn first(&self) -> &'l Segment<()> {
        self.first
    }

    #[inline]
    pub(super) fn last(&self) -> &'l Segment<()> {
        self.last
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first_sequence(&self) -> Sequence {
        // SAFETY: the chain has a hold on its segments, so by *Held* the number is constant.
        unsafe { self.first.sequence.read() }
    }

    /// The segments, in the chain's order.
    pub(super) fn segments(&self) -> impl Iterator<Item = &'l Segment<()>> {
        // SAFETY: each link is null or another segment of the same list, which by *Stable* is
        // alive.
        let next = |segment: &&Segment<()>| unsafe { segment.below().as_ref() };
        core::iter::successors(Some(self.first), next)
    }

    /// Links the same segments again, in the order of their sequence numbers. This is a merge sort,
    /// so its depth is the logarithm of the length.
    #[cold]
    fn sorted(self) -> Self {
        let half = self.len.div_ceil(2);
        match self.split(half) {
            (only, None) => only,
            // SAFETY: both halves are of this chain's list.
            (front, Some(back)) => unsafe { front.sorted().merged(back.sorted()) },
        }
    }

    /// Splits off the first `len` segments, of which there is at least one.
    fn split(self, len: usize) -> (Self, Option<Self>) {
        let mut from_last = self.segments().skip(len - 1);
        let last = from_last.next().expect("the chain is that long");
        let back = from_last.next().map(|first| Self { first, len: self.len - len, ..self });
        // SAFETY: the chain owns the hold on `last`, which lies on no stack.
        unsafe { last.set_below(ptr::null_mut()) };
        (Self { first: self.first, last, len }, back)
    }

    /// Merges two sorted chains.
    ///
    /// # Safety
    ///
    /// Both chains are of one list.
    unsafe fn merged(mut self, mut other: Self) -> Self {
        let mut merged: Option<Self> = None;
        loop {
            if other.first_sequence() < self.first_sequence() {
                mem::swap(&mut self, &mut other);
            }
            let (oldest, rest) = self.split(1);
            let so_far = match merged {
                // SAFETY: the caller promises that all the parts are of one list.
                Some(earlier) => unsafe { earlier.followed_by(oldest) },
                None => oldest,
            };
            let Some(rest) = rest else {
                // SAFETY: as above.
                return unsafe { so_far.followed_by(other) };
            };
            merged = Some(so_far);
            self = rest;
        }
    }

    /// # Safety
    ///
    /// Both chains are of one list.
    unsafe fn followed_by(self, back: Self) -> Self {
        // SAFETY: the chain owns the hold on `last`, which lies on no stack. The caller promises
        // that `back` is of the same list.
        unsafe { self.last.set_below(back.first.as_ptr()) };
        Self { first: self.first, last: back.last, len: self.len + back.len }
    }
}
