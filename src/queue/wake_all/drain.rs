//! Waking everyone in a list, oldest first, with help from those already woken.
//!
//! The opener seals every segment in the registry, sorts those that had wakers, and lays them on
//! the `due` stack. It does all of that before it runs any waker. Then it pops and wakes one
//! segment at a time, and so does any waiter that has been woken. So an opener that stalls inside a
//! waker holds back less than a segment's worth of waiters.
//!
//! Sealing wastes a segment's unused slots, and each woken waiter keeps its segment until it is
//! polled or dropped. So rounds of one slow waiter each would take a whole segment each. Once a
//! list that is woken again and again has grown, and only one segment with room is in its registry,
//! the opener skims that segment instead.

use super::chain::Chain;
use crate::queue::storage::{InlineWakers, List, SLOTS, Segment, SegmentState, Usage};
use crate::unwind::Panics;

/// A list is skimmed once it has this many segments. Rounds whose waiters are prompt need fewer,
/// and sealing has them allocate those in their first rounds. Under loom it is one, so that models
/// skim.
const SEGMENTS_BEFORE_SKIMMING: usize = if cfg!(latchwork_loom) { 1 } else { 8 };

/// A segment that has been popped from the `due` stack.
struct Popped<'l> {
    segment: &'l Segment<()>,
    /// How many holds came with the segment. The seal's hold is one of them.
    holds: usize,
}

impl List<()> {
    /// Wakes `inline`, and then every waiter in the list.
    pub(super) fn wake_all(&self, inline: InlineWakers, panics: &mut Panics) {
        let mut segments = self.take_registry().peekable();
        let first = segments.next();
        let only = first.filter(|_| segments.peek().is_none());
        if let Some(only) = only.filter(|only| self.should_skim(only, &inline)) {
            // SAFETY: the segment has just been taken from this list's registry.
            return unsafe { self.skim_and_wake(only, inline, panics) };
        }
        // SAFETY: as above, for each of the segments.
        let chain = unsafe { Chain::seal(first.into_iter().chain(segments)) };
        // SAFETY: the chain has been made of this list's segments.
        unsafe { self.wake_chain(chain, inline, panics) };
    }

    /// Whether to skim the registry's only segment. No other thread can help to wake its waiters or
    /// the inline ones, so together they must be few enough.
    #[inline]
    fn should_skim(&self, segment: &Segment<()>, inline: &InlineWakers) -> bool {
        if self.usage() == Usage::OneShot || self.segments() < SEGMENTS_BEFORE_SKIMMING {
            return false;
        }
        let state = segment.state();
        !state.is_full() && inline.len() + state.queued().len() <= SLOTS
    }

    /// Wakes `inline`, and then the waiters of `segment`, which stays open to later ones.
    ///
    /// # Safety
    ///
    /// The caller has taken the segment from this list's registry, and has done nothing with it.
    unsafe fn skim_and_wake(
        &self,
        segment: &Segment<()>,
        inline: InlineWakers,
        panics: &mut Panics,
    ) {
        // The segment goes back first. So a later opener that has missed it in the registry has
        // given its signal before the skim, which then takes that opener's waiters too.
        // SAFETY: the caller has taken the segment, and has not sealed it.
        unsafe { self.register(segment) };
        // SAFETY: the waiters of a wait list expect no answer.
        let before = unsafe { segment.skim() };
        self.nesting.run(&no_deferred_work, || {
            inline.for_each(|waker| panics.wake(waker));
            if before.armed().is_empty() {
                return;
            }
            // SAFETY: the skim returned this state, and took a hold.
            unsafe { wake_taken(segment, before, panics) };
            // SAFETY: this is the skim's hold, on a segment of this list.
            unsafe { self.release(segment, 1) };
        });
    }

