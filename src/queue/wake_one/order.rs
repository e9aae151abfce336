//! The server's side: finding the oldest waiter, and serving it.

use super::requests::{Payload, Requests};
use crate::queue::storage::{List, Segment, Sequence, SlotState};
use crate::shrink::smaller_capacity;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::task::Waker;

/// A segment that the server has taken from the registry, and holds.
struct Adopted<Q, A> {
    sequence: Sequence,
    segment: NonNull<Segment<Payload<Q, A>>>,
}

/// The server's record of the segments, oldest first.
pub(super) struct Order<Q, A> {
    segments: VecDeque<Adopted<Q, A>>,
    /// Empty between calls; kept for its allocation.
    newcomers: Vec<Adopted<Q, A>>,
    /// How many segments were left by the last sweep.
    swept_len: usize,
}

// SAFETY: as for `Requests`.
unsafe impl<Q: Send, A: Send> Send for Order<Q, A> {}

impl<Q, A> Order<Q, A> {
    pub(super) const fn new() -> Self {
        Self { segments: VecDeque::new(), newcomers: Vec::new(), swept_len: 0 }
    }

    /// Finds the oldest waiter in `requests`.
    ///
    /// # Safety
    ///
    /// This order must be the only one ever used with `requests`, and be used with no other.
    #[inline]
    pub(super) unsafe fn oldest<'a>(
        &'a mut self,
        requests: &'a Requests<Q, A>,
    ) -> Option<Oldest<'a, Q, A>> {
        let list = requests.list.get()?;
        // A segment can be reused while we walk the registry, behind one that missed our turn.
        while !list.registry_is_empty() {
            // SAFETY: the caller's.
            unsafe { self.adopt(list, requests.len()) };
        }
        // SAFETY: the caller's. Only one of the waiters found is returned, and it borrows `self`.
        let mut first_queued = |limit| unsafe { self.first_queued(requests, list, limit) };
        let (mut position, mut oldest) = first_queued(usize::MAX)?;
        // A slot that was still being filled when we passed it may have been armed before the one
        // that we found.
        while let Some(earlier) = first_queued(position) {
            (position, oldest) = earlier;
        }
        Some(oldest)
    }

    /// Searches the first `limit` segments, and lets go of those that are spent.
    ///
    /// # Safety
    ///
    /// As for [`Order::oldest`], and `list` is that of `requests`. At most one waiter that this
    /// finds is in use at a time, and only while its segment is still in this order.
    #[inline]
    unsafe fn first_queued<'a>(
        &mut self,
        requests: &'a Requests<Q, A>,
        list: &'a List<Payload<Q, A>>,
        mut limit: usize,
    ) -> Option<(usize, Oldest<'a, Q, A>)> {
        let mut position = 0;
        while position < limit {
            // SAFETY: *Stable*, and the segment came from this list.
            let segment = unsafe { self.segments.get(position)?.segment.as_ref() };
            let state = segment.state();
            if let Some(index) = state.queued().next() {
                return Some((position, Oldest { requests, segment, index }));
            }
            if state.is_spent() {
                self.segments.remove(position);
                self.shrink();
                // SAFETY: this is the hold that adopting took.
                unsafe { list.release(segment, 1) };
                limit -= 1;
            } else {
                position += 1;
            }
        }
        None
    }

    /// # Safety
    ///
    /// `list` is the one whose segments this order keeps.
    #[inline(never)]
    unsafe fn adopt(&mut self, list: &List<Payload<Q, A>>, waiters: usize) {
        // SAFETY: the registry has just yielded each segment.
        let adopted = list.take_registry().filter(|segment| unsafe { segment.adopt() });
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
        // Sweeping only once the record has doubled, or is at least half spent, costs O(1) for each
        // segment adopted.
        self.swept_len = self.swept_len.min(self.segments.len());
        if self.segments.len() > 2 * self.swept_len.min(waiters + 1) {
            // SAFETY: the caller's.
            unsafe { self.sweep(list) };
        }
    }

    /// Lets go of the spent segments that stand behind a waiter who cannot be served.
    ///
    /// # Safety
    ///
    /// As for [`Order::adopt`].
    unsafe fn sweep(&mut self, list: &List<Payload<Q, A>>) {
        self.segments.retain(|adopted| {
            // SAFETY: *Stable*, and the segment came from this list.
            let segment = unsafe { adopted.segment.as_ref() };
            let spent = segment.state().is_spent();
            if spent {
                // SAFETY: this is the hold that adopting took.
                unsafe { list.release(segment, 1) };
            }
            !spent
        });
        self.swept_len = self.segments.len();
        self.shrink();
    }

    /// Gives back the room that a peak has left.
    #[inline]
    fn shrink(&mut self) {
        if let Some(capacity) = smaller_capacity(self.segments.len(), self.segments.capacity()) {
            self.segments.shrink_to(capacity);
            self.newcomers.shrink_to(capacity);
        }
    }
}

/// The waiter at the front, which may leave at any moment. Borrows the [`Order`] that holds its
/// segment.
pub(crate) struct Oldest<'a, Q, A> {
    requests: &'a Requests<Q, A>,
    segment: &'a Segment<Payload<Q, A>>,
    index: usize,
}

impl<Q: Copy, A> Oldest<'_, Q, A> {
    #[inline]
    pub(crate) fn request(&self) -> Q {
        // SAFETY: the slot was seen queued, and by *Held* it has not been reused.
        unsafe { self.segment.entry(self.index).payload.request.read() }
    }

    /// Gives the waiter its answer and returns its waker. There is none if the waiter is being
    /// polled and will see for itself. The answer comes back if the waiter has left.
    #[inline]
    pub(crate) fn serve(self, answer: A) -> Result<Option<Waker>, A> {
        // SAFETY: as in `request`.
        let entry = unsafe { self.segment.entry(self.index) };
        self.requests.count_served(&entry.payload);
        // SAFETY: we are the only server, and the waiter does not look until it is served.
        unsafe { entry.payload.answer.write(answer) };
        // SAFETY: the slot was seen queued under the order's hold, and has its answer.
        let before = unsafe { self.segment.serve(self.index) };
        if before.is(self.index, SlotState::Gone) {
            // SAFETY: the waiter left unserved, so the answer is still ours.
            return Err(unsafe { entry.payload.answer.read() });
        }
        // SAFETY: we took the slot out of `Armed`, so its waker is ours.
        Ok(before.is(self.index, SlotState::Armed).then(|| unsafe { entry.waker.read() }))
    }
}
