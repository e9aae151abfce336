//! The timer thread, and the shards that it serves.

mod fork;
mod table;

use self::fork::Process;
use self::table::{Key, Step, Table, Tick};
use crate::unwind::discard;
use crate::wait::park::ParkState;
use core::cell::Cell;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use core::task::Waker;
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError};
use std::thread;
use std::time::Instant;

const SHARDS: usize = 16;

/// Aligned, so that threads on different shards share no cache line.
#[derive(Default)]
#[repr(align(128))]
struct Shard(Mutex<Table>);

impl Shard {
    /// No code of the user's runs under the lock, so nothing leaves a table half changed.
    #[inline]
    fn lock(&self) -> MutexGuard<'_, Table> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Threads are given shards in turn.
    #[inline]
    fn index_for_this_thread() -> usize {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        std::thread_local!(static INDEX: Cell<Option<usize>> = const { Cell::new(None) });
        let index = INDEX.get().unwrap_or_else(|| THREADS.fetch_add(1, Relaxed) % SHARDS);
        INDEX.set(Some(index));
        index
    }
}

/// The timer of one process.
///
/// The child of a `fork` inherits its parent's driver without the thread, and perhaps with a shard
/// locked for ever. It leaves those shards alone, and adds a driver of its own to the chain.
pub(super) struct Driver {
    shards: [Shard; SHARDS],
    /// The time of tick zero.
    origin: Instant,
    started: Once,
    thread: ParkState,
    process: Process,
    after_fork: OnceLock<Box<Driver>>,
}

impl Driver {
    /// This process's driver. Panics if its thread cannot be started, and tries again next time.
    #[inline]
    pub(super) fn running() -> &'static Self {
        static FIRST: OnceLock<Box<Driver>> = OnceLock::new();
        let mut driver = FIRST.get_or_init(|| {
            fork::count_forks();
            Self::new()
        });
        while driver.is_inherited() {
            driver = driver.after_fork.get_or_init(Self::new);
        }
        driver.started.call_once_force(|_| driver.start());
        driver
    }

    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            shards: Default::default(),
            origin: Instant::now(),
            started: Once::new(),
            thread: ParkState::default(),
            process: Process::current(),
            after_fork: OnceLock::new(),
        })
    }

    #[inline]
    fn is_inherited(&self) -> bool {
        self.process != Process::current()
    }

    /// Returns once the thread is running. While it starts it holds locks of the standard library,
    /// which a `fork` by the caller would leave locked in the child.
    #[cold]
    fn start(&'static self) {
        let running = Arc::new(ParkState::default());
        let announce = running.clone();
        let spawned = thread::Builder::new().name("latchwork-timer".into()).spawn(move || {
            announce.unpark();
            self.run()
        });
        spawned.expect("the timer thread could not be started");
        running.sleep(None);
    }

    fn run(&self) -> ! {
        loop {
            let now = Tick::at_or_before(self.origin.elapsed());
            let next = self.shards.iter().map(|shard| Self::expire(shard, now)).min();
            let offset = next.and_then(Tick::offset);
            self.thread.sleep(offset.and_then(|offset| self.origin.checked_add(offset)));
            // Comes before the scan, so a deadline that the scan misses ends the next sleep.
            self.thread.reset();
        }
    }

    /// Wakes all that is due in `shard`, and returns the tick of its next scan.
    fn expire(shard: &Shard, now: Tick) -> Tick {
        loop {
            let step = shard.lock().expire_one(now);
            match step {
                // The panic hook has reported a panic, and there is no caller to pass it to.
                Step::Wake(waker) => {
                    catch_unwind(AssertUnwindSafe(|| waker.wake())).unwrap_or_else(discard);
                }
                Step::Skipped => {}
                Step::SleepUntil(tick) => return tick,
            }
        }
    }

    pub(super) fn register(&'static self, deadline: Instant, waker: Waker) -> Registration {
        let offset = deadline.saturating_duration_since(self.origin);
        let (due, shard) =
            (Tick::at_or_after(offset), &self.shards[Shard::index_for_this_thread()]);
        let mut table = shard.lock();
        let (key, sooner) = (table.insert(due, waker), table.bring_scan_forward(due));
        drop(table);
        if sooner {
            self.thread.unpark();
        }
        Registration { driver: self, shard, key }
    }
}

/// A waker that is to be woken at a deadline. Dropping this releases the waker.
pub(super) struct Registration {
    driver: &'static Driver,
    shard: &'static Shard,
    key: Key,
}

impl Registration {
    /// Whether it was made before a `fork`, and so will never be woken in this process.
    #[inline]
    pub(super) fn is_inherited(&self) -> bool {
        self.driver.is_inherited()
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        if !self.is_inherited() {
            let waker = self.shard.lock().remove(self.key);
            drop(waker);
        }
    }
}
