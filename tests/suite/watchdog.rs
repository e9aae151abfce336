//! The watchdog itself, on which every other test relies to fail when it hangs.

// qemu-user, which runs the tests for other processors, cannot start a second program.
#![cfg(any(not(target_os = "linux"), target_arch = "x86_64"))]

use crate::support::{SHORT, Watchdog, watchdog};
use std::process::Command;
use std::{env, thread};

/// Set for the copy of this program that is to hang.
const HANG: &str = "LATCHWORK_TEST_HANGS";

/// The hardest place to end: on Windows such a destructor holds the lock that `exit` needs.
fn hang_in_a_thread_locals_destructor() {
    struct Hangs;
    impl Drop for Hangs {
        fn drop(&mut self) {
            latchwork::Latch::new(1).wait_blocking();
        }
    }
    thread_local!(static LOCAL: Hangs = const { Hangs });
    let _watchdog = Watchdog::with_limit(10 * SHORT);
    thread::spawn(|| LOCAL.with(|_| ())).join().unwrap();
}

#[test]
#[cfg_attr(miri, ignore = "it starts a process")]
fn it_ends_a_test_that_hangs_and_names_it() {
    const NAME: &str = "watchdog::it_ends_a_test_that_hangs_and_names_it";
    if env::var_os(HANG).is_some() {
        return hang_in_a_thread_locals_destructor();
    }
    let _watchdog = watchdog();
    let mut copy = Command::new(env::current_exe().unwrap());
    let output = copy.args(["--exact", NAME]).env(HANG, "1").output().unwrap();
    assert!(!output.status.success(), "{output:?}");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains(&format!("{NAME} hangs")),
        "{output:?}"
    );
}
