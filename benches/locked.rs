//! Counts locked instructions, ours beside asyncband's, and fails if ours are over budget.
//!
//! `cargo bench -p latchwork-benches --bench locked`, on x86 with `valgrind`. It runs itself under
//! callgrind for two numbers of operations and takes the difference, which leaves out the set-up.
//! Each count includes the two that a reference-counted waker spends on its own clone and drop.

#[path = "workloads/peers.rs"]
#[allow(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "the other peers are for the timed rows"
)]
mod peers;
#[path = "workloads/result_peers.rs"]
#[allow(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "the other peers are for the timed rows"
)]
mod result_peers;

use peers::{AsyncLatch, Pinned, is_ready, waker, wakers};
use result_peers::{Answer, SharedResult, Value};
use std::error::Error;
use std::hint::black_box;
use std::pin::pin;
use std::process::{Command, ExitCode};
use std::task::Poll;

/// The smaller run. It is a multiple of each workload's batch.
const OPERATIONS: usize = 8_000;

/// Runs that many operations, on one thread.
type Workload = fn(usize);

struct Row {
    name: &'static str,
    budget: f64,
    ours: Workload,
    /// `None` where asyncband has no such primitive.
    asyncband: Option<Workload>,
}

fn waiters<L: AsyncLatch, const N: usize>(operations: usize) {
    let wakers = wakers(N);
    for _ in 0..operations / N {
        let latch = black_box(L::new(1));
        let mut waits = Pinned::fill(Pinned::no_room(), N, || latch.wait());
        assert_eq!(waits.poll(&wakers), 0);
        latch.count_down();
        assert_eq!(waits.poll(&wakers), N);
    }
}

fn join_and_cancel<L: AsyncLatch>(operations: usize) {
    let latch = L::new(1);
    let wakers = wakers(100);
    let mut others = Pinned::fill(Pinned::no_room(), 100, || latch.wait());
    assert_eq!(others.poll(&wakers), 0);
    (0..operations).for_each(|_| assert!(!is_ready(pin!(latch.wait()), &wakers[0])));
}

fn poll_again<L: AsyncLatch>(operations: usize) {
    let latch = L::new(1);
    let waker = waker();
    let mut wait = pin!(latch.wait());
    (0..operations).for_each(|_| assert!(!is_ready(black_box(wait.as_mut()), &waker)));
}

fn result_waiters<R: SharedResult, const N: usize>(operations: usize) {
    let wakers = wakers(N);
    for _ in 0..operations / N {
        let (producer, result) = black_box(R::new());
        let mut waits = Pinned::fill(Pinned::no_room(), N, || result.wait());
        assert_eq!(waits.poll(&wakers), 0);
        R::finish(producer, Ok(1));
        assert_eq!(waits.poll(&wakers), N);
    }
}

fn opened<R: SharedResult>() -> R {
    let (producer, result) = R::new();
    R::finish(producer, Ok(1));
    result
}

fn wait_once_open<R: SharedResult>(operations: usize) {
    let result = opened::<R>();
    let waker = waker();
    (0..operations).for_each(|_| assert!(is_ready(pin!(black_box(&result).wait()), &waker)));
}

macro_rules! gets_once_open {
    ($result:ty) => {
        |operations| {
            let result = opened::<$result>();
            (0..operations).for_each(|_| assert!(matches!(black_box(&result).get(), Some(Ok(_)))));
        }
    };
}

/// `N` tickets under `run`, whose work is pending `POLLS - 1` times. `all` is pending first.
fn tickets<const N: usize, const POLLS: usize>(operations: usize) {
    let owner = waker();
    let workers = wakers(N);
    let work = || {
        let mut polls = 0;
        std::future::poll_fn(move |_| {
            polls += 1;
            if polls == POLLS { Poll::Ready(Ok(polls)) } else { Poll::Pending }
        })
    };
    for _ in 0..operations / N {
        let mut fan_in = latchwork::FanIn::<usize>::new();
        let mut runs = Pinned::fill(Pinned::no_room(), N, || fan_in.ticket().run(work()));
        let mut all = pin!(fan_in.all());
        assert!(!is_ready(all.as_mut(), &owner));
        (1..POLLS).for_each(|_| assert_eq!(runs.poll(&workers), 0));
        assert_eq!(runs.poll(&workers), N);
        assert!(is_ready(all, &owner));
    }
}

