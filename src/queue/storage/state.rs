//! The one word that describes a segment. From the top bit down:
//!
//! ```text
//!           holds   listed   claimed   queued   ready
//! 64-bit     18       1         5        20      20
//! 32-bit     16       1         3         6       6
//! ```
//!
//! `queued` and `ready` have a bit for each slot, and together give its [`Slot`] state.

/// Slots in a segment. Two under loom, so that a few waiters reach growth and reuse.
pub(in crate::queue) const SLOTS: usize = if cfg!(latchwork_loom) {
    2
} else if usize::BITS >= 64 {
    20
} else {
    6
};

const _: () = assert!(usize::BITS >= 32, "latchwork needs a word of at least 32 bits");

const ALL: usize = (1 << SLOTS) - 1;
const CLAIM: usize = 1 << (2 * SLOTS);
const LISTED: usize = CLAIM * (SLOTS + 1).next_power_of_two();
const HOLD: usize = LISTED << 1;

/// The state of one slot. It runs `Vacant`, `Armed` (to `Swapping` and back), `Gone`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(in crate::queue) enum Slot {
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
pub(in crate::queue) struct SlotSet(usize);

impl SlotSet {
    #[inline]
    pub(in crate::queue) fn only(index: usize) -> Self {
        Self(1 << index)
    }

    #[inline]
    pub(in crate::queue) fn is_empty(self) -> bool {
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
pub(in crate::queue) struct State(pub(in crate::queue) usize);

impl State {
    /// Out of service, with one hold.
    pub(in crate::queue) const SPARE: Self = Self(HOLD + SLOTS * CLAIM);
    /// One hold, as a difference between states.
    pub(in crate::queue) const ONE_HOLD: usize = HOLD;
    /// Half of the field, so that racing increments cannot wrap it before one of them notices.
    pub(in crate::queue) const MAX_HOLDS: usize = usize::MAX / HOLD / 2;

    #[inline]
    pub(in crate::queue) fn is(self, index: usize, slot: Slot) -> bool {
        (self.0 >> index) & Slot::Armed as usize == slot as usize
    }

    #[inline]
    pub(in crate::queue) fn with(self, index: usize, slot: Slot) -> Self {
        Self(self.0 & !((Slot::Armed as usize) << index) | (slot as usize) << index)
    }

    /// With these slots `Gone`.
    #[inline]
    pub(in crate::queue) fn without(self, slots: SlotSet) -> Self {
        Self(self.0 & !(slots.0 * Slot::Armed as usize))
    }

    /// What takes a slot from `Vacant` to `Armed`, as a difference between states.
    #[inline]
    pub(in crate::queue) fn arming(index: usize) -> usize {
        (Slot::Armed as usize - Slot::Vacant as usize) << index
    }

    /// The slots that are `Armed` or `Swapping`.
    #[inline]
    pub(in crate::queue) fn queued(self) -> SlotSet {
        SlotSet((self.0 >> SLOTS) & ALL)
    }

    #[inline]
    pub(in crate::queue) fn armed(self) -> SlotSet {
        SlotSet(self.queued().0 & self.0)
    }

    /// Whether every slot is `Gone`.
    #[inline]
    pub(in crate::queue) fn is_spent(self) -> bool {
        self.0 % CLAIM == 0
    }

    /// How many slots have been handed out, which is the index of the next.
    #[inline]
    pub(in crate::queue) fn claimed(self) -> usize {
        self.0 % LISTED / CLAIM
    }

    #[inline]
    pub(in crate::queue) fn is_full(self) -> bool {
        self.claimed() == SLOTS
    }

    /// With the next slot handed out, and held.
    #[inline]
    pub(in crate::queue) fn with_claim(self) -> Self {
        Self(self.0 + CLAIM + HOLD)
    }

    /// Listed, with every slot `Vacant` and none handed out.
    #[inline]
    pub(in crate::queue) fn opened(self) -> Self {
        Self(self.0 & !(LISTED - 1) | LISTED | ALL)
    }

    /// With every slot `Gone` and none left to hand out.
    #[inline]
    pub(in crate::queue) fn closed(self) -> Self {
        Self(self.0 & !(LISTED - 1) | (SLOTS * CLAIM))
    }

    /// Whether the segment is on the registry, or in a chain taken from it and not yet visited.
    #[inline]
    pub(in crate::queue) fn is_listed(self) -> bool {
        self.0 & LISTED != 0
    }

    #[inline]
    pub(in crate::queue) fn unlisted(self) -> Self {
        Self(self.0 & !LISTED)
    }

    #[inline]
    pub(in crate::queue) fn holds(self) -> usize {
        self.0 / HOLD
    }

    #[inline]
    pub(in crate::queue) fn with_hold_if(self, wanted: bool) -> Self {
        Self(self.0 + usize::from(wanted) * HOLD)
    }

    /// With one hold fewer. The last one stays: it passes to the stack of spare segments.
    #[inline]
    pub(in crate::queue) fn released(self) -> Self {
        Self(self.0 - usize::from(self.holds() > 1) * HOLD)
    }
}
