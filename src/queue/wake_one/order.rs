//! The server's side: finding the oldest waiter, and serving it.

use super::requests::{Payload, Requests};
use crate::queue::storage::{List, Segment, Sequence, SlotState};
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
}

impl<Q: Copy, A> Order<Q, A> {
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
            self.adopt(list, requests.len());
        }
        let (mut position, mut oldest) = self.first_queued(requests, list, usize::MAX)?;
        // A slot that was still being filled when we passed it may have been armed before the one
        // that we found.
        while let Some(earlier) = self.first_queued(requests, list, position) {
            (position, oldest) = earlier;
        }
        Some(oldest)
    }

    /// Searches the first `limit` segments, and lets go of those that are spent.
    #[inline]
    fn first_queued<'a>(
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
                list.release(segment, 1);
                limit -= 1;
            } else {
                position += 1;
            }
        }
        None
    }

    #[inline(never)]
    fn adopt(&mut self, list: &List<Payload<Q, A>>, waiters: usize) {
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
        // Sweeping only once the record has doubled, or is at least half spent, costs O(1) for each
        // segment adopted.
        self.swept_len = self.swept_len.min(self.segments.len());
        if self.segments.len() > 2 * self.swept_len.min(waiters + 1) {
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
                list.release(segment, 1);
            }
            !spent
        });
        self.swept_len = self.segments.len();
        self.shrink();
    }

    /// Gives back the room that a peak has left.
    #[inline]
    fn shrink(&mut self) {
        let room = self.segments.len().max(16);
        if self.segments.capacity() > 4 * room {
            self.segments.shrink_to(2 * room);
            self.newcomers.shrink_to(room);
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
        let before = self.segment.serve(self.index);
        if before.is(self.index, SlotState::Gone) {
            // SAFETY: the waiter left unserved, so the answer is still ours.
            return Err(unsafe { entry.payload.answer.read() });
        }
        // SAFETY: we took the slot out of `Armed`, so its waker is ours.
        Ok(before.is(self.index, SlotState::Armed).then(|| unsafe { entry.waker.read() }))
    }
}
