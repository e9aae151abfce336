//! A wait list: two inline slots, and behind them a list of segments that is allocated when those
//! two are not enough.

use crate::cell::LazyBox;
use crate::progress::Observers;
use crate::queue::storage::{
    CountWord, Handle, InlineSlots, InlineWakers, List, TakenWakers, Usage,
};
use crate::sync::atomic::Ordering::{AcqRel, Relaxed};
use crate::sync::{UpdateIf, const_fn};
use crate::unwind::Panics;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::task::Waker;

/// Waiters that are all woken together.
///
/// A wait list is used in one of two ways, which must not be mixed. A latch wakes it once, by
/// counting down to zero. The other primitives wake it any number of times, with
/// [`WaitList::wake_all`].
pub(crate) struct WaitList {
    inline: InlineSlots,
    list: LazyBox<List<()>>,
}

// No waker runs while a slot or the list is between two states.
impl UnwindSafe for WaitList {}
impl RefUnwindSafe for WaitList {}

impl WaitList {
    pub(crate) const MAX_COUNT: usize = CountWord::MAX_COUNT;

    const_fn! {
        /// Panics if `count` is above [`WaitList::MAX_COUNT`].
        #[inline]
        pub(crate) const fn new(count: usize) -> Self {
            Self { inline: InlineSlots::new(count), list: LazyBox::new() }
        }
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.inline.load().count()
    }

    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.inline.load().is_open()
    }

    /// Takes one off the count, unless the count is zero. Returns `true` if that opened the latch.
    #[inline]
    pub(crate) fn count_down(&self, observers: &Observers) -> bool {
        // SAFETY: the updates below leave the `ARMED` bits alone. The second adds back only what
        // the first took below zero, so an open latch never looks closed.
        let word = unsafe { self.inline.word() };
        // Releases the caller's work to `InlineSlots::load`. Acquires the inline wakers and the
        // list.
        let before = CountWord(word.fetch_sub(CountWord::ONE, AcqRel));
        if before.is_open() {
            word.fetch_add(CountWord::ONE, Relaxed);
            return false;
        }
        // SAFETY: the latch was not open, and the `AcqRel` update above took one off its count.
        unsafe { self.announce(before, 1, observers) }
    }

    /// Takes up to `amount` off the count. Returns `true` if that opened the latch.
    pub(crate) fn count_down_by(&self, amount: usize, observers: &Observers) -> bool {
        let lower = |word| match amount.min(CountWord(word).count()) {
            0 => None,
            taken => Some(word - taken * CountWord::ONE),
        };
        // SAFETY: the update below only lowers the count, and leaves the `ARMED` bits alone.
        let word = unsafe { self.inline.word() };
        // Releases and acquires the same things as the update in `count_down`.
        let Ok(before) = word.update_if(AcqRel, Relaxed, lower) else {
            return false;
        };
        // SAFETY: the update succeeded, so the latch was not open. It took `amount` off the count,
        // or all that was left.
        unsafe { self.announce(CountWord(before), amount, observers) }
    }

    /// Follows a count-down: wakes the waiters if it opened the latch, and notifies any observers.
    /// Returns `true` if it opened the latch.
    ///
    /// # Safety
    ///
    /// `before` is the word of a latch that was not open, as returned by an `Acquire` update that
    /// took up to `amount` off its count. This is the only call for that update.
    #[inline]
    unsafe fn announce(&self, before: CountWord, amount: usize, observers: &Observers) -> bool {
        let opened = before.count() <= amount;
        if opened && before.may_have_waiters() {
            // SAFETY: the caller's update opened the latch, and this is the only call for it.
            unsafe { self.open(before, observers) };
        } else if before.is_extended() {
            observers.notify();
        }
        opened
    }

    /// Wakes every waiter, oldest first, and then the observers.
    ///
    /// # Safety
    ///
    /// As for [`InlineSlots::take_opened`].
    #[inline(never)]
    unsafe fn open(&self, before: CountWord, observers: &Observers) {
        let mut panics = Panics::default();
        // SAFETY: the caller promises that `before` comes from the update that opened the latch,
        // and that this is the only call for it.
        let inline = unsafe { self.inline.take_opened(before) };
        self.wake(inline, before, &mut panics);
        if before.is_extended() {
            observers.notify();
        }
        panics.resume();
    }

    cfg_progress! {
        /// Makes every later count-down notify the observers.
        pub(crate) fn extend(&self) {
            // SAFETY: the update below sets `EXTENDED`, and changes neither the count nor an
            // `ARMED` bit.
            let word = unsafe { self.inline.word() };
            // Releases the observer's subscription to the later count-downs.
            word.fetch_or(CountWord::EXTENDED, crate::sync::atomic::Ordering::Release);
        }
    }

    /// Wakes every waiter, oldest first. This is for a primitive that keeps its signal in a word of
    /// its own.
    #[inline]
    pub(crate) fn wake_all(&self, panics: &mut Panics) {
        let TakenWakers { wakers, before } = self.inline.take_all();
        self.wake(wakers, before, panics);
    }

    /// Wakes `inline`, and then the list of segments if the word `before` says to look for one.
    #[inline(always)]
    fn wake(&self, inline: InlineWakers, before: CountWord, panics: &mut Panics) {
        let list = if before.is_extended() { self.list.get() } else { None };
        match list {
            Some(list) => list.wake_all(inline, panics),
            None => inline.for_each(|waker| panics.wake(waker)),
        }
    }

    /// Delivers the wake-ups that an opener has not reached yet, if there are any.
    #[inline]
    pub(super) fn help(&self) {
        let Some(list) = self.list.get() else {
            return;
        };
        if !list.due.is_empty() {
            list.help();
        }
    }

    /// Stores `waker` behind every waiter that has joined so far.
    ///
    /// An opener that comes later finds the waker. If an opener came earlier, its signal is visible
    /// when this returns. If that opener has opened the latch, the waker may be given back as the
    /// `Err`.
    ///
    /// # Safety
    ///
    /// `self` must be alive, and must not have moved, whenever the handle is used.
    #[inline(always)]
    pub(super) unsafe fn join(&self, waker: Waker, usage: Usage) -> Result<Handle<()>, Waker> {
        if let Some(index) = self.inline.claim() {
            // SAFETY: the slot has just been claimed, and the caller keeps `self` alive and in
            // place for the handle.
            return unsafe { Handle::inline(&self.inline, index, waker) };
        }
        let list = List::get_or_create(&self.list, usage);
        self.inline.overflow();
        // SAFETY: the list lives as long as `self`, which the caller keeps alive for the handle.
        Ok(unsafe { Handle::join(list, waker, |()| ()) })
    }
}
