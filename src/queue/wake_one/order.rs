//! The server's side: finding the oldest waiter, and serving it.
//!
//! The server adopts segments from the registry, and keeps them sorted by sequence number. A
//! segment is *spent* once every one of its slots is gone, and the server then gives up its hold on
//! it.

use super::requests::{Payload, Requests};
use crate::queue::storage::{List, Segment, Sequence, SlotState};
use crate::shrink::smaller_capacity;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ptr::NonNull;
use core::task::Waker;

/// So few segments are not worth a sweep for requests that have left. Under loom it is one, so that
/// models make that sweep.
const FEW_SEGMENTS: usize = if cfg!(latchwork_loom) { 1 } else { 8 };

/// A segment that the server has taken from the registry, and on which it has a hold.
struct Adopted<Q, A> {
    sequence: Sequence,
    segment: NonNull<Segment<Payload<Q, A>>>,
}

/// A waiter that a search has found.
struct Found<'a, Q, A> {
    /// The index of the waiter's segment in the [`Order`].
    position: usize,
    waiter: Oldest<'a, Q, A>,
}

/// The server's record of the segments, oldest first.
pub(super) struct Order<Q, A> {
    segments: VecDeque<Adopted<Q, A>>,
    /// Room in which `adopt` sorts new segments. It is empty between calls, and is kept only for
    /// its allocation.
    newcomers: Vec<Adopted<Q, A>>,
    /// How many segments were left by the last sweep.
    swept_len: u32,
    /// The most requests that `sweep_if_halved` has seen queued since it last swept.
    most_waiters: u32,
}

// SAFETY: the order reaches requests and answers only by value, as `Requests` does, and both are
// `Send`.
unsafe impl<Q: Send, A: Send> Send for Order<Q, A> {}

/// Narrows one of the order's two counts. They only decide when to sweep, and together they take
/// one word, because a larger semaphore was slower under contention.
fn narrow(count: usize) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

impl<Q, A> Order<Q, A> {
    pub(super) const fn new() -> Self {
        Self { segments: VecDeque::new(), newcomers: Vec::new(), swept_len: 0, most_waiters: 0 }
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
        // One pass is not enough. While the server walks the registry, a segment in it can be
        // reused, and so come to stand behind a segment that was registered too late for this pass.
        while !list.registry_is_empty() {
            // SAFETY: the caller promises that this order belongs to `requests`, whose list this
            // is.
            unsafe { self.adopt(list, requests.len()) };
        }
        // SAFETY: this order and the list belong to `requests`. Only one of the waiters found is
        // returned, and it borrows `self`, which keeps its segment in the order.
        let mut first_queued = |limit| unsafe { self.first_queued(requests, list, limit) };
        let mut found = first_queued(usize::MAX)?;
        // A slot that was still being filled when the search passed it may have been armed before
        // the slot that was found. So the earlier segments are searched again.
        while let Some(earlier) = first_queued(found.position) {
            found = earlier;
        }
        Some(found.waiter)
    }

    /// Sweeps if half of the requests have gone since the last sweep. So requests that give up
    /// behind one that stays release their memory even if no other joins. There are at most about
    /// two segments for each request, so this costs O(1) for each that has gone.
    ///
    /// # Safety
    ///
    /// As for [`Order::oldest`].
    #[inline]
    pub(super) unsafe fn sweep_if_halved(&mut self, requests: &Requests<Q, A>) {
        if self.segments.len() <= FEW_SEGMENTS {
            return;
        }
        let waiters = requests.len();
        self.most_waiters = self.most_waiters.max(narrow(waiters));
        let is_due =
            2 * waiters <= self.most_waiters as usize || self.segments.len() > 2 * (waiters + 1);
        if let Some(list) = requests.list.get().filter(|_| is_due) {
            // SAFETY: the caller promises that this order belongs to `requests`, whose list this
            // is.
            unsafe { self.sweep(list) };
            self.most_waiters = narrow(waiters);
        }
    }