/// As [`tickets`] with work that is ready at once, through `spawn`. The handle is a `Box`, which
/// has a destructor and takes no locked instruction of its own.
fn spawned<const N: usize>(operations: usize) {
    let owner = waker();
    let worker = waker();
    let mut tasks = Vec::with_capacity(N);
    for _ in 0..operations / N {
        let mut fan_in = latchwork::FanIn::<usize>::new();
        for index in 0..N {
            let spawner = |task| {
                tasks.push(task);
                Box::new(())
            };
            fan_in.spawn(spawner, std::future::ready(Ok(index)));
        }
        let mut all = pin!(fan_in.all());
        assert!(!is_ready(all.as_mut(), &owner));
        for task in tasks.drain(..) {
            assert!(is_ready(pin!(task), &worker));
        }
        assert!(is_ready(all, &owner));
    }
}

macro_rules! arrivals {
    ($barrier:ty, $parties:literal) => {
        |operations| {
            let barrier = <$barrier>::new($parties);
            let wakers = wakers($parties);
            for _ in 0..operations / $parties {
                let mut early = Pinned::fill(Pinned::no_room(), $parties - 1, || barrier.wait());
                assert_eq!(early.poll(&wakers), 0);
                assert!(is_ready(pin!(barrier.wait()), &wakers[0]));
                assert_eq!(early.poll(&wakers), $parties - 1);
            }
        }
    };
}

macro_rules! hand_overs {
    ($semaphore:ty) => {
        |operations| {
            let semaphore = <$semaphore>::new(1);
            let waker = waker();
            let mut cx = std::task::Context::from_waker(&waker);
            let mut held = pin!(semaphore.acquire(1)).poll(&mut cx);
            for _ in 0..operations {
                let mut next = pin!(semaphore.acquire(1));
                assert!(held.is_ready() && next.as_mut().poll(&mut cx).is_pending());
                drop(held);
                held = next.poll(&mut cx);
            }
        }
    };
}

fn rows() -> Vec<Row> {
    use asyncband::{barrier, completion, latch, semaphore};
    macro_rules! latches {
        ($workload:ident $(, $waiters:literal)?) => {
            [$workload::<latchwork::Latch $(, $waiters)?>, $workload::<latch::Latch $(, $waiters)?>]
        };
    }
    type Ours = latchwork::ResultLatch<Value, result_peers::Error>;
    type Theirs = completion::Completion<Answer>;
    macro_rules! results {
        ($workload:ident $(, $waiters:literal)?) => {
            [$workload::<Ours $(, $waiters)?>, $workload::<Theirs $(, $waiters)?>]
        };
    }
    macro_rules! barriers {
        ($parties:literal) => {
            [arrivals!(latchwork::Barrier, $parties), arrivals!(barrier::Barrier, $parties)]
        };
    }
    let row = |name, budget, [ours, theirs]: [Workload; 2]| Row {
        name,
        budget,
        ours,
        asyncband: Some(theirs),
    };
    let alone = |name, budget, ours| Row { name, budget, ours, asyncband: None };
    vec![
        row("new latch, one waiter queues, open, it finishes", 5.0, latches!(waiters, 1)),
        row("the same per waiter, with 2", 5.0, latches!(waiters, 2)),
        row("with 8", 4.8, latches!(waiters, 8)),
        row("with 1,000", 4.35, latches!(waiters, 1_000)),
        row("join and cancel, beside 100 waiters", 5.5, latches!(join_and_cancel)),
        row("poll a pending wait again", 0.0, latches!(poll_again)),
        row("barrier, per arrival: 2 parties", 4.5, barriers!(2)),
        row("64 parties", 6.5, barriers!(64)),
        row(
            "a permit goes from its holder to a queued waiter",
            12.0,
            [hand_overs!(latchwork::Semaphore), hand_overs!(semaphore::Semaphore)],
        ),
        alone("fan-in, per ticket: 1,000 whose work is ready at once", 4.25, tickets::<1_000, 1>),
        alone("1,000 whose work is pending once", 7.25, tickets::<1_000, 2>),
        alone("4 whose work is ready at once", 7.0, tickets::<4, 1>),
        alone("4 whose work is pending once", 10.0, tickets::<4, 2>),
        alone("through spawn: 1,000 whose work is ready at once", 4.25, spawned::<1_000>),
        alone("through spawn: 4 whose work is ready at once", 7.0, spawned::<4>),
        row(
            "new result latch, one waiter queues, it gets the value",
            10.0,
            results!(result_waiters, 1),
        ),
        row("the same per waiter, with 16", 5.0, results!(result_waiters, 16)),
        row("with 1,000", 4.35, results!(result_waiters, 1_000)),
        row("`wait` on an open result latch", 0.0, results!(wait_once_open)),
        row("`get` on an open result latch", 0.0, [gets_once_open!(Ours), gets_once_open!(Theirs)]),
    ]
}

