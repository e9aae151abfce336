//! The server's side of a [`Requests`]: finding the oldest waiter, and serving it.

use super::requests::{Payload, Requests};
use crate::queue::storage::list::List;
use crate::queue::storage::segment::{Segment, Sequence};
use crate::queue::storage::state::{Slot, SlotSet, State};
use crate::sync::atomic::Ordering::Relaxed;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::task::Waker;

/// A segment that the server has taken from the registry, and holds.
struct Adopted<Q, A> {
    sequence: Sequence,
    segment: NonNull<Segment<Payload<Q, A>>>,
}

/// The server's record of a line's segments, oldest first.
pub(in crate::queue) struct Order<Q, A> {
    segments: VecDeque<Adopted<Q, A>>,
    /// Empty between calls; kept for its allocation.
    newcomers: Vec<Adopted<Q, A>>,
    /// How many segments were left by the last sweep.
    swept_len: usize,
}

// SAFETY: as for `Requests`.
unsafe impl<Q: Send, A: Send> Send for Order<Q, A> {}

impl<Q, A> Order<Q, A> {
    pub(in crate::queue) const fn new() -> Self {
        Self { segments: VecDeque::new(), newcomers: Vec::new(), swept_len: 0 }
    }
}

impl<Q: Copy, A> Order<Q, A> {
    /// Finds the oldest waiter in `line`.
    ///
    /// # Safety
    ///
    /// This order must be the only one ever used with `line`, and be used with no other.
    #[inline]
    pub(in crate::queue) unsafe fn oldest<'a>(
        &'a mut self,
        requests: &'a Requests<Q, A>,
    ) -> Option<Oldest<'a, Q, A>> {
        let list = requests.list.get()?;
        // A segment can be reused while we walk the registry, behind one that missed our turn.
        while !list.registry_is_empty() {
            self.adopt(list);
        }
        let (mut position, mut oldest) = self.first_queued(list, usize::MAX)?;
        // A slot that was still being filled when we passed it may have been armed before the one
        // that we found.
        while let Some(earlier) = self.first_queued(list, position) {
            (position, oldest) = earlier;
        }
        Some(oldest)
    }

    /// Serves every waiter in `line`, oldest first, a segment at a time.
    ///
    /// # Safety
    ///
    /// As for [`Order::oldest`].
    #[cfg(feature = "std")]
    #[inline]
    pub(in crate::queue) unsafe fn serve_all(
        &mut self,
        requests: &Requests<Q, A>,
        mut answer: impl FnMut() -> A,
        mut wake_later: impl FnMut(Waker),
    ) {
        // SAFETY: the caller's.
        while let Some(Oldest { segment, .. }) = unsafe { self.oldest(requests) } {
            let slots = segment.state().queued();
            for index in slots {
                // SAFETY: we are the only server, and the waiter does not look until it is served.
                unsafe { segment.entries[index].payload.answer.write(answer()) };
            }
            let before = segment.serve(slots);
            for index in slots {
                // SAFETY: the slot was answered and served just now.
                if let Ok(Some(waker)) = unsafe { (Oldest { segment, index }).settle(before) } {
                    wake_later(waker);
                }
            }
        }
    }

    /// Searches the first `limit` segments, and lets go of those that are spent.
    #[inline]
    fn first_queued<'a>(
        &mut self,
        list: &'a List<Payload<Q, A>>,
        mut limit: usize,
    ) -> Option<(usize, Oldest<'a, Q, A>)> {
        let mut position = 0;
        while position < limit {
            // SAFETY: *Stable*, and the segment came from this list.
            let segment = unsafe { self.segments.get(position)?.segment.as_ref() };
            let state = segment.state();
            if let Some(index) = state.queued().next() {
                return Some((position, Oldest { segment, index }));
            }
            if state.is_spent() {
                self.segments.remove(position);
                list.release(segment);
                limit -= 1;
            } else {
                position += 1;
            }
        }
        None
    }

    #[cold]
    fn adopt(&mut self, list: &List<Payload<Q, A>>) {
        let adopted = list.take_registry().filter(|segment| segment.adopt());
        self.newcomers.extend(adopted.map(|segment| Adopted {
            // SAFETY: adopting took a hold, so by *Held* the number is constant.
            sequence: unsafe { segment.sequence.read() },
            segment: segment.into(),
        }));
        self.newcomers.sort_unstable_by_key(|new| new.sequence);
        for new in self.newcomers.drain(..) {
            let position = self.segments.partition_point(|old| old.sequence < new.sequence);
            self.segments.insert(position, new);
        }
        // Sweeping only once the record has doubled costs O(1) for each segment adopted.
        self.swept_len = self.swept_len.min(self.segments.len());
        if self.segments.len() > 2 * self.swept_len {
            self.sweep(list);
        }
    }

    /// Lets go of the spent segments that stand behind a waiter who cannot be served.
    fn sweep(&mut self, list: &List<Payload<Q, A>>) {
        self.segments.retain(|adopted| {
            // SAFETY: *Stable*, and the segment came from this list.
            let segment = unsafe { adopted.segment.as_ref() };
            let spent = segment.state().is_spent();
            if spent {
                list.release(segment);
            }
            !spent
        });
        self.swept_len = self.segments.len();
    }
}

/// The waiter at the front, which may leave at any moment. Borrows the [`Order`] that holds its
/// segment.
pub(crate) struct Oldest<'a, Q, A> {
    segment: &'a Segment<Payload<Q, A>>,
    index: usize,
}

impl<Q: Copy, A> Oldest<'_, Q, A> {
    #[inline]
    fn payload(&self) -> &Payload<Q, A> {
        &self.segment.entries[self.index].payload
    }

    #[inline]
    pub(crate) fn request(&self) -> Q {
        // SAFETY: the slot was seen queued, and by *Held* it has not been reused.
        unsafe { self.payload().request.read() }
    }

    /// `true` for one call among this and the waiter's `QueuedRequest::uncount`.
    #[inline]
    pub(crate) fn uncount(&self) -> bool {
        self.payload().counted.swap(false, Relaxed)
    }

    /// Gives the waiter its answer and returns its waker. There is none if the waiter is being
    /// polled and will see for itself. The answer comes back if the waiter has left.
    #[inline]
    pub(crate) fn serve(self, answer: A) -> Result<Option<Waker>, A> {
        // SAFETY: we are the only server, and the waiter does not look until it is served.
        unsafe { self.payload().answer.write(answer) };
        let before = self.segment.serve(SlotSet::only(self.index));
        // SAFETY: the slot was answered and served just now.
        unsafe { self.settle(before) }
    }

    /// # Safety
    ///
    /// The caller has written the answer, and `before` is what serving the slot then returned.
    #[inline]
    unsafe fn settle(self, before: State) -> Result<Option<Waker>, A> {
        if before.is(self.index, Slot::Gone) {
            // SAFETY: the waiter left unserved, so the answer is still ours.
            return Err(unsafe { self.payload().answer.read() });
        }
        let waker = &self.segment.entries[self.index].waker;
        // SAFETY: we brought the slot from `Armed` to `Gone`, and by *Held* it is not reused.
        Ok(before.is(self.index, Slot::Armed).then(|| unsafe { waker.read() }))
    }
}