    /// Finds the first waiter in the first `limit` segments. Releases the spent segments that it
    /// passes.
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
    ) -> Option<Found<'a, Q, A>> {
        let mut position = 0;
        while position < limit {
            let adopted = self.segments.get(position)?;
            // SAFETY: the segment came from this list, so by *Stable* it is alive.
            let segment = unsafe { adopted.segment.as_ref() };
            let state = segment.state();
            if let Some(index) = state.queued().next() {
                return Some(Found { position, waiter: Oldest { requests, segment, index } });
            }
            if state.is_spent() {
                self.segments.remove(position);
                self.shrink();
                // SAFETY: this is the hold that adopting took, and the order no longer has the
                // segment.
                unsafe { list.release(segment, 1) };
                limit -= 1;
            } else {
                position += 1;
            }
        }
        None
    }

    /// Moves the registry's segments into the order. `waiters` is the number of requests that are
    /// queued.
    ///
    /// # Safety
    ///
    /// `list` is the one whose segments this order keeps.
    #[inline(never)]
    unsafe fn adopt(&mut self, list: &List<Payload<Q, A>>, waiters: usize) {
        for segment in list.take_registry() {
            // SAFETY: the registry has just yielded the segment.
            let is_held = unsafe { segment.adopt() };
            if is_held {
                // SAFETY: adopting took a hold, so by *Held* the number is constant.
                let sequence = unsafe { segment.sequence.read() };
                self.newcomers.push(Adopted { sequence, segment: segment.into() });
            }
        }
        self.newcomers.sort_unstable_by_key(|new| new.sequence);
        for new in self.newcomers.drain(..) {
            let position = self.segments.partition_point(|old| old.sequence < new.sequence);
            self.segments.insert(position, new);
        }
        // A sweep is made only once the order has doubled in length, or is at least half spent. So
        // sweeping costs O(1) for each segment adopted.
        self.swept_len = self.swept_len.min(narrow(self.segments.len()));
        if self.segments.len() > 2 * (self.swept_len as usize).min(waiters + 1) {
            // SAFETY: the caller promises that this order keeps the segments of `list`.
            unsafe { self.sweep(list) };
        }
    }

    /// Releases every spent segment. A search does not reach those that stand behind a waiter who
    /// cannot be served.
    ///
    /// # Safety
    ///
    /// As for [`Order::adopt`].
    unsafe fn sweep(&mut self, list: &List<Payload<Q, A>>) {
        self.segments.retain(|adopted| {
            // SAFETY: the segment came from this list, so by *Stable* it is alive.
            let segment = unsafe { adopted.segment.as_ref() };
            let spent = segment.state().is_spent();
            if spent {
                // SAFETY: this is the hold that adopting took, and `retain` now removes the
                // segment.
                unsafe { list.release(segment, 1) };
            }
            !spent
        });
        self.swept_len = narrow(self.segments.len());
        self.shrink();
    }

    /// Frees the capacity that is left over after a peak.
    #[inline]
    fn shrink(&mut self) {
        if let Some(capacity) = smaller_capacity(self.segments.len(), self.segments.capacity()) {
            self.segments.shrink_to(capacity);
            self.newcomers.shrink_to(capacity);
        }
    }
}

/// The waiter at the front of the queue, which may leave at any moment. This borrows the [`Order`],
/// which has a hold on the waiter's segment.
pub(crate) struct Oldest<'a, Q, A> {
    requests: &'a Requests<Q, A>,
    segment: &'a Segment<Payload<Q, A>>,
    index: usize,
}

impl<Q: Copy, A> Oldest<'_, Q, A> {
    #[inline]
    pub(crate) fn request(&self) -> Q {
        // SAFETY: the slot was seen queued under the order's hold, so by *Held* its entry stays.
        let entry = unsafe { self.segment.entry(self.index) };
        // SAFETY: the request was written before the slot was armed, and by *Held* the slot has not
        // been reused. `Q` is `Copy`.
        unsafe { entry.payload.request.read() }
    }

    /// Gives the waiter its answer, and returns the waker to wake.
    ///
    /// Returns `Ok(None)` if the waiter is being polled, and so will find the answer by itself.
    /// Returns the answer as the `Err` if the waiter has left.
    #[inline]
    pub(crate) fn serve(self, answer: A) -> Result<Option<Waker>, A> {
        // SAFETY: the slot was seen queued under the order's hold, so by *Held* its entry stays.
        let entry = unsafe { self.segment.entry(self.index) };
        self.requests.count_served(&entry.payload);
        // SAFETY: there is only one server, and the waiter does not read the cell until it is
        // served.
        unsafe { entry.payload.answer.write(answer) };
        // SAFETY: the slot was seen queued under the order's hold, and has its answer.
        let before = unsafe { self.segment.serve(self.index) };
        if before.is(self.index, SlotState::Gone) {
            // SAFETY: the waiter left unserved, so the server still owns the answer that it wrote.
            return Err(unsafe { entry.payload.answer.read() });
        }
        if !before.is(self.index, SlotState::Armed) {
            return Ok(None);
        }
        // SAFETY: the server took the slot out of `Armed`, so it owns the waker.
        let waker = unsafe { entry.waker.read() };
        Ok(Some(waker))
    }
}
