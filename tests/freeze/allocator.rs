//! An allocator that says when a thread is inside it, and counts what it is asked for.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

thread_local! {
    static ALLOCATING: Cell<bool> = const { Cell::new(false) };
    static TALLY: Cell<Option<Tally>> = const { Cell::new(None) };
}

#[derive(Clone, Copy)]
struct Tally {
    counts: fn(Layout) -> bool,
    total: usize,
}

/// How many allocations this thread makes in `call` for which `counts` is true.
pub fn count_allocations(counts: fn(Layout) -> bool, call: impl FnOnce()) -> usize {
    TALLY.set(Some(Tally { counts, total: 0 }));
    call();
    TALLY.take().unwrap().total
}

/// Whether this thread is inside the allocator. A signal handler may ask.
pub fn is_allocating() -> bool {
    ALLOCATING.get()
}

/// The allocator may take locks, and is the one place where the promise does not hold.
struct Marking;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Marking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(tally) = TALLY.get().filter(|tally| (tally.counts)(layout)) {
            TALLY.set(Some(Tally { total: tally.total + 1, ..tally }));
        }
        // SAFETY: the caller's.
        unfreezable(|| unsafe { System.alloc(layout) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's.
        unfreezable(|| unsafe { System.dealloc(pointer, layout) });
    }
}

#[global_allocator]
static ALLOCATOR: Marking = Marking;

fn unfreezable<T>(call: impl FnOnce() -> T) -> T {
    ALLOCATING.set(true);
    compiler_fence(SeqCst);
    let result = call();
    compiler_fence(SeqCst);
    ALLOCATING.set(false);
    result
}
