//! A wait list: two inline slots, and behind them a list that is made when they do not suffice.

use crate::cell::LazyBox;
use crate::queue::storage::{
    AnySlot, CountWord, Handle, InlineSlots, InlineWakers, List, SegmentSlot, Usage,
};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::const_fn;
use crate::unwind::Panics;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

/// It is woken in one of two ways, which do not mix: once, by counting down to zero, or any number
/// of times, by [`WaitList::wake_all`].
pub(crate) struct WaitList {
    inline: InlineSlots,
    list: LazyBox<List<()>>,
}

// No waker runs while a slot or the list is between two states.
impl UnwindSafe for WaitList {}
impl RefUnwindSafe for WaitList {}

/// A count-down that took something off the count. Dropping it would leave the waiters asleep.
#[must_use]
pub(crate) struct CountedDown<'a> {
    waiters: &'a WaitList,
    before: CountWord,
    opened: bool,
}

impl CountedDown<'_> {
    /// Whether this is the one that reached zero.
    #[inline]
    pub(crate) fn opened(&self) -> bool {
        self.opened
    }

    /// Whether [`WaitList::extend`] may have been called.
    #[inline]
    pub(crate) fn is_extended(&self) -> bool {
        self.before.is_extended()
    }

    /// Whether there is no waiter to wake, and [`WaitList::extend`] has not been called.
    #[inline]
    pub(crate) fn concerns_nobody(&self) -> bool {
        if self.opened { !self.before.may_have_waiters() } else { !self.is_extended() }
    }

    /// Wakes every waiter, oldest first, if this count-down reached zero.
    #[inline]
    pub(crate) fn wake(self, panics: &mut Panics) {
        if self.opened {
            // SAFETY: the count reaches zero once, and this call uses up the proof of it.
            let inline = unsafe { self.waiters.inline.take_opened(self.before) };
            self.waiters.wake(inline, self.before, panics);
        }
    }
}

impl WaitList {
    pub(crate) const MAX_COUNT: usize = isize::MAX as usize / CountWord::ONE;

    const_fn! {
        /// `count` is at most [`WaitList::MAX_COUNT`].
        #[inline]
        pub(crate) const fn new(count: usize) -> Self {
            Self { inline: InlineSlots::new(count), list: LazyBox::new() }
        }
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.word().count()
    }

    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.word().is_open()
    }

    #[inline]
    fn word(&self) -> CountWord {
        // Pairs with every count-down: they are all read-modify-writes of this word.
        CountWord(self.inline.word().load(Acquire))
    }

    /// Takes one off the count, unless it is zero. Wait-free.
    #[inline]
    pub(crate) fn count_down(&self) -> Option<CountedDown<'_>> {
        // Releases the caller's work to `word`. Acquires the inline wakers and the list.
        let before = CountWord(self.inline.word().fetch_sub(CountWord::ONE, AcqRel));
        if before.is_open() {
            self.inline.word().fetch_add(CountWord::ONE, Relaxed);
            return None;
        }
        Some(CountedDown { waiters: self, before, opened: before.count() == 1 })
    }

    /// Takes up to `n` off the count. `None` if that is nothing.
    pub(crate) fn count_down_by(&self, n: usize) -> Option<CountedDown<'_>> {
        let lower = |word| match n.min(CountWord(word).count()) {
            0 => None,
            taken => Some(word - taken * CountWord::ONE),
        };
        // Ordered as `count_down` is.
        let before = CountWord(self.inline.word().fetch_update(AcqRel, Relaxed, lower).ok()?);
        Some(CountedDown { waiters: self, before, opened: before.count() <= n })
    }

    /// Makes every later count-down say that it [is extended](CountedDown::is_extended).
    #[cfg(feature = "progress")]
    pub(crate) fn extend(&self) {
        // Releases to those count-downs whatever they should then look at.
        self.inline.word().fetch_or(CountWord::EXTENDED, crate::sync::atomic::Ordering::Release);
    }

    /// Wakes every waiter, oldest first, for an owner that keeps its signal elsewhere.
    #[inline]
    pub(crate) fn wake_all(&self, panics: &mut Panics) {
        let (inline, before) = self.inline.take_all();
        self.wake(inline, before, panics);
    }

    #[inline(always)]
    fn wake(&self, inline: InlineWakers, before: CountWord, panics: &mut Panics) {
        match before.is_extended().then(|| self.list.get()).flatten() {
            Some(list) => list.wake_all(inline, panics),
            None => inline.for_each(|waker| panics.wake(waker)),
        }
    }

    /// Delivers the wake-ups that an opener has not reached yet, if there are any.
    #[inline]
    pub(super) fn help(&self) {
        if let Some(list) = self.list.get() {
            list.help();
        }
    }

    /// Stores `waker` behind every waiter that has joined so far. An opener that comes later finds
    /// it. The signal of one that came earlier is visible when this returns, and if that has opened
    /// the latch, the waker may come back.
    ///
    /// # Safety
    ///
    /// `self` must be alive, and must not have moved, whenever the handle is used.
    #[inline(always)]
    pub(super) unsafe fn join(&self, waker: Waker, usage: Usage) -> Result<Handle<AnySlot>, Waker> {
        // SAFETY: the caller's, and the slot has just been claimed.
        unsafe {
            match self.inline.claim() {
                Some(slot) => Handle::arm(AnySlot::Inline(slot), waker),
                None => Ok(self.join_list(waker, usage)),
            }
        }
    }

    /// # Safety
    ///
    /// As for [`WaitList::join`].
    #[inline(always)]
    unsafe fn join_list(&self, mut waker: Waker, usage: Usage) -> Handle<AnySlot> {
        let list = List::get_or_create(&self.list, usage);
        self.inline.overflow();
        loop {
            // SAFETY: the list lives as long as `self`, and the slot has just been claimed.
            match unsafe { Handle::arm(AnySlot::Segment(SegmentSlot::claim(list)), waker) } {
                Ok(handle) => return handle,
                Err(refused) => waker = refused,
            }
        }
    }
}
