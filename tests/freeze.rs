//! Lock-freedom itself. A signal freezes a thread at an arbitrary instruction of joining, swapping
//! its waker or leaving. Meanwhile another joins, swaps, leaves, opens, and is woken.

#![cfg(unix)]

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::thread;
use support::subject::{Group, Phases, Subject};
use support::{Pending, assert_woken_in_order, poll, until, watchdog};

const ASKED: u8 = 0;
const DECLINED: u8 = 1;
const FROZEN: u8 = 2;
const THAWED: u8 = 3;

static STATE: AtomicU8 = AtomicU8::new(THAWED);
thread_local!(static ALLOCATING: Cell<bool> = const { Cell::new(false) });

/// The allocator may take locks, and is the one place where the promise does not hold.
struct Marking;

// SAFETY: every call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for Marking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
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
    std::sync::atomic::compiler_fence(SeqCst);
    let result = call();
    std::sync::atomic::compiler_fence(SeqCst);
    ALLOCATING.set(false);
    result
}

extern "C" fn on_signal(_: libc::c_int) {
    if ALLOCATING.get() {
        return STATE.store(DECLINED, SeqCst);
    }
    STATE.store(FROZEN, SeqCst);
    until(|| STATE.load(SeqCst) != FROZEN);
}

/// Repeats `step` on another thread, freezes it at some point, and runs `meanwhile`.
fn with_frozen<T>(mut step: impl FnMut() + Send + 'static, meanwhile: impl FnOnce() -> T) -> T {
    let flags = Arc::new((AtomicUsize::new(0), AtomicBool::new(false)));
    let ((steps, stop), theirs) = (&*flags, flags.clone());
    let victim = thread::spawn(move || {
        while !theirs.1.load(Relaxed) {
            step();
            theirs.0.fetch_add(1, Relaxed);
        }
    });
    until(|| steps.load(Relaxed) > 0);
    while STATE.load(SeqCst) != FROZEN {
        STATE.store(ASKED, SeqCst);
        // SAFETY: the thread has not been joined, and the signal has a handler.
        assert_eq!(unsafe { libc::pthread_kill(victim.as_pthread_t() as _, libc::SIGUSR1) }, 0);
        until(|| STATE.load(SeqCst) != ASKED);
    }
    let result = meanwhile();
    stop.store(true, Relaxed);
    STATE.store(THAWED, SeqCst);
    victim.join().unwrap();
    result
}

/// Takes no lock, so that freezing its user cannot stop the opener that wakes it.
struct Idle;

impl Wake for Idle {
    fn wake(self: Arc<Self>) {
        std::hint::black_box(self);
    }
}

fn others_carry_on<S: Subject>() {
    for round in 0..1_000 {
        let (subject, idle) = (S::holding(0), Arc::new(Idle));
        // With no older waiter, the victim has an inline slot.
        let mut waiters: Vec<_> =
            (0..round % 3).map(|_| Pending::new(subject.any_wait())).collect();
        let (theirs, wakers) = (subject.clone(), [idle.clone(), Arc::new(Idle)].map(Waker::from));
        let step = move || {
            let mut wait = theirs.any_wait();
            let _ = wakers.iter().any(|waker| poll(&mut wait, waker).is_ready());
        };
        with_frozen(step, || {
            for _ in 0..4 {
                waiters.extend((0..45).map(|_| Pending::new(subject.any_wait())));
                waiters.truncate(waiters.len() - 42);
            }
            for waiter in &mut waiters {
                waiter.probe = Default::default();
                waiter.assert_asleep();
            }
            subject.fire();
            assert_woken_in_order(&waiters);
            waiters.into_iter().for_each(Pending::finish);
        });
        assert_eq!(Arc::strong_count(&idle), 1, "the victim's waker was leaked");
    }
}

/// One test, since there is one signal handler.
#[test]
fn a_frozen_waiter_stops_nobody() {
    let _watchdog = watchdog();
    // SAFETY: the handler touches only atomics, a plain thread-local and `sched_yield`.
    unsafe { libc::signal(libc::SIGUSR1, on_signal as extern "C" fn(_) as libc::sighandler_t) };

    // The control: this way of freezing does catch a thread inside a short lock.
    let caught_in_lock = || {
        let list = Arc::new(Mutex::new(0));
        let theirs = list.clone();
        with_frozen(move || *theirs.lock().unwrap() += 1, || list.try_lock().is_err())
    };
    assert!((0..1_000).any(|_| caught_in_lock()));

    others_carry_on::<latchwork::Latch>();
    others_carry_on::<Group>();
    others_carry_on::<Phases>();
}
