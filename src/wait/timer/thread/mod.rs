//! The timer thread, and the shards that it serves. A *shard* is a locked table of timeouts, and a
//! *scan* is one pass of the timer thread over all the shards.
//!
//! Nearly every timeout is cancelled long before it is due, so the design makes setting and
//! cancelling cheap. Each takes one lock that other threads seldom want. Amortised, neither
//! allocates or wakes the timer thread.
//!
//! A waker is the user's code. It is woken and dropped outside every lock.

// The manifest has the same list of systems, for `libc`.
#[cfg_attr(
    any(
        miri,
        not(any(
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
            target_os = "qnx",
            target_os = "redox",
        )),
    ),
    path = "no_posix.rs"
)]
mod posix;
mod table;

use self::table::{Expiry, Inserted, Key, Tick, TimerTable};
use crate::sync::{Mutex, MutexGuard};
use crate::unwind::contain;
use crate::wait::park::ParkState;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use core::task::Waker;
use std::boxed::Box;
use std::sync::{Arc, Once, OnceLock, PoisonError};
use std::thread;
use std::time::Instant;

pub(crate) type Moment = Instant;

const SHARDS: usize = if cfg!(latchwork_loom) { 2 } else { 16 };

/// Each shard is aligned, so that threads on different shards share no cache line.
#[repr(align(128))]
struct Shard {
    table: Mutex<TimerTable>,
    /// The [`posix::fork_depth`] of the process that made this shard. With it here, a registration
    /// needs no pointer to the driver.
    fork_depth: usize,
}

impl Shard {
    fn new() -> Self {
        Self { table: Mutex::default(), fork_depth: posix::fork_depth() }
    }

    /// Whether the shard was made before a `fork`, so that no thread of this process serves it.
    #[inline]
    fn is_inherited(&self) -> bool {
        self.fork_depth != posix::fork_depth()
    }

    /// No code of the user's runs under the lock, so nothing leaves a table half changed.
    #[inline]
    fn lock(&self) -> MutexGuard<'_, TimerTable> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Threads are given shards in turn.
    #[inline]
    fn index_for_this_thread() -> usize {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        std::thread_local!(static INDEX: usize = THREADS.fetch_add(1, Relaxed) % SHARDS);
        INDEX.with(|index| *index)
    }
}

/// The timer of one process.
///
/// The child of a `fork` inherits its parent's driver without the thread, and perhaps with a shard
/// that is locked for ever. The child leaves those shards alone, and makes a driver of its own, to
/// which the inherited driver's `after_fork` points.
pub(crate) struct Driver {
    shards: [Shard; SHARDS],
    /// The time of tick zero.
    origin: Instant,
    /// Completed once the timer thread has started.
    started: Once,
    /// Where the timer thread sleeps.
    thread: ParkState,
    after_fork: OnceLock<Box<Driver>>,
}

impl Driver {
    /// Returns this process's driver, and starts its thread if need be. If the thread cannot be
    /// started this panics, and the next call tries again.
    ///
    /// `shard` is the index of the caller's shard, which is the only one that this reads.
    #[inline]
    fn running(shard: usize) -> &'static Self {
        static FIRST: OnceLock<Box<Driver>> = OnceLock::new();
        let mut driver = FIRST.get_or_init(|| {
            posix::count_forks();
            Self::new()
        });
        while driver.shards[shard].is_inherited() {
            driver = driver.after_fork.get_or_init(Self::new);
        }
        driver.started.call_once_force(|_| driver.start());
        driver
    }

    #[cold]
    pub(crate) fn new() -> Box<Self> {
        Box::new(Self {
            shards: core::array::from_fn(|_| Shard::new()),
            origin: Instant::now(),
            started: Once::new(),
            thread: ParkState::default(),
            after_fork: OnceLock::new(),
        })
    }

    /// Starts the timer thread, and returns once that is running with its own signal mask.
    ///
    /// The wait matters because a thread that is starting holds locks of the standard library. A
    /// `fork` by the caller would leave those locked in the child.
    #[cold]
    fn start(&'static self) {
        let running = Arc::new(ParkState::default());
        let announce = running.clone();
        let run = move || {
            posix::unblock_faults();
            announce.unpark();
            let mut next_scan = None;
            loop {
                next_scan = self.sleep_and_scan(next_scan);
            }
        };
        let builder = thread::Builder::new().name("latchwork-timer".into());
        let spawned = posix::with_signals_blocked(|| builder.spawn(run));
        spawned.expect("the timer thread could not be started");
        running.sleep(None);
    }

    /// One pass of the timer thread's loop, which sleeps until `until` or a wake-up, and then
    /// scans. Returns the time of the next scan, or `None` if no scan is due.
    pub(crate) fn sleep_and_scan(&self, until: Option<Instant>) -> Option<Instant> {
        self.thread.sleep(until);
        // The reset comes before the scan, so that a deadline which the scan misses ends the next
        // sleep.
        self.thread.reset();
        let now = Tick::at_or_before(self.origin.elapsed());
        let mut next_scan = Tick::NEVER;
        for shard in &self.shards {
            let next_in_shard = Self::expire(shard, now);
            next_scan = next_scan.min(next_in_shard);
        }
        self.origin.checked_add(next_scan.offset()?)
    }

    /// Wakes all that is due in `shard`, and returns the tick of its next scan.
    fn expire(shard: &Shard, now: Tick) -> Tick {
        loop {
            // The lock is released at the end of this statement, before any waker runs.
            let expiry = shard.lock().expire_one(now);
            match expiry {
                // A waker's panic is discarded, because there is no caller to pass it to.
                Expiry::Due(waker) => contain(|| waker.wake()),
                Expiry::Dead => {}
                Expiry::NothingDue { next_scan } => return next_scan,
            }
        }
    }

    /// Stores `waker` in the shard with the index `shard`, to be woken at `deadline`.
    pub(crate) fn register(
        &'static self,
        shard: usize,
        deadline: Instant,
        waker: Waker,
    ) -> Registration {
        let due = Tick::at_or_after(deadline.saturating_duration_since(self.origin));
        let shard = &self.shards[shard];
        let Inserted { key, is_before_next_scan } = shard.lock().insert(due, waker);
        if is_before_next_scan {
            self.thread.unpark();
        }
        Registration { shard, key }
    }
}

/// A waker that is to be woken at a deadline. Dropping this releases the waker.
pub(crate) struct Registration {
    shard: &'static Shard,
    key: Key,
}

impl Registration {
    #[inline]
    pub(super) fn new(deadline: Instant, waker: Waker) -> Self {
        let shard = Shard::index_for_this_thread();
        Driver::running(shard).register(shard, deadline, waker)
    }

    /// Whether the registration was made before a `fork`, and so will never be woken in this
    /// process.
    #[inline]
    pub(super) fn is_lost(&self) -> bool {
        self.shard.is_inherited()
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        if !self.is_lost() {
            // The lock is released at the end of this statement, before the waker is dropped.
            let waker = self.shard.lock().remove(self.key);
            drop(waker);
        }
    }
}
