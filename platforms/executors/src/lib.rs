//! One test of every primitive, for any executor. `.ci/executors` runs it on the runtimes in
//! `tests/runtimes.rs`, and `.ci/javascript` on the hosts in `js/`.
//!
//! Each part has a wait pending before it starts the task that ends it, so the executor must
//! deliver a wake-up. A lost one is a hang, which those scripts end.

#[cfg(target_family = "wasm")]
mod javascript;

use futures_util::StreamExt;
use latchwork::{
    Barrier, Broken, Cancelled, Decision, FanIn, Latch, Phaser, Reason, ResultLatch, Rules,
    Semaphore, Synchronizer, TimedOut, WaitGroup,
};
use std::future::{poll_fn, ready};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

pub type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

/// Starts a task and lets it run to its end.
type Spawn<'a> = &'a dyn Fn(Task);

const WORKERS: usize = 3;
const SHORT: Duration = Duration::from_millis(5);
const HOUR: Duration = Duration::from_secs(3_600);

/// Panics if anything gives the wrong result.
pub async fn exercise(spawn: impl Fn(Task)) {
    latch(&spawn).await;
    result_latch(&spawn).await;
    wait_group(&spawn).await;
    barrier(&spawn).await;
    phaser(&spawn).await;
    semaphore(&spawn).await;
    synchronizer(&spawn).await;
    progress(&spawn).await;
    fan_in(&spawn).await;
    fan_in_with_a_limit(&spawn).await;
    fan_in_one_at_a_time(&spawn).await;
    fan_in_detached(&spawn).await;
    fan_in_spawned(&spawn).await;
    timeouts(&spawn).await;
}

/// Polls `wait`, which must be pending, and gives it back.
async fn pending<F: Future + Unpin>(mut wait: F) -> F {
    poll_fn(|cx| Poll::Ready(Pin::new(&mut wait).poll(cx).is_pending()))
        .await
        .then_some(wait)
        .expect("the wait ended too soon")
}

async fn latch(spawn: Spawn<'_>) {
    let latch = Arc::new(Latch::new(WORKERS));
    let wait = pending(latch.wait()).await;
    for _ in 0..WORKERS {
        let guard = latch.clone().guard_owned();
        spawn(Box::pin(async { drop(guard) }));
    }
    wait.await;
    assert_eq!(latch.count(), 0);
}

async fn result_latch(spawn: Spawn<'_>) {
    let (promise, latch) = ResultLatch::<usize, &str>::new();
    let wait = pending(latch.wait()).await;
    let mut others = FanIn::new();
    for _ in 0..WORKERS {
        spawn(Box::pin(others.ticket().run(latch.clone().wait_owned())));
    }
    assert_eq!(latch.wait().timeout(SHORT).await, Err(TimedOut));
    spawn(Box::pin(promise.run(ready(Ok(7)))));
    assert_eq!(wait.await, Ok(&7));
    assert_eq!(others.all().await.unwrap(), [7; WORKERS]);
    assert_eq!(latch.get(), Some(Ok(&7)));

    // One promise gives an error, and one is lost.
    for reason in [Reason::Error("refused"), Reason::Abandoned] {
        let (promise, latch) = ResultLatch::<usize, &str>::new();
        let wait = pending(latch.wait()).await;
        let job = promise.job(|| Err("refused"));
        let is_lost = reason == Reason::Abandoned;
        spawn(Box::pin(async move { if is_lost { drop(job) } else { job() } }));
        assert_eq!(wait.await.unwrap_err().reason(), &reason);
    }
}

async fn wait_group(spawn: Spawn<'_>) {
    let group = WaitGroup::new();
    let done = Arc::new(Mutex::new(0));
    let tasks = [(); WORKERS].map(|()| {
        let done = done.clone();
        group.track(async move { *done.lock().unwrap() += 1 })
    });
    let wait = pending(group.wait()).await;
    tasks.into_iter().for_each(|task| spawn(Box::pin(task)));
    wait.await;
    assert_eq!(*done.lock().unwrap(), WORKERS);
}

async fn barrier(spawn: Spawn<'_>) {
    let barrier = Arc::new(Barrier::new(WORKERS + 1));
    for _round in 0..2 {
        let first = pending(barrier.wait()).await;
        let mut others = FanIn::new();
        for _ in 0..WORKERS {
            spawn(Box::pin(others.ticket().run(barrier.clone().wait_owned())));
        }
        assert_eq!(first.await.unwrap().index(), WORKERS);
        let mut indices: Vec<_> = others.all().await.unwrap().iter().map(|a| a.index()).collect();
        indices.sort();
        assert_eq!(indices, Vec::from_iter(0..WORKERS));
    }
}

