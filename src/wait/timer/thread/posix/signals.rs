//! Keeping the program's signals away from the timer thread.
//!
//! A signal that is sent to a process goes to any thread that has not blocked it. A program that
//! takes its signals with `sigwait` blocks them in all its own threads, and would be killed through
//! the timer's. A new thread inherits the mask of the thread that starts it, so that is where the
//! signals are blocked: blocking them in the new thread would leave a gap.

#![allow(unsafe_code)]

use core::ffi::c_int;
use core::mem;

/// The signals that a thread's own instructions raise. If one were blocked, the fault would end the
/// process without running the program's handler, such as the one that reports a stack overflow.
const FAULTS: [c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

/// Runs `call` with every signal blocked in this thread, except those of faults. The thread has its
/// own mask back afterwards, even if `call` panics.
pub(crate) fn with_signals_blocked<T>(call: impl FnOnce() -> T) -> T {
    let mut asynchronous = SignalSet::full();
    for fault in FAULTS {
        asynchronous.remove(fault);
    }
    let before = asynchronous.apply(Change::Block);
    // Setting the mask to `before` would not do. On 32-bit Android a set has no room for the
    // real-time signals, so that would unblock them.
    let _unblock = UnblockOnDrop(asynchronous.without(&before));
    call()
}

/// Lets this thread take the signals of faults, even if the thread that started it could not.
pub(crate) fn unblock_faults() {
    let mut faults = SignalSet::empty();
    for fault in FAULTS {
        faults.insert(fault);
    }
    faults.apply(Change::Unblock);
}

struct UnblockOnDrop(SignalSet);

impl Drop for UnblockOnDrop {
    fn drop(&mut self) {
        self.0.apply(Change::Unblock);
    }
}

enum Change {
    Block,
    Unblock,
}

/// A set of signals. Its calls can fail only for a number that is no signal, and then do nothing.
struct SignalSet(libc::sigset_t);

impl SignalSet {
    /// No signal in a set has a higher number than the set has bits.
    const HIGHEST: c_int = 8 * size_of::<libc::sigset_t>() as c_int;

    fn empty() -> Self {
        // SAFETY: a `sigset_t` is made of integers, for which zero is a value.
        let mut set = unsafe { mem::zeroed() };
        // SAFETY: the pointer is to a live set.
        unsafe { libc::sigemptyset(&mut set) };
        Self(set)
    }

    fn full() -> Self {
        let mut set = Self::empty();
        // SAFETY: the pointer is to a live set.
        unsafe { libc::sigfillset(&mut set.0) };
        set
    }

    fn insert(&mut self, signal: c_int) {
        // SAFETY: the pointer is to a live set, which has a bit for the signal.
        unsafe { libc::sigaddset(&mut self.0, signal) };
    }

    fn remove(&mut self, signal: c_int) {
        // SAFETY: the pointer is to a live set, which has a bit for the signal.
        unsafe { libc::sigdelset(&mut self.0, signal) };
    }

    fn contains(&self, signal: c_int) -> bool {
        // SAFETY: the pointer is to a live set, which has a bit for the signal.
        unsafe { libc::sigismember(&self.0, signal) == 1 }
    }

    fn without(mut self, other: &Self) -> Self {
        for signal in (1..=Self::HIGHEST).filter(|signal| other.contains(*signal)) {
            self.remove(signal);
        }
        self
    }

    /// Blocks or unblocks these signals in this thread. Returns those that were blocked before.
    fn apply(&self, change: Change) -> Self {
        let how = match change {
            Change::Block => libc::SIG_BLOCK,
            Change::Unblock => libc::SIG_UNBLOCK,
        };
        let mut before = Self::empty();
        // The call can fail only if `how` is not one of its constants.
        // SAFETY: both pointers are to live sets.
        unsafe { libc::pthread_sigmask(how, &self.0, &mut before.0) };
        before
    }
}
