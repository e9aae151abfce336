//! Waking everyone in a list, oldest first, with help from those already woken.
//!
//! The opener seals every segment on the registry and sorts those that held wakers. It keeps the
//! oldest and lays the others on the `due` stack, all before it runs any waker. From then on it
//! takes one segment at a time, as does any woken waiter, so a stall holds back one segment.

use crate::queue::storage::list::List;
use crate::queue::storage::segment::{Segment, Sequence};
use crate::sync::atomic::Ordering::Relaxed;
use crate::unwind::Panics;
use alloc::vec::Vec;
use core::ptr;
use core::task::Waker;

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

    /// Seals all that is on the registry, and chains the segments that had wakers, oldest first.
    #[inline]
    fn seal(list: &'l List<()>) -> Option<Self> {
        let mut chain: Option<Self> = None;
        // The registry runs newest first, unless a segment was reused where it stood.
        let mut in_order = true;
        for segment in list.take_registry() {
            let due = segment.seal();
            if !due.is_empty() {
                // SAFETY: we own the seal's hold.
                unsafe { segment.due.write(due) };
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
    /// Wakes `oldest`, and then every waiter in the list.
    pub(in crate::queue) fn wake_all(&self, oldest: Option<Waker>, panics: &mut Panics) {
        let chain = Chain::seal(self);
        let mut shared = 0;
        if let Some(chain) = &chain {
            if let Some(second) = next(chain.first) {
                self.due.push(second, chain.last);
                shared = chain.len - 1;
            }
        }
        // From inside another wake loop, take no more than was added, or the loops would nest
        // once for each segment that the outer one has left.
        let limit = if self.nesting.may_help() { usize::MAX } else { shared };
        self.nesting.run(&|| (), || {
            if let Some(waker) = oldest {
                panics.wake(waker);
            }
            if let Some(chain) = chain {
                self.wake_segment(chain.first, panics);
            }
            self.wake_due(limit, panics);
        });
    }

    /// Delivers the wake-ups that an opener has not reached yet, if there are any.
    #[inline]
    pub(in crate::queue) fn help(&self) {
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
        for segment in core::iter::from_fn(|| self.due.pop(self)).take(limit) {
            self.wake_segment(segment, panics);
        }
    }

    /// The caller hands over the seal's hold.
    fn wake_segment(&self, segment: &Segment<()>, panics: &mut Panics) {
        // SAFETY: the set belongs to the owner of the seal's hold.
        for index in unsafe { segment.due.read() } {
            // SAFETY: the seal took this slot from `Armed`, and by *Held* it has not been reused.
            panics.wake(unsafe { segment.entries[index].waker.read() });
        }
        self.release(segment);
    }
}