async fn phaser(spawn: Spawn<'_>) {
    let (phaser, parties) = Phaser::new(3);
    let never = pending(phaser.wait_past(3)).await;
    let wait = pending(phaser.wait_past(2)).await;
    for (phases, mut party) in (1..).zip(parties) {
        spawn(Box::pin(async move {
            for _ in 0..phases {
                party.wait().await.unwrap();
            }
            party.leave();
        }));
    }
    wait.await.unwrap();
    assert_eq!(never.await, Err(Broken));
    assert_eq!(phaser.phase(), 3);
}

async fn semaphore(spawn: Spawn<'_>) {
    let semaphore = Arc::new(Semaphore::new(WORKERS));
    let permits = [(); WORKERS].map(|()| semaphore.clone().try_acquire_owned(1).unwrap());
    let wait = pending(semaphore.acquire(WORKERS)).await;
    permits.into_iter().for_each(|permit| spawn(Box::pin(async { drop(permit) })));
    let all = wait.await.unwrap();
    assert_eq!((all.count(), semaphore.available_permits()), (WORKERS, 0));
}

/// Lends out its values, one to each waiter.
struct Pool(Mutex<Vec<char>>);

impl Rules for Pool {
    type Request = ();
    type Grant = char;

    fn try_acquire(&self, (): ()) -> Decision<char> {
        self.0.lock().unwrap().pop().map_or(Decision::Denied, Decision::More)
    }

    fn try_release(&self, value: char) -> bool {
        self.0.lock().unwrap().push(value);
        true
    }
}

async fn synchronizer(spawn: Spawn<'_>) {
    let pool = Arc::new(Synchronizer::new(Pool(Mutex::default())));
    let wait = pending(pool.clone().acquire_owned(())).await;
    spawn(Box::pin(async move { _ = pool.release('a') }));
    assert_eq!(wait.await, 'a');
}

async fn progress(spawn: Spawn<'_>) {
    let latch = Arc::new(Latch::new(WORKERS));
    let group = WaitGroup::new();
    let units = [(); WORKERS].map(|()| (latch.clone().guard_owned(), group.enter()));
    let mut counts = latch.progress().zip(group.progress());
    assert_eq!(counts.next().await, Some((WORKERS, WORKERS)));
    for (left, unit) in (0..WORKERS).rev().zip(units) {
        let next = pending(counts.next()).await;
        spawn(Box::pin(async { drop(unit) }));
        assert_eq!(next.await, Some((left, left)));
    }
    assert_eq!(counts.next().await, None);
}

async fn fan_in(spawn: Spawn<'_>) {
    let mut results = FanIn::<usize, &str>::new();
    let tasks = [0, 1, 2].map(|n| results.ticket().run(async move { Ok(n * 10) }));
    let all = pending(results.all()).await;
    tasks.into_iter().rev().for_each(|task| spawn(Box::pin(task)));
    assert_eq!(all.await.unwrap(), [0, 10, 20]);

    // One worker fails while another hangs, and dropping the owner stops that one.
    let started = Arc::new(Latch::new(1));
    let stopped = WaitGroup::new();
    let guard = started.clone().guard_owned();
    let start = started.wait_owned();
    let hangs = stopped.track(results.ticket().run(async {
        drop(guard);
        std::future::pending().await
    }));
    let fails = results.named_ticket("second").run(async {
        start.await;
        Err("refused")
    });
    let all = pending(results.all()).await;
    spawn(Box::pin(fails));
    spawn(Box::pin(hangs));
    let failure = all.await.unwrap_err();
    assert_eq!(failure.name(), Some("second"));
    assert!(matches!(failure.reason(), Reason::Error("refused")));
    let wait = pending(stopped.wait()).await;
    drop(results);
    wait.await;
}

async fn fan_in_with_a_limit(spawn: Spawn<'_>) {
    let mut results = FanIn::<usize, &str>::new();
    let [succeeds, fails] = [Ok(1), Err("full")].map(|result| results.ticket().run(ready(result)));
    let room = pending(results.pending_below(2)).await;
    spawn(Box::pin(succeeds));
    room.await.unwrap();

    // A failure ends the wait although there is no room.
    let late = results.ticket();
    let room = pending(results.pending_below(1)).await;
    spawn(Box::pin(fails));
    assert!(matches!(room.await.unwrap_err().reason(), Reason::Error("full")));

    // A timeout loses no result, and leaves the late worker to be named.
    assert!(matches!(results.all().timeout(SHORT).await, Err(TimedOut)));
    assert_eq!(Vec::from_iter(results.pending()), [(late.index(), None)]);
    let settled = pending(results.settled()).await;
    spawn(Box::pin(async { drop(late) }));
    let [Ok(1), Err(marker), Err(lost)] = &settled.await[..] else { panic!("a result was lost") };
    assert!(matches!(marker.reason(), Reason::Reported));
    assert!(matches!(lost.reason(), Reason::Abandoned));
}

