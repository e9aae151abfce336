//! One body on every executor, and all of them on one set of primitives.

use crate::support::{LONG, SHORT, size_or, watchdog};
use futures::FutureExt;
use futures::future::BoxFuture;
use latchwork::{Barrier, Latch, Semaphore, TimedOut, WaitGroup};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::thread;
use tokio::runtime::{Builder, Runtime};

const ROUNDS: usize = size_or(50, 12);
const PERMITS: usize = 2;

struct Shared {
    gate: Latch,
    done: Latch,
    never: Latch,
    group: WaitGroup,
    barrier: Barrier,
    semaphore: Semaphore,
    inside: AtomicUsize,
    steps: AtomicUsize,
    leaders: AtomicUsize,
}

/// `$end` is how each wait is ended.
macro_rules! work {
    ($shared:ident, $($end:tt)*) => {{
        $shared.gate.wait().$($end)*;
        for round in 1..=ROUNDS {
            let permit = $shared.semaphore.acquire(1).timeout(LONG).$($end)*.unwrap().unwrap();
            assert!($shared.inside.fetch_add(1, Relaxed) < PERMITS);
            $shared.steps.fetch_add(1, Relaxed);
            $shared.inside.fetch_sub(1, Relaxed);
            drop(permit);
            let arrival = $shared.barrier.wait().$($end)*.unwrap();
            assert!($shared.steps.load(Relaxed) >= round * $shared.barrier.parties());
            $shared.leaders.fetch_add(arrival.is_leader().into(), Relaxed);
        }
        assert_eq!($shared.never.wait().timeout(SHORT).$($end)*, Err(TimedOut));
        $shared.done.count_down();
        $shared.done.wait().$($end)*;
    }};
}

fn task(shared: Arc<Shared>) -> BoxFuture<'static, ()> {
    let theirs = shared.clone();
    shared.group.track(async move { work!(theirs, await) }).boxed()
}

type Spawn = fn(Arc<Shared>);

const TOKIO_WORKERS: Spawn = |shared| {
    static RUNTIME: LazyLock<Runtime> =
        LazyLock::new(|| Builder::new_multi_thread().worker_threads(2).build().unwrap());
    RUNTIME.spawn(task(shared));
};
const TOKIO_ONE_THREAD: Spawn = |shared| {
    static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| {
        thread::spawn(|| RUNTIME.block_on(std::future::pending::<()>()));
        Builder::new_current_thread().build().unwrap()
    });
    RUNTIME.spawn(task(shared));
};
const ASYNC_STD: Spawn = |shared| _ = async_std::task::spawn(task(shared));
const SMOL: Spawn = |shared| smol::spawn(task(shared)).detach();
const FUTURES: Spawn = |shared| {
    let task = task(shared);
    thread::spawn(|| futures::executor::block_on(task));
};
const THREAD: Spawn = |shared| {
    let token = shared.group.enter();
    thread::spawn(move || {
        work!(shared, block());
        drop(token);
    });
};

fn run(spawners: &[Spawn]) {
    let workers = 4 * spawners.len();
    let shared = Arc::new(Shared {
        gate: Latch::new(1),
        done: Latch::new(workers),
        never: Latch::new(1),
        group: WaitGroup::new(),
        barrier: Barrier::new(workers),
        semaphore: Semaphore::new(PERMITS),
        inside: AtomicUsize::new(0),
        steps: AtomicUsize::new(0),
        leaders: AtomicUsize::new(0),
    });
    spawners.iter().cycle().take(workers).for_each(|spawn| spawn(shared.clone()));
    assert_eq!((shared.group.count(), shared.steps.load(Relaxed)), (workers, 0));
    let finished = shared.group.wait_owned();
    // smol's reactor needs a timerfd, which Miri lacks.
    let block_on = if cfg!(miri) { futures::executor::block_on } else { smol::block_on };
    let on_executor = thread::spawn(move || block_on(finished));
    shared.gate.count_down();
    shared.group.wait_blocking();
    on_executor.join().unwrap();
    assert!(shared.done.is_open());
    assert_eq!(
        (shared.steps.load(Relaxed), shared.leaders.load(Relaxed)),
        (workers * ROUNDS, ROUNDS)
    );
    assert_eq!(shared.semaphore.available_permits(), PERMITS);
}

#[test]
fn on_tokio_with_two_workers() {
    let _watchdog = watchdog();
    run(&[TOKIO_WORKERS]);
}

#[test]
fn on_tokio_with_one_thread() {
    let _watchdog = watchdog();
    run(&[TOKIO_ONE_THREAD]);
}

#[test]
#[cfg_attr(miri, ignore = "its reactor needs a timerfd")]
fn on_async_std() {
    let _watchdog = watchdog();
    run(&[ASYNC_STD]);
}

#[test]
#[cfg_attr(miri, ignore = "its reactor needs a timerfd")]
fn on_smol() {
    let _watchdog = watchdog();
    run(&[SMOL]);
}

#[test]
fn on_the_futures_executor() {
    let _watchdog = watchdog();
    run(&[FUTURES]);
}

#[test]
fn on_plain_threads() {
    let _watchdog = watchdog();
    run(&[THREAD]);
}

#[test]
#[cfg_attr(miri, ignore = "the reactor of smol and async-std needs a timerfd")]
fn on_all_of_them_at_once() {
    let _watchdog = watchdog();
    run(&[TOKIO_WORKERS, TOKIO_ONE_THREAD, ASYNC_STD, SMOL, FUTURES, THREAD]);
}
