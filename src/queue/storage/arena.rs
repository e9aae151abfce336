//! Room for values that keep their address until they are all dropped together.
//!
//! A list keeps its segments' headers here. The values lie in *chunks*, so most of them need no
//! allocation of their own. Adding a value is lock-free.

use crate::cell::RawCell;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicUsize};
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::{iter, ptr};

/// How many values the first chunk has room for. Under loom it is two, so that models fill a chunk.
const FEWEST_PLACES: usize = if cfg!(latchwork_loom) { 2 } else { 8 };
/// Each chunk has twice the room of the one before, up to this.
const MOST_PLACES: usize = 256;

/// Each place that has been claimed has a value by the time that [`Arena::add`] returns.
struct Chunk<T> {
    places: Box<[RawCell<T>]>,
    /// How many places have been claimed. Threads that find the chunk full count too.
    claimed: AtomicUsize,
    /// The chunk that was the newest before this one, or null.
    older: *mut Self,
    #[cfg(latchwork_loom)]
    _leak_check: loom::alloc::Track<()>,
}

impl<T> Chunk<T> {
    /// Makes a chunk whose first place has been claimed for the caller.
    fn new(places: usize, older: *mut Self) -> Self {
        Self {
            places: iter::repeat_with(RawCell::empty).take(places).collect(),
            claimed: AtomicUsize::new(1),
            older,
            #[cfg(latchwork_loom)]
            _leak_check: loom::alloc::Track::new(()),
        }
    }

    /// Claims a place for the caller alone. Returns `None` if the chunk is full.
    fn claim(&self) -> Option<&RawCell<T>> {
        self.places.get(self.claimed.fetch_add(1, Relaxed))
    }

    fn claimed_places(&self) -> impl Iterator<Item = &RawCell<T>> {
        self.places.iter().take(self.claimed.load(Relaxed))
    }
}

/// The raw pointers make an arena neither `Send` nor `Sync`. Its owner decides that.
pub(super) struct Arena<T> {
    /// Null, or a box that the arena owns.
    newest: AtomicPtr<Chunk<T>>,
    owns: PhantomData<Chunk<T>>,
}

impl<T> Arena<T> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { newest: AtomicPtr::new(ptr::null_mut()), owns: PhantomData }
    }

    /// Moves `value` into the arena.
    pub(super) fn add(&self, value: T) -> &T {
        let place = self.claim();
        // SAFETY: this thread alone has claimed the place.
        unsafe { place.write(value) };
        // SAFETY: the place has a value now. Nothing writes it again, or moves it out while the
        // arena is borrowed.
        unsafe { place.get() }
    }

    /// Claims a place for the caller alone, in a new chunk if the newest is full.
    fn claim(&self) -> &RawCell<T> {
        loop {
            // Pairs with the update below, so the chunk is initialised.
            let newest = self.newest.load(Acquire);
            // SAFETY: the pointer is null or a chunk, which is freed only with the arena.
            let chunk = unsafe { newest.as_ref() };
            if let Some(place) = chunk.and_then(Chunk::claim) {
                return place;
            }

            let places = chunk.map_or(FEWEST_PLACES, |full| MOST_PLACES.min(2 * full.places.len()));
            let fresh = Box::into_raw(Box::new(Chunk::new(places, newest)));
            // Releases the new chunk to the load above.
            let was_first = self.newest.compare_exchange(newest, fresh, Release, Relaxed).is_ok();
            if was_first {
                // SAFETY: the chunk is the arena's now, and its first place has been claimed for
                // this thread.
                return unsafe { &(*fresh).places[0] };
            }
            // SAFETY: the pointer is a box that no other thread has seen.
            drop(unsafe { Box::from_raw(fresh) });
        }
    }

    /// Every value, in no particular order.
    pub(super) fn iter(&mut self) -> impl Iterator<Item = &T> {
        // SAFETY: each link is null or a chunk, which is freed only with the arena.
        let follow = |link: *mut Chunk<T>| unsafe { link.as_ref() };
        let newest = follow(self.newest.load(Relaxed));
        let chunks = iter::successors(newest, move |chunk| follow(chunk.older));
        // SAFETY: the arena is borrowed mutably, so every `add` has returned, and each claimed
        // place has its value.
        chunks.flat_map(Chunk::claimed_places).map(|place| unsafe { place.get() })
    }
}

impl<T> Drop for Arena<T> {
    fn drop(&mut self) {
        let mut next = self.newest.load(Relaxed);
        while !next.is_null() {
            // SAFETY: each chunk is a box that is linked once, and nobody else can reach it.
            let chunk = unsafe { Box::from_raw(next) };
            for place in chunk.claimed_places() {
                // SAFETY: each claimed place has its value, which is moved out only here.
                drop(unsafe { place.read() });
            }
            next = chunk.older;
        }
    }
}
