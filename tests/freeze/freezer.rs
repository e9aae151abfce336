//! Freezes a thread at an arbitrary instruction outside the allocator, by holding it in a signal
//! handler. Each victim has its own state, so tests may run side by side.

use crate::allocator::is_allocating;
use crate::support::watchdog;
use std::cell::Cell;
use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::sync::{Arc, Mutex, Once};
use std::task::Wake;
use std::thread::{self, JoinHandle};
use std::time::Duration;

#[derive(Clone, Copy)]
enum State {
    Starting,
    Running,
    /// The signal has been sent. The handler answers `Frozen`, or `Running` to decline.
    Asked,
    Frozen,
}

/// What a victim shares with its test and with the signal handler.
struct Control {
    state: AtomicU8,
    stop: AtomicBool,
}

impl Control {
    fn is(&self, state: State) -> bool {
        self.state.load(SeqCst) == state as u8
    }

    fn set(&self, state: State) {
        self.state.store(state as u8, SeqCst);
    }
}

/// Waits for something that another thread is about to do. It sleeps between looks, since a yield
/// to a victim, which never sleeps, would give away a whole time slice.
pub fn until(condition: impl Fn() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(1));
    }
}

thread_local!(static CONTROL: Cell<*const Control> = const { Cell::new(std::ptr::null()) });

extern "C" fn on_signal(_: libc::c_int) {
    stay_frozen();
}

/// For a signal's handler on a victim's thread. It declines inside the allocator.
pub fn stay_frozen() {
    // SAFETY: only a victim's thread sets the pointer, and the `Victim` keeps the `Control` until
    // it has joined that thread.
    let control = unsafe { CONTROL.get().as_ref() }.expect("this thread is a victim");
    if is_allocating() {
        return control.set(State::Running);
    }
    control.set(State::Frozen);
    until(|| !control.is(State::Frozen));
}

/// A thread that repeats a step until it is dropped.
pub struct Victim {
    control: Arc<Control>,
    thread: Option<JoinHandle<()>>,
}

impl Victim {
    /// Returns once the first step has ended.
    pub fn repeating(mut step: impl FnMut() + Send + 'static) -> Self {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            let handler = on_signal as extern "C" fn(_) as libc::sighandler_t;
            // SAFETY: the handler touches only atomics, plain thread-locals and `nanosleep`.
            assert_ne!(unsafe { libc::signal(libc::SIGUSR1, handler) }, libc::SIG_ERR);
        });
        let state = AtomicU8::new(State::Starting as u8);
        let control = Arc::new(Control { state, stop: AtomicBool::new(false) });
        let theirs = control.clone();
        let thread = thread::spawn(move || {
            CONTROL.set(Arc::as_ptr(&theirs));
            step();
            theirs.set(State::Running);
            while !theirs.stop.load(Relaxed) {
                step();
            }
        });
        until(|| !control.is(State::Starting) || thread.is_finished());
        Self { control, thread: Some(thread) }
    }

    pub fn is_frozen(&self) -> bool {
        self.control.is(State::Frozen)
    }

    /// Returns once the thread is frozen, which it stays until it is dropped.
    pub fn freeze(&self) {
        let thread = self.thread.as_ref().unwrap();
        while !self.is_frozen() {
            assert!(!thread.is_finished(), "the victim panicked");
            self.control.set(State::Asked);
            // SAFETY: the thread has not been joined, and the signal has a handler.
            unsafe { libc::pthread_kill(thread.as_pthread_t() as _, libc::SIGUSR1) };
            until(|| !self.control.is(State::Asked) || thread.is_finished());
        }
    }
}

impl Drop for Victim {
    /// Lets the thread end its step, and joins it.
    fn drop(&mut self) {
        self.control.stop.store(true, Relaxed);
        self.control.set(State::Running);
        let ended = self.thread.take().unwrap().join();
        assert!(ended.is_ok() || thread::panicking(), "the victim panicked");
    }
}

/// Repeats `step` on another thread, freezes it at some point after the first, and runs
/// `meanwhile`. Then the thread ends the step that it is in, and is joined.
pub fn with_frozen<T>(step: impl FnMut() + Send + 'static, meanwhile: impl FnOnce() -> T) -> T {
    let victim = Victim::repeating(step);
    victim.freeze();
    meanwhile()
}

/// A waker for a victim. It takes no lock, so freezing its user cannot stop whoever wakes it.
pub struct Idle;

impl Wake for Idle {
    fn wake(self: Arc<Self>) {
        std::hint::black_box(self);
    }
}

/// The control for every other test here.
#[test]
fn freezing_does_catch_a_thread_inside_a_short_lock() {
    let _watchdog = watchdog();
    let caught_in_lock = || {
        let list = Arc::new(Mutex::new(0));
        let theirs = list.clone();
        with_frozen(move || *theirs.lock().unwrap() += 1, || list.try_lock().is_err())
    };
    assert!((0..1_000).any(|_| caught_in_lock()));
}
