//! The timer thread leaves the program's signals and cores alone. A process starts that thread only
//! once, so each case runs in a child of its own, whose main thread is the one that forked. This is
//! a program with one test, so that no other runs meanwhile.

// qemu-user, which runs the tests for other processors, is unreliable at threads in such a child.
// Miri has no `fork`.
#![cfg(all(target_os = "linux", target_arch = "x86_64", not(miri)))]

mod support;

use futures::executor::block_on;
use latchwork::{Latch, TimedOut};
use libc::c_int;
use std::collections::BTreeSet;
use std::{fs, mem, thread};
use support::linux::{block, blocked_signals, in_a_child, signal_set, status_of_this_thread};
use support::{LONG, Pending, SHORT, watchdog};

const FAULTS: [c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

#[test]
fn the_timer_thread_is_a_good_guest() {
    let _watchdog = watchdog();
    let cases = [
        a_signal_that_is_blocked_later_reaches_sigwait,
        it_blocks_every_signal_but_those_of_faults,
        it_takes_faults_even_if_its_starter_does_not,
        its_starter_keeps_its_mask_and_its_pending_signals,
        it_has_the_cores_of_a_starter_that_is_not_pinned,
        a_pinned_thread_may_start_it_in_a_sandbox_and_stays_pinned,
    ];
    cases.into_iter().for_each(in_a_child);
    // These children inherit a timer without its thread, and so start a second.
    start_the_timer();
    cases.into_iter().for_each(in_a_child);
}

fn start_the_timer() {
    Pending::new(Latch::new(1).wait().timeout(LONG));
}

/// What the kernel reports of the timer thread.
fn status_of_the_timer() -> String {
    let threads = fs::read_dir("/proc/self/task").unwrap();
    // A thread that has been joined may still be listed, and gone when it is read.
    threads
        .filter_map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).ok())
        .find(|status| status.contains("latchwork-timer"))
        .expect("a timer thread")
}

/// The signals that a program can block. The C library keeps those between the two ranges.
fn blockable() -> BTreeSet<c_int> {
    let all = (1..=libc::SIGSYS).chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
    all.filter(|signal| ![libc::SIGKILL, libc::SIGSTOP].contains(signal)).collect()
}

fn assert_the_timer_takes_only_faults() {
    let taken = &blockable() - &blocked_signals(&status_of_the_timer());
    assert_eq!(taken, BTreeSet::from(FAULTS));
}

fn a_signal_that_is_blocked_later_reaches_sigwait() {
    assert_eq!(block_on(Latch::new(1).wait().timeout(5 * SHORT)), Err(TimedOut));
    block([libc::SIGTERM]);
    // SAFETY: these calls have no preconditions.
    assert_eq!(unsafe { libc::kill(libc::getpid(), libc::SIGTERM) }, 0);
    let mut taken = 0;
    // SAFETY: both pointers are to live values.
    assert_eq!(unsafe { libc::sigwait(&signal_set([libc::SIGTERM]), &mut taken) }, 0);
    assert_eq!(taken, libc::SIGTERM);
}

fn it_blocks_every_signal_but_those_of_faults() {
    start_the_timer();
    assert_the_timer_takes_only_faults();
}

fn it_takes_faults_even_if_its_starter_does_not() {
    block(FAULTS);
    start_the_timer();
    assert_the_timer_takes_only_faults();
}

fn its_starter_keeps_its_mask_and_its_pending_signals() {
    let signals = [libc::SIGUSR1, libc::SIGTRAP, libc::SIGRTMAX()];
    block(signals);
    for signal in signals {
        // Each of these ends the process if this thread unblocks it, even for a moment.
        // SAFETY: the call has no preconditions.
        assert_eq!(unsafe { libc::raise(signal) }, 0);
    }
    let before = blocked_signals(&status_of_this_thread());
    start_the_timer();
    assert_eq!(blocked_signals(&status_of_this_thread()), before);
}

/// The cores on which a thread may run, as a list such as `0-3,8`.
fn cores(status: &str) -> String {
    let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    list.unwrap().trim().to_owned()
}

/// The highest core of this thread. On a machine with one core, pinning to it changes nothing.
fn highest_core() -> usize {
    let list = cores(&status_of_this_thread());
    list.rsplit([',', '-']).next().unwrap().parse().unwrap()
}

fn pin_this_thread(core: usize) {
    // SAFETY: a `cpu_set_t` is made of integers, and with all of them zero it is empty.
    let mut set: libc::cpu_set_t = unsafe { mem::zeroed() };
    // SAFETY: the call checks that the set has room for the core.
    unsafe { libc::CPU_SET(core, &mut set) };
    // SAFETY: the pointer is to a live set of that size.
    assert_eq!(unsafe { libc::sched_setaffinity(0, size_of_val(&set), &set) }, 0);
}

/// Installs a seccomp filter that ends the process if this thread, or one that it starts, calls
/// `sched_setaffinity`.
fn forbid_setting_affinity() {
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
        step(BPF_RET, libc::SECCOMP_RET_KILL_PROCESS, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the call has no preconditions.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) }, 0);
    // SAFETY: the pointer is to a live program, which the kernel copies.
    let result = unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) };
    assert_eq!(result, 0);
}

fn it_has_the_cores_of_a_starter_that_is_not_pinned() {
    start_the_timer();
    assert_eq!(cores(&status_of_the_timer()), cores(&status_of_this_thread()));
}

fn a_pinned_thread_may_start_it_in_a_sandbox_and_stays_pinned() {
    let before = cores(&status_of_this_thread());
    let core = highest_core();
    let starter = thread::spawn(move || {
        pin_this_thread(core);
        forbid_setting_affinity();
        start_the_timer();
        assert_eq!(block_on(Latch::new(1).wait().timeout(SHORT)), Err(TimedOut));
        assert_eq!(cores(&status_of_the_timer()), core.to_string());
        assert_eq!(cores(&status_of_this_thread()), core.to_string());
    });
    starter.join().unwrap();
    assert_eq!(cores(&status_of_this_thread()), before);
}
