//! Waking everyone in a list, oldest first, with help from those already woken.
//!
//! The opener seals every segment in the registry and sorts those that held wakers. It lays them on
//! the `due` stack, all before it runs any waker. From then on it takes one segment at a time, as
//! does any woken waiter, so a stall holds back less than a segment's worth of waiters.

use crate::queue::storage::{InlineWakers, List, SLOTS, Segment, SegmentState, Sequence, Usage};
use crate::sync::atomic::Ordering::Relaxed;
use crate::unwind::Panics;
use alloc::vec::Vec;
use core::ptr;

/// Sealed segments that this thread alone can reach, linked through `below`. It owns their seals'
/// holds, and the last link is null.
struct Chain<'l> {
    first: &'l Segment<()>,
    last: &'l Segment<()>,
    len: usize,
}

/// For the segments of a [`Chain`].
fn sequence(segment: &Segment<()>) -> Sequence {
    // SAFETY: the chain has a hold, so by *Held* the number is constant.
    unsafe { segment.sequence.read() }
}

/// For the segments of a [`Chain`], and those popped from `due`.
fn sealed(segment: &Segment<()>) -> SegmentState {
    // SAFETY: the cell belongs to the owner of the seal's hold.
    unsafe { segment.sealed.read() }
}

/// For the segments of a [`Chain`].
fn next(segment: &Segment<()>) -> Option<&Segment<()>> {
    // SAFETY: *Stable*, and the link is null or another segment of the same list.
    unsafe { segment.below.load(Relaxed).as_ref() }
}

impl<'l> Chain<'l> {
    fn prepend(chain: Option<Self>, first: &'l Segment<()>) -> Option<Self> {
        let (below, last, len) = match chain {
            Some(chain) => (chain.first.as_ptr(), chain.last, chain.len + 1),
            None => (ptr::null_mut(), first, 1),
        };
        first.below.store(below, Relaxed);
        Some(Self { first, last, len })
    }

    /// Seals all that is in the registry, and chains the segments that had wakers, oldest first.
    #[inline]
    fn seal(list: &'l List<()>) -> Option<Self> {
        let mut chain: Option<Self> = None;
        // The registry runs newest first, unless a segment was reused where it stood.
        let mut in_order = true;
        for segment in list.take_registry() {
            let before = segment.seal();
            if !before.armed().is_empty() {
                // SAFETY: we own the seal's hold.
                unsafe { segment.sealed.write(before) };
                in_order &= chain.as_ref().is_none_or(|c| sequence(segment) < sequence(c.first));
                chain = Self::prepend(chain, segment);
            }
        }
        if in_order { chain } else { chain?.sorted() }
    }

    #[cold]
    fn sorted(self) -> Option<Self> {
        let mut segments = Vec::with_capacity(self.len);
        segments.extend(core::iter::successors(Some(self.first), |segment| next(segment)));
        segments.sort_unstable_by_key(|segment| sequence(segment));
        segments.into_iter().rfold(None, Self::prepend)
    }
}

impl List<()> {
    /// Wakes `inline`, and then every waiter in the list.
    pub(super) fn wake_all(&self, inline: InlineWakers, panics: &mut Panics) {
        let (mut kept, mut shared) = (None, 0);
        if let Some(chain) = Chain::seal(self) {
            // Keeping the oldest segment saves a push and a pop, if it holds back few enough.
            let held = inline.len() + sealed(chain.first).armed().len();
            kept = (held <= SLOTS).then_some(chain.first);
            if let Some(top) = kept.map_or(Some(chain.first), next) {
                self.due.push(top, chain.last);
                shared = chain.len - usize::from(kept.is_some());
            }
        }
        // From inside another wake loop, take no more than was added, or the loops would nest
        // once for each segment that the outer one has left.
        let limit = if shared == 0 || !self.nesting.may_help() { shared } else { usize::MAX };
        self.nesting.run(&|| (), || {
            inline.for_each(|waker| panics.wake(waker));
            if let Some(segment) = kept {
                self.wake_segment(segment, 1, panics);
            }
            self.wake_due(limit, panics);
        });
    }

    /// Delivers the wake-ups that an opener has not reached yet, if there are any.
    #[inline]
    pub(super) fn help(&self) {
        if !self.due.is_empty() {
            self.take_on_due();
        }
    }

    #[cold]
    fn take_on_due(&self) {
        if self.nesting.may_help() {
            let mut panics = Panics::default();
            self.nesting.run(&|| (), || self.wake_due(usize::MAX, &mut panics));
            panics.resume();
        }
    }

    fn wake_due(&self, limit: usize, panics: &mut Panics) {
        let pop = || match self.usage() {
            Usage::OneShot => Some((self.due.pop_once()?, 1)),
            _ => Some((self.due.pop(|segment| self.release(segment, 1))?, 2)),
        };
        for (segment, holds) in core::iter::from_fn(pop).take(limit) {
            self.wake_segment(segment, holds, panics);
        }
    }

    /// The caller hands over `holds`, the seal's among them.
    fn wake_segment(&self, segment: &Segment<()>, holds: usize, panics: &mut Panics) {
        let before = sealed(segment);
        for index in before.armed() {
            // SAFETY: the seal took this slot from `Armed`, and by *Held* it has not been reused.
            panics.wake(unsafe { segment.entry(index).waker.read() });
        }
        if self.usage() != Usage::OneShot {
            self.release(segment, holds);
        } else if !before.has_writer() {
            // SAFETY: the seal acquired every earlier write, and after it no slot can be claimed or
            // disarmed. The seal's hold is never given up, so the segment is never reopened.
            unsafe { segment.free_entries() };
        }
    }
}
