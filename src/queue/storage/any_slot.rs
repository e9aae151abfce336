//! A slot of either kind, as a wait list hands them out.

use super::inline::InlineSlot;
use super::segment_slot::SegmentSlot;
use super::slot::Slot;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

pub(crate) enum AnySlot {
    Inline(InlineSlot),
    Segment(SegmentSlot<()>),
}

// SAFETY: a slot gives access to a `Waker`, which is `Send`, and to atomics.
unsafe impl Send for AnySlot {}
// SAFETY: a handle takes no step that writes a cell through a shared reference to itself.
unsafe impl Sync for AnySlot {}
impl UnwindSafe for AnySlot {}
impl RefUnwindSafe for AnySlot {}

macro_rules! on_either {
    ($any:expr, $slot:ident => $step:expr) => {
        match $any {
            AnySlot::Inline($slot) => $step,
            AnySlot::Segment($slot) => $step,
        }
    };
}

// SAFETY: each step is that of a slot which follows the protocol.
unsafe impl Slot for AnySlot {
    #[inline(always)]
    unsafe fn write(&self, waker: Waker) {
        // SAFETY: the caller's.
        unsafe { on_either!(self, slot => slot.write(waker)) }
    }

    #[inline(always)]
    fn arm(&self) -> bool {
        on_either!(self, slot => slot.arm())
    }

    fn disarm(&self) -> bool {
        on_either!(self, slot => slot.disarm())
    }

    fn rearm(&self) -> bool {
        on_either!(self, slot => slot.rearm())
    }

    #[inline(always)]
    fn is_taken(&self) -> bool {
        on_either!(self, slot => slot.is_taken())
    }

    #[inline(always)]
    fn leave(self) -> Result<(), Self> {
        match self {
            Self::Inline(slot) => slot.leave().map_err(Self::Inline),
            Self::Segment(slot) => slot.leave().map_err(Self::Segment),
        }
    }

    #[inline(always)]
    fn release(self) {
        on_either!(self, slot => slot.release())
    }
}