/// The locked instructions of a whole run of this program on one workload.
fn count(row: usize, entrant: usize, operations: usize) -> Result<f64, Box<dyn Error>> {
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--collect-bus=yes", "--callgrind-out-file=/dev/null"])
        .arg(std::env::current_exe()?)
        .arg("--workload")
        .args([row, entrant, operations].map(|number| number.to_string()))
        .output()
        .map_err(|error| format!("cannot run valgrind (Debian's package `valgrind`): {error}"))?;
    let report = String::from_utf8_lossy(&output.stderr);
    // The line has two totals: all instructions, and the locked ones.
    let totals = report.lines().find_map(|line| line.split_once("Collected :"));
    match totals.and_then(|(_, totals)| totals.split_whitespace().nth(1)) {
        Some(locked) if output.status.success() => Ok(locked.parse()?),
        _ => Err(format!("the workload failed under callgrind:\n{report}").into()),
    }
}

fn per_operation(row: usize, entrant: usize) -> Result<f64, Box<dyn Error>> {
    let more = count(row, entrant, 2 * OPERATIONS)? - count(row, entrant, OPERATIONS)?;
    Ok(more / OPERATIONS as f64)
}

fn report() -> Result<bool, Box<dyn Error>> {
    if !cfg!(any(target_arch = "x86", target_arch = "x86_64")) {
        return Err("locked instructions can be counted on x86 only".into());
    }
    println!("| Per operation, on one thread | latchwork | asyncband | Budget |");
    println!("|---|--:|--:|--:|");
    let mut all_met = true;
    for (index, Row { name, budget, asyncband, .. }) in rows().into_iter().enumerate() {
        let ours = per_operation(index, 0)?;
        let theirs = match asyncband {
            Some(_) => format!("{:.2}", per_operation(index, 1)?),
            None => "–".to_owned(),
        };
        let missed = if ours > budget { ", **missed**" } else { "" };
        println!("| {name} | {ours:.2} | {theirs} | {budget}{missed} |");
        all_met &= ours <= budget;
    }
    Ok(all_met)
}

fn main() -> ExitCode {
    let arguments = std::env::args().skip_while(|word| word != "--workload").skip(1);
    let numbers: Vec<usize> = arguments.filter_map(|word| word.parse().ok()).collect();
    if let [row, entrant, operations] = numbers[..] {
        let Row { ours, asyncband, .. } = rows()[row];
        asyncband.filter(|_| entrant == 1).unwrap_or(ours)(operations);
        return ExitCode::SUCCESS;
    }
    match report() {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => eprintln!("a budget was missed"),
        Err(error) => eprintln!("{error}"),
    }
    ExitCode::FAILURE
}