    /// Wakes `inline`, and then the waiters of `chain`.
    ///
    /// # Safety
    ///
    /// The chain's segments are this list's.
    #[inline]
    unsafe fn wake_chain(
        &self,
        chain: Option<Chain<'_>>,
        inline: InlineWakers,
        panics: &mut Panics,
    ) {
        // The segment that this thread will wake without putting it on the `due` stack.
        let mut kept = None;
        // How many segments this call has put on that stack.
        let mut pushed = 0;
        if let Some(chain) = chain {
            self.note_round(chain.len());
            // SAFETY: the cell belongs to the owner of the seal's hold, which is the chain.
            let oldest = unsafe { chain.first().sealed.read() };
            // Keeping the oldest segment saves a push and a pop. But no other thread can wake its
            // waiters or the inline ones, so together they must be few enough.
            let held_back = inline.len() + oldest.armed().len();
            if held_back <= SLOTS {
                kept = Some(chain.first());
            }
            let kept_len = usize::from(kept.is_some());
            if let Some(top) = chain.segments().nth(kept_len) {
                // SAFETY: the rest of the chain is of this list, is linked through `below`, and
                // lies on no stack. Its holds pass to the stack.
                unsafe { self.due.push(top, chain.last()) };
                pushed = chain.len() - kept_len;
            }
        }
        // Inside another wake loop, this call pops no more segments than it pushed. Otherwise the
        // loops would nest once for each segment that the outer loop has left.
        let limit = if pushed == 0 || !self.nesting.may_help() { pushed } else { usize::MAX };
        self.nesting.run(&no_deferred_work, || {
            inline.for_each(|waker| panics.wake(waker));
            if let Some(segment) = kept {
                // SAFETY: the segment is this list's, and this thread kept the seal's hold on it.
                unsafe { self.wake_segment(segment, 1, panics) };
            }
            self.wake_due(limit, panics);
        });
    }

    /// Delivers the wake-ups that an opener has not reached yet.
    #[cold]
    pub(super) fn help(&self) {
        if self.nesting.may_help() {
            let mut panics = Panics::default();
            self.nesting.run(&no_deferred_work, || self.wake_due(usize::MAX, &mut panics));
            panics.resume();
        }
    }

    /// Pops and wakes segments until none is due, or until it has woken `limit` of them.
    fn wake_due(&self, limit: usize, panics: &mut Panics) {
        for _ in 0..limit {
            let Some(Popped { segment, holds }) = self.pop_due() else {
                return;
            };
            // SAFETY: the segment is this list's, and the pop gave this thread these holds. The one
            // that the stack had is the seal's.
            unsafe { self.wake_segment(segment, holds, panics) };
        }
    }

    #[inline]
    fn pop_due(&self) -> Option<Popped<'_>> {
        if self.usage() == Usage::OneShot {
            // SAFETY: a one-shot list never gives up a seal's hold, so by *Held* no segment is due
            // twice.
            let segment = unsafe { self.due.pop_once() }?;
            return Some(Popped { segment, holds: 1 });
        }
        // SAFETY: `pop` calls this only to give up a hold that it took on a segment of this list.
        let release = |segment: &Segment<()>| unsafe { self.release(segment, 1) };
        let segment = self.due.pop(release)?;
        Some(Popped { segment, holds: 2 })
    }

    /// Wakes the waiters that sealing took out of `segment`, oldest first.
    ///
    /// # Safety
    ///
    /// The segment is this list's. The caller hands over `holds` holds, of which one is the seal's.
    unsafe fn wake_segment(&self, segment: &Segment<()>, holds: usize, panics: &mut Panics) {
        // SAFETY: the cell belongs to the owner of the seal's hold.
        let before = unsafe { segment.sealed.read() };
        // SAFETY: the seal returned this state, and its hold lasts until the end of this function.
        unsafe { wake_taken(segment, before, panics) };
        if self.usage() != Usage::OneShot {
            // SAFETY: the caller handed over these holds, and none of them is for a slot.
            unsafe { self.release(segment, holds) };
        } else if !before.has_writer() {
            // SAFETY: the seal acquired every earlier write, and after it no slot can be claimed or
            // disarmed. The seal's hold is never given up, so the segment is never reopened.
            unsafe { segment.free_entries() };
        }
    }
}

/// Wakes the waiters that were armed in the state `before`, oldest first.
///
/// # Safety
///
/// A seal or a skim of `segment` returned that state, and the caller has the hold that it took.
/// This is the only call for that step.
#[inline]
unsafe fn wake_taken(segment: &Segment<()>, before: SegmentState, panics: &mut Panics) {
    for index in before.armed() {
        // SAFETY: the slot was in use, and by *Held* the caller's hold keeps its entry.
        let entry = unsafe { segment.entry(index) };
        // SAFETY: the step took this slot out of `Armed`, so the caller owns its waker. By *Held*
        // the slot has not been reused.
        let waker = unsafe { entry.waker.read() };
        panics.wake(waker);
    }
}

/// The deferred work of a wait list's wake loop. There is none, because nothing that uses a wait
/// list calls `Nesting::defer`.
fn no_deferred_work() {}
