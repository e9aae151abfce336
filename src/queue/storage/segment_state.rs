//! The one word that describes a segment. From the top bit down:
//!
//! ```text
//!           holds   listed   claimed   queued   ready
//! 64-bit     16       1         5        21      21
//! 32-bit     16       1         3         6       6
//! ```
//!
//! - `holds` is the segment's reference count.
//! - `listed` says that the segment is in the registry.
//! - `claimed` counts the slots that have been handed out.
//! - `queued` and `ready` each have a bit for every slot. A slot's two bits give its [`SlotState`].
//!
//! The functions here only compute new values. `segment/steps.rs` stores them.

/// The number of slots in a segment, which is as many as fit in the word. Under loom it is two, so
/// that a few waiters are enough to make a list grow and reuse its segments.
pub(crate) const SLOTS: usize = if cfg!(latchwork_loom) {
    2
} else if usize::BITS >= 64 {
    21
} else {
    6
};

const _: () = assert!(usize::BITS >= 32, "latchwork needs a word of at least 32 bits");

/// A bit for every slot, in the position of the `ready` field.
const ALL: usize = (1 << SLOTS) - 1;
/// One in the `claimed` field. The bits below it are the slots' states.
const CLAIM: usize = 1 << (2 * SLOTS);
const LISTED: usize = CLAIM * (SLOTS + 1).next_power_of_two();
/// One in the `holds` field.
const HOLD: usize = LISTED << 1;

/// The state of one slot in the slot protocol. Each value has the `queued` and `ready` bits of slot
/// 0, and is shifted left by the index for any other slot.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum SlotState {
    /// The slot has not been claimed, or its waiter is still filling it in.
    Vacant = 1,
    /// A waiter is queued, and the slot owns its waker.
    Armed = 1 << SLOTS | 1,
    /// A waiter is queued, and has taken the waker cell back to change it.
    Swapping = 1 << SLOTS,
    /// The waiter has left or has been taken out. Whoever moved the slot here from `Armed` owns the
    /// waker.
    Gone = 0,
}

/// Both bits of slot 0.
const SLOT_MASK: usize = SlotState::Armed as usize;

/// A set of slots, which iterates over their indices, oldest first.
#[derive(Clone, Copy)]
pub(crate) struct SlotSet(usize);

impl SlotSet {
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }
}

impl Iterator for SlotSet {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let index = self.0.trailing_zeros() as usize;
        // The subtraction fails if the set is empty. Otherwise the `&` clears the lowest bit.
        let one_less = self.0.checked_sub(1)?;
        self.0 &= one_less;
        Some(index)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SegmentState(pub(in crate::queue) usize);

impl SegmentState {
    /// The state of a segment that is in service, has no slot claimed, and has the tail's hold.
    pub(crate) const EMPTY: Self = Self(HOLD | LISTED | ALL);
    /// One hold, as a difference between states.
    pub(crate) const ONE_HOLD: usize = HOLD;
    /// The limit on holds. It is half of what the field can hold, so that racing increments cannot
    /// wrap the field before one of them notices.
    pub(crate) const MAX_HOLDS: usize = usize::MAX / HOLD / 2;

    /// Whether the slot at `index` is in the state `slot`.
    #[inline]
    pub(crate) fn is(self, index: usize, slot: SlotState) -> bool {
        (self.0 >> index) & SLOT_MASK == slot as usize
    }

    /// This state with the slot at `index` set to `slot`.
    #[inline]
    pub(crate) fn with(self, index: usize, slot: SlotState) -> Self {
        let rest = self.0 & !(SLOT_MASK << index);
        Self(rest | (slot as usize) << index)
    }

    /// This state with the slot at `index` moved to `to`, or `None` if that slot is not in `from`.
    #[inline]
    pub(crate) fn shifted(self, index: usize, from: SlotState, to: SlotState) -> Option<Self> {
        self.is(index, from).then(|| self.with(index, to))
    }

    /// What takes a slot from `Vacant` to `Armed`, as a difference between states.
    #[inline]
    pub(crate) fn arming(index: usize) -> usize {
        (SlotState::Armed as usize - SlotState::Vacant as usize) << index
    }

    /// The slots that are `Armed` or `Swapping`.
    #[inline]
    pub(crate) fn queued(self) -> SlotSet {
        SlotSet((self.0 >> SLOTS) & ALL)
    }

    #[inline]
    pub(crate) fn armed(self) -> SlotSet {
        SlotSet(self.queued().0 & self.0)
    }

    /// Whether a waiter may be writing its cell: a slot is claimed and `Vacant`, or is `Swapping`.
    #[inline]
    pub(crate) fn has_writer(self) -> bool {
        // `Vacant` and `Swapping` are the states whose two bits differ.
        let vacant_or_swapping = self.queued().0 ^ self.0;
        let claimed = (1 << self.claimed()) - 1;
        vacant_or_swapping & claimed != 0
    }

    /// Whether every slot is `Gone`.
    #[inline]
    pub(crate) fn is_spent(self) -> bool {
        self.0 % CLAIM == 0
    }

    /// How many slots have been handed out, which is the index of the next.
    #[inline]
    pub(crate) fn claimed(self) -> usize {
        self.0 % LISTED / CLAIM
    }

    #[inline]
    pub(crate) fn is_full(self) -> bool {
        self.claimed() == SLOTS
    }

    /// This state with the next slot handed out, and with a hold for that slot.
    #[inline]
    pub(crate) fn with_claim(self) -> Self {
        Self(self.0 + CLAIM + HOLD)
    }

    /// This state listed, with every slot `Vacant` and slot 0 handed out. The holds stay as they
    /// are.
    #[inline]
    pub(crate) fn reopened(self) -> Self {
        Self(self.0 & !(LISTED - 1) | LISTED | CLAIM | ALL)
    }

    /// This state with every slot `Gone` and none left to hand out. The holds and `listed` stay as
    /// they are.
    #[inline]
    pub(crate) fn closed(self) -> Self {
        Self(self.0 & !(LISTED - 1) | (SLOTS * CLAIM))
    }

    /// This state with every queued slot `Gone`. The other slots stay as they are.
    #[inline]
    pub(crate) fn without_queued(self) -> Self {
        Self(self.0 & !(self.queued().0 * SLOT_MASK))
    }

    /// Whether the segment is in the registry, or has been taken from there and not yet sealed or
    /// adopted.
    #[inline]
    pub(crate) fn is_listed(self) -> bool {
        self.0 & LISTED != 0
    }

    #[inline]
    pub(crate) fn unlisted(self) -> Self {
        Self(self.0 & !LISTED)
    }

    #[inline]
    pub(crate) fn holds(self) -> usize {
        self.0 / HOLD
    }

    #[inline]
    pub(crate) fn with_hold_if(self, wanted: bool) -> Self {
        Self(self.0 + usize::from(wanted) * HOLD)
    }

    /// This state with `holds` fewer holds. If those are all that it has, one of them stays, and
    /// passes to the stack of spare segments.
    #[inline]
    pub(crate) fn released(self, holds: usize) -> Self {
        let kept = usize::from(self.holds() == holds);
        Self(self.0 - (holds - kept) * HOLD)
    }
}
