//! The timer thread beside a sandbox, and beside a collector that stops threads with a signal. A
//! process starts that thread only once, so each case runs in a child of its own. This is a program
//! with one test, so that no other runs during a `fork`.

#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

#[allow(dead_code, reason = "this program uses a part")]
#[path = "../../../tests/support/linux.rs"]
mod linux;
#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use latchwork::{Latch, TimedOut};
use linux::{in_a_child, signal_set};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::time::Duration;
use std::{mem, ptr, thread};
use watchdog::watchdog;

#[test]
fn each_limit_is_real_and_each_remedy_works() {
    let _watchdog = watchdog();
    in_a_child(a_waker_gets_the_collectors_signal_only_after_it_unblocks_it);
    in_a_child(a_pinned_thread_may_wait_if_the_timer_has_started);
    in_a_child(a_pinned_thread_may_block);
    in_a_child(a_sandbox_that_refuses_the_call_does_no_harm);
    // With one core, a pinned thread has the main thread's affinity, and nothing is set.
    if thread::available_parallelism().unwrap().get() > 1 {
        in_a_child(a_sandbox_kills_a_pinned_thread_at_its_first_timeout);
    }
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

fn start_the_timer() {
    let closed = Latch::new(1);
    let wait = pin!(closed.wait().timeout(Duration::from_secs(3_600)));
    assert!(wait.poll(&mut Context::from_waker(Waker::noop())).is_pending());
}

/// Runs `work` on a thread that is pinned, and whose calls of `sched_setaffinity` get `verdict`.
fn pinned_in_a_sandbox(verdict: u32, work: fn()) {
    let worker = thread::spawn(move || {
        pin_this_thread();
        forbid_setting_affinity(verdict);
        work();
    });
    worker.join().unwrap();
}

fn pin_this_thread() {
    // SAFETY: a `cpu_set_t` is made of integers, and with all of them zero it is empty.
    let mut set: libc::cpu_set_t = unsafe { mem::zeroed() };
    // SAFETY: the first call has no preconditions, and the second checks the core's number.
    unsafe { libc::CPU_SET(libc::sched_getcpu() as usize, &mut set) };
    // SAFETY: the pointer is to a live set of that size.
    assert_eq!(unsafe { libc::sched_setaffinity(0, size_of_val(&set), &set) }, 0);
}

/// Installs a seccomp filter for this thread, and for those that it starts.
fn forbid_setting_affinity(verdict: u32) {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET, BPF_W, sock_filter};
    let step = |code: u32, k, skip_if_false| sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_if_false,
        k,
    };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, 0, 0), // This loads the number of the system call.
        step(BPF_JMP | BPF_JEQ, libc::SYS_sched_setaffinity as u32, 1),
        step(BPF_RET, verdict, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the call has no preconditions.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) }, 0);
    // SAFETY: the pointer is to a live program, which the kernel copies.
    let result = unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) };
    assert_eq!(result, 0);
}

fn a_pinned_thread_may_wait_if_the_timer_has_started() {
    start_the_timer();
    pinned_in_a_sandbox(libc::SECCOMP_RET_KILL_PROCESS, start_the_timer);
}

fn a_pinned_thread_may_block() {
    pinned_in_a_sandbox(libc::SECCOMP_RET_KILL_PROCESS, || {
        let outcome = Latch::new(1).wait().timeout(Duration::from_millis(1)).block();
        assert_eq!(outcome, Err(TimedOut));
    });
}

fn a_sandbox_that_refuses_the_call_does_no_harm() {
    pinned_in_a_sandbox(libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, start_the_timer);
}

fn a_sandbox_kills_a_pinned_thread_at_its_first_timeout() {
    // SAFETY: this process has one thread.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: these calls have no preconditions. The second spares the disk a core dump.
        unsafe {
            libc::alarm(120);
            libc::prctl(libc::PR_SET_DUMPABLE, 0, 0, 0, 0);
        }
        return pinned_in_a_sandbox(libc::SECCOMP_RET_KILL_PROCESS, start_the_timer);
    }
    let mut status = 0;
    // SAFETY: the pointer is to a live integer.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert!(libc::WIFSIGNALED(status));
    assert_eq!(libc::WTERMSIG(status), libc::SIGSYS);
}
