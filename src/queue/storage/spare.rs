//! Segments that are out of service, and how much of their memory is kept.

use super::segment::Segment;
use super::stack::Stack;
use crate::sync::UpdateIf;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How many spare segments keep their entries. Under loom it is two, so that models exceed it.
const KEPT: usize = if cfg!(latchwork_loom) { 2 } else { 4 };
/// How many do if the usage is steady, beyond twice what the largest round has needed. They serve
/// tasks that outnumber a barrier's parties, and that are polled many rounds after they were woken.
const KEPT_IF_STEADY: usize = 64;

/// How a queue is used, which decides what memory it gives back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Usage {
    /// Every waiter is woken once, and nobody waits again. Waking a segment frees its entries.
    OneShot,
    /// Any number of waiters come and go. A few spare segments keep their entries.
    Varying,
    /// The same parties come back round after round. Enough spare segments keep their entries
    /// that a round allocates nothing.
    Steady,
}

/// The spare segments of one list.
pub(super) struct Spare<P> {
    /// The spare segments that still have their entries.
    with_entries: Stack<P>,
    /// The approximate length of `with_entries`, less the segments that joined it while `made` was
    /// within `most_kept`.
    kept: AtomicUsize,
    /// The limit on `kept`.
    most_kept: AtomicUsize,
    /// How many segments the list has made because none was spare. It is not counted if the usage
    /// is one-shot. Like the two fields above it guards no memory, so it needs no ordering.
    made: AtomicUsize,
    /// The spare segments that were not allowed to keep their entries.
    headers: Stack<P>,
    pub(super) usage: Usage,
}

impl<P> Spare<P> {
    #[inline]
    pub(super) fn new(usage: Usage) -> Self {
        let most_kept = if usage == Usage::Steady { KEPT_IF_STEADY } else { KEPT };
        Self {
            with_entries: Stack::new(),
            kept: AtomicUsize::new(0),
            most_kept: AtomicUsize::new(most_kept),
            made: AtomicUsize::new(0),
            headers: Stack::new(),
            usage,
        }
    }

    /// Notes that a round has used that many segments. If the usage is steady, later ones will too.
    #[inline]
    pub(super) fn note_round(&self, segments: usize) {
        let wanted = KEPT_IF_STEADY + 2 * segments;
        if self.usage == Usage::Steady && self.most_kept.load(Relaxed) < wanted {
            self.most_kept.fetch_max(wanted, Relaxed);
        }
    }

    /// How many segments the list has made beyond its first, or 0 if the usage is one-shot.
    #[inline]
    pub(super) fn made(&self) -> usize {
        self.made.load(Relaxed)
    }

    /// Returns whether one more spare segment may keep its entries, and counts it if need be.
    ///
    /// Counting costs two locked instructions each time that a segment is used. A steady list is
    /// spared them while all its segments together are within the limit. If it outgrows the limit,
    /// the uncounted ones can make it keep up to twice as many.
    #[inline]
    fn make_room(&self) -> bool {
        let most_kept = self.most_kept.load(Relaxed);
        if self.usage == Usage::Steady && self.made() <= most_kept {
            return true;
        }
        let count_one = |kept| (kept < most_kept).then_some(kept + 1);
        self.kept.update_if(Relaxed, Relaxed, count_one).is_ok()
    }

    /// Adds a segment, and frees its entries if enough spare segments have theirs.
    ///
    /// # Safety
    ///
    /// The segment belongs to the same list. The caller has just given up its last hold, and has
    /// acquired the other holders' uses.
    pub(super) unsafe fn push(&self, segment: &Segment<P>) {
        let keeps_entries = self.make_room();
        if keeps_entries {
            // SAFETY: the segment is this list's. It had no other hold, so it lies on no stack, and
            // its last hold passes to this one.
            unsafe { self.with_entries.push(segment, segment) };
            return;
        }
        // SAFETY: only a thread whose hold came from claiming, sealing, skimming or adopting
        // touches the entries. All those holds have been given up, and the caller has acquired
        // their uses.
        unsafe { segment.free_entries() };
        // SAFETY: the segment is this list's and lies on no stack. Its last hold passes to this
        // one.
        unsafe { self.headers.push(segment, segment) };
    }

    /// Takes a spare segment, if possible one that has entries. The holds and `release` are as for
    /// [`Stack::pop`]. If there is none, the caller makes a new one.
    pub(super) fn pop(&self, release: impl Fn(&Segment<P>)) -> Option<&Segment<P>> {
        if let Some(segment) = self.with_entries.pop(&release) {
            // The count is zero already if the segment was not counted.
            let _ = self.kept.update_if(Relaxed, Relaxed, |kept| kept.checked_sub(1));
            return Some(segment);
        }
        let header = self.headers.pop(&release);
        if header.is_none() && self.usage != Usage::OneShot {
            self.made.fetch_add(1, Relaxed);
        }
        header
    }
}
