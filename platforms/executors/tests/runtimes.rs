//! The test on each runtime: first among its own tasks, then with other threads waking it.

use executors::{Task, exercise};
use latchwork::{FanIn, ResultLatch};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

fn on_a_thread(task: Task) {
    thread::spawn(|| pollster::block_on(task));
}

async fn both_ways(spawn: impl Fn(Task)) {
    exercise(spawn).await;
    exercise(on_a_thread).await;
}

#[test]
fn on_compio() {
    let runtime = compio::runtime::Runtime::new().unwrap();
    runtime.block_on(both_ways(|task| compio::runtime::spawn(task).detach()));
}

#[test]
fn on_embassy() {
    static DONE: AtomicBool = AtomicBool::new(false);

    #[embassy_executor::task(pool_size = 8)]
    async fn worker(task: Task) {
        task.await;
    }

    #[embassy_executor::task]
    async fn test(spawner: embassy_executor::Spawner) {
        both_ways(|task| spawner.spawn(worker(task).unwrap())).await;
        DONE.store(true, Relaxed);
    }

    let executor = Box::leak(Box::new(embassy_executor::Executor::new()));
    executor.run_until(|spawner| spawner.spawn(test(spawner).unwrap()), || DONE.load(Relaxed));
}

#[test]
fn on_glommio() {
    let executor = glommio::LocalExecutor::default();
    executor.run(both_ways(|task| drop(glommio::spawn_local(task).detach())));
}

/// glommio's handles are not `Send`. These are the lines that the docs of `Ticket::run` give.
#[test]
fn a_handle_that_is_not_send_goes_through_a_ticket() {
    glommio::LocalExecutor::default().run(async {
        let mut replies = FanIn::<u32>::new();
        let work = async { Ok(7) };
        glommio::spawn_local(replies.ticket().run(work)).detach();
        assert_eq!(replies.all().await, Ok(vec![7]));
    });
}

/// A panic that was not caught would unwind these executors, and this owner with them.
async fn survive_a_panic(spawn: impl Fn(Task)) {
    let mut replies = FanIn::<u32>::new();
    replies.spawn(|task| spawn(Box::pin(task)), async { panic!("a bug") });
    assert_eq!(replies.all().await.unwrap_err().panic_message(), Some("a bug"));
    replies.spawn(|task| spawn(Box::pin(task)), async { Ok(7) });
    assert_eq!(replies.all().await, Ok(vec![7]));

    let (promise, ready) = ResultLatch::<u32>::new();
    spawn(Box::pin(promise.run(async { panic!("a bug") })));
    assert_eq!(ready.wait().await.unwrap_err().panic_message(), Some("a bug"));
}

#[test]
fn glommio_survives_a_caught_panic() {
    let executor = glommio::LocalExecutor::default();
    executor.run(survive_a_panic(|task| drop(glommio::spawn_local(task).detach())));
}

#[test]
fn monoio_survives_a_caught_panic() {
    let mut runtime = monoio::RuntimeBuilder::<monoio::IoUringDriver>::new().build().unwrap();
    runtime.block_on(survive_a_panic(|task| drop(monoio::spawn(task))));
}

#[test]
fn on_local_set() {
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let test = both_ways(|task| drop(tokio::task::spawn_local(task)));
    tokio::task::LocalSet::new().block_on(&runtime, test);
}

#[test]
fn on_monoio() {
    let mut runtime = monoio::RuntimeBuilder::<monoio::IoUringDriver>::new().build().unwrap();
    runtime.block_on(both_ways(|task| drop(monoio::spawn(task))));
}

#[test]
fn on_pollster() {
    pollster::block_on(exercise(on_a_thread));
}

/// Each task blocks a thread of the pool, so there are more of those than tasks at one time.
#[test]
fn on_rayon() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap();
    pool.install(|| pollster::block_on(exercise(|task| pool.spawn(|| pollster::block_on(task)))));
}
