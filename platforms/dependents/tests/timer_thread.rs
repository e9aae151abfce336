//! The timer thread beside a collector that stops threads with a signal. The case runs in a child
//! process. This is a program with one test, so that no other runs during the `fork`.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

#[allow(dead_code, reason = "this program uses a part")]
#[path = "../../../tests/support/linux.rs"]
mod linux;
#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use latchwork::Latch;
use linux::{in_a_child, signal_set};
use std::pin::pin;
use std::ptr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;
use watchdog::watchdog;

#[test]
fn the_limit_is_real_and_its_remedy_works() {
    let _watchdog = watchdog();
    in_a_child(a_waker_gets_the_collectors_signal_only_after_it_unblocks_it);
}

/// The signal with which Boehm's collector stops a thread on Linux.
const STOP: libc::c_int = libc::SIGPWR;
static STOPPED: AtomicBool = AtomicBool::new(false);

extern "C" fn note_the_stop(_: libc::c_int) {
    STOPPED.store(true, Relaxed);
}

/// Signals its own thread, and sends whether the handler ran before and after it unblocked that
/// signal.
struct Collected(mpsc::Sender<[bool; 2]>);

impl Wake for Collected {
    fn wake(self: Arc<Self>) {
        // SAFETY: the call has no preconditions.
        unsafe { libc::raise(STOP) };
        let before = STOPPED.load(Relaxed);
        // SAFETY: the first pointer is to a live set, and the second may be null.
        unsafe { libc::pthread_sigmask(libc::SIG_UNBLOCK, &signal_set([STOP]), ptr::null_mut()) };
        self.0.send([before, STOPPED.load(Relaxed)]).unwrap();
    }
}

fn a_waker_gets_the_collectors_signal_only_after_it_unblocks_it() {
    let handler: extern "C" fn(libc::c_int) = note_the_stop;
    // SAFETY: the handler only stores to an atomic.
    unsafe { libc::signal(STOP, handler as libc::sighandler_t) };
    let (sender, seen) = mpsc::channel();
    let waker = Waker::from(Arc::new(Collected(sender)));
    let closed = Latch::new(1);
    // A timeout that has run out by its first poll wakes nobody, so that case tries again.
    loop {
        let mut wait = pin!(closed.wait().timeout(Duration::from_millis(20)));
        if wait.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
            return assert_eq!(seen.recv(), Ok([false, true]));
        }
    }
}