async fn fan_in_one_at_a_time(spawn: Spawn<'_>) {
    let mut results = FanIn::<usize>::new();
    let [first, second, third, fourth] = [0, 1, 2, 3].map(|n| results.ticket().run(ready(Ok(n))));
    second.await;
    let next = pending(results.next_in_order()).await;
    spawn(Box::pin(first));
    assert_eq!(next.await.unwrap().unwrap(), 0);
    assert_eq!(results.next_in_order().await.unwrap().unwrap(), 1);

    let next = pending(poll_fn(|cx| results.poll_next_finished(cx))).await;
    spawn(Box::pin(fourth));
    assert_eq!(next.await.unwrap().unwrap(), 3);

    let mut stream = results.into_stream();
    let next = pending(stream.next()).await;
    spawn(Box::pin(third));
    assert_eq!(next.await.unwrap().unwrap(), 2);
    assert!(stream.next().await.is_none());
}

/// A write returns at its quorum, and goes on to the slow replica.
async fn fan_in_detached(spawn: Spawn<'_>) {
    let mut writes = FanIn::<()>::new();
    let [go_on, written] = [(); 2].map(|()| Arc::new(Latch::new(1)));
    let resume = go_on.clone().wait_owned();
    let replica = written.clone();
    spawn(Box::pin(writes.ticket().run(async move {
        resume.await;
        replica.count_down();
        Ok(())
    })));
    let quick = writes.ticket().run(ready(Ok(())));
    let quorum = pending(writes.at_least(1)).await;
    spawn(Box::pin(quick));
    assert_eq!(quorum.await.unwrap().len(), 1);

    writes.detach();
    let wait = pending(written.wait()).await;
    go_on.count_down();
    wait.await;
}

/// One task succeeds, one fails and one hangs until it is cancelled.
async fn fan_in_spawned(spawn: Spawn<'_>) {
    let handle = Arc::new(());
    let spawner = |task: Task| {
        spawn(task);
        handle.clone()
    };
    let mut results = FanIn::<usize, &str>::new();
    results.spawn(|task| spawner(Box::pin(task)), ready(Ok(7)));
    results.spawn_named("hangs", |task| spawner(Box::pin(task)), std::future::pending());
    assert_eq!(results.next_finished().await.unwrap().unwrap(), 7);

    let job = results.ticket().job(|_| Err("refused"));
    let all = pending(results.all()).await;
    spawn(Box::pin(async { job() }));
    assert!(!all.await.unwrap_err().is_cancelled());

    assert_eq!(Arc::strong_count(&handle), 2);
    results.cancel();
    let stopped = results.all().await.unwrap_err();
    assert!(stopped.is_cancelled() && stopped.name() == Some("hangs"));
    assert_eq!(Arc::strong_count(&handle), 1);
}

async fn timeouts(spawn: Spawn<'_>) {
    let open = Latch::new(0);
    let closed = Latch::new(1);
    for duration in [Duration::ZERO, SHORT, Duration::MAX] {
        assert_eq!(open.wait().timeout(duration).await, Ok(()));
    }
    for duration in [Duration::ZERO, SHORT, 10 * SHORT] {
        let start = clock();
        assert_eq!(closed.wait().timeout(duration).await, Err(TimedOut));
        assert!(clock() - start >= duration, "a timeout of {duration:?} came early");
    }
    for duration in [HOUR, Duration::MAX] {
        let latch = Arc::new(Latch::new(1));
        let wait = pending(latch.clone().wait_owned().timeout(duration)).await;
        spawn(Box::pin(async move {
            assert_eq!(latch.wait().timeout(SHORT).await, Err(TimedOut));
            latch.count_down();
        }));
        assert_eq!(wait.await, Ok(()));
    }
    let soon = || closed.wait().timeout(SHORT);
    assert_eq!(closed.wait().timeout(HOUR).timeout_with(soon()).await, Err(TimedOut));
    assert_eq!(closed.wait().unless(async { _ = soon().await }).await, Err(Cancelled));
}

#[cfg(target_family = "wasm")]
use javascript::clock;

#[cfg(not(target_family = "wasm"))]
fn clock() -> Duration {
    static ORIGIN: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new();
    ORIGIN.get_or_init(std::time::Instant::now).elapsed()
}
