//! The one word that describes a segment. From the top bit down:
//!
//! ```text
//!           holds   listed   claimed   queued   ready
//! 64-bit     16       1         5        21      21
//! 32-bit     16       1         3         6       6
//! ```
//!
//! `queued` and `ready` have a bit for each slot, and together give its [`SlotState`].

/// Slots in a segment: as many as fit. Two under loom, so that a few waiters reach growth and
/// reuse.
pub(crate) const SLOTS: usize = if cfg!(latchwork_loom) {
    2
} else if usize::BITS >= 64 {
    21
} else {
    6
};

const _: () = assert!(usize::BITS >= 32, "latchwork needs a word of at least 32 bits");

const ALL: usize = (1 << SLOTS) - 1;
const CLAIM: usize = 1 << (2 * SLOTS);
const LISTED: usize = CLAIM * (SLOTS + 1).next_power_of_two();
const HOLD: usize = LISTED << 1;

/// The state of one slot in the slot protocol.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum SlotState {
    /// Not yet claimed, or its waiter is still filling it in.
    Vacant = 1,
    /// A waiter is queued, and the slot owns its waker.
    Armed = 1 << SLOTS | 1,
    /// A waiter is queued, and has taken the waker cell back to change it.
    Swapping = 1 << SLOTS,
    /// Left or served. Whoever brought it here from `Armed` owns the waker.
    Gone = 0,
}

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
        self.0 &= self.0.checked_sub(1)?;
        Some(index)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SegmentState(pub(in crate::queue) usize);

impl SegmentState {
    /// In service with no slot claimed, and with the tail's hold.
    pub(crate) const EMPTY: Self = Self(HOLD | LISTED | ALL);
    /// One hold, as a difference between states.
    pub(crate) const ONE_HOLD: usize = HOLD;
    /// Half of the field, so that racing increments cannot wrap it before one of them notices.
    pub(crate) const MAX_HOLDS: usize = usize::MAX / HOLD / 2;

    #[inline]
    pub(crate) fn is(self, index: usize, slot: SlotState) -> bool {
        (self.0 >> index) & SlotState::Armed as usize == slot as usize
    }

    #[inline]
    pub(crate) fn with(self, index: usize, slot: SlotState) -> Self {
        Self(self.0 & !((SlotState::Armed as usize) << index) | (slot as usize) << index)
    }

    /// With the slot moved to `to`, if it is in `from`.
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
        (self.queued().0 ^ self.0) & ((1 << self.claimed()) - 1) != 0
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

    /// With the next slot handed out, and held.
    #[inline]
    pub(crate) fn with_claim(self) -> Self {
        Self(self.0 + CLAIM + HOLD)
    }

    /// Listed, with every slot `Vacant` and slot 0 handed out. The holds stay as they are.
    #[inline]
    pub(crate) fn reopened(self) -> Self {
        Self(self.0 & !(LISTED - 1) | LISTED | CLAIM | ALL)
    }

    /// With every slot `Gone` and none left to hand out.
    #[inline]
    pub(crate) fn closed(self) -> Self {
        Self(self.0 & !(LISTED - 1) | (SLOTS * CLAIM))
    }

    /// Whether the segment is in the registry, or in a chain taken from it and not yet visited.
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

    /// With that many holds fewer. The last one stays: it passes to the spare segments.
    #[inline]
    pub(crate) fn released(self, holds: usize) -> Self {
        Self(self.0 - (holds - usize::from(self.holds() == holds)) * HOLD)
    }
}
