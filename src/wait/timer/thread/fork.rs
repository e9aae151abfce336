//! Telling the child of a `fork` from its parent, without a system call.

#![allow(unsafe_code)]

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Changes only in a new child, while that has one thread.
static FORKS: AtomicUsize = AtomicUsize::new(0);

/// How many forks lie between this process and the one that called [`count_forks`].
#[inline]
pub(super) fn depth() -> usize {
    FORKS.load(Relaxed)
}

/// Children inherit this, so one call is enough. Does nothing on a system without `fork`.
pub(super) fn count_forks() {
    // The manifest has the same list, for `libc`.
    #[cfg(any(
        target_os = "linux",
        target_os = "android",
        target_vendor = "apple",
        target_os = "freebsd",
        target_os = "netbsd",
        target_os = "openbsd",
        target_os = "dragonfly",
        target_os = "solaris",
        target_os = "illumos",
        target_os = "aix",
        target_os = "cygwin",
        target_os = "haiku",
        target_os = "hurd",
        target_os = "nto",
        target_os = "redox",
    ))]
    {
        extern "C" fn in_child() {
            FORKS.fetch_add(1, Relaxed);
        }
        // SAFETY: the handler only adds to an atomic, which is allowed in the child of a process
        // that has several threads.
        let error = unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        assert_eq!(error, 0, "the timer's `fork` handler could not be registered");
    }
}
