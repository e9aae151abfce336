//! loom models of the real code, with two slots to a segment. `.ci/models` runs them.
//!
//! The models are compiled into the library, since that is where loom's types are swapped in. In
//! every model, loom checks for data races and leaked segments, and [`model`] checks that each
//! waker was released exactly once. A lost wake-up shows as a wait that is pending and was never
//! woken.
//!
//! loom does not see inside the standard `Arc`. So a model keeps one reference to its primitive
//! until the race is over, or loom would let the destructor read stale values.

mod barrier;
mod fan_in;
mod inbox;
mod latch;
mod park;
mod phaser;
mod result_latch;
mod semaphore;
pub(crate) mod stand_in;
mod timer;
mod wait_group;
mod waker_cell;

use core::pin::Pin;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::task::{Context, Poll, Waker};
use std::boxed::Box;
use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex};
use std::task::Wake;
use std::vec::Vec;

/// How many extra references are kept to each [`Probe`]. With them, a waker that is dropped twice
/// shows as a wrong count, and frees nothing.
const SPARE_REFERENCES: usize = 4;

// loom runs all its threads on one real thread. So they share these variables, and using one adds
// no ordering between them.
std::thread_local! {
    /// Every probe of the current run, by id.
    static PROBES: RefCell<Vec<[Arc<Probe>; SPARE_REFERENCES]>> = const { RefCell::new(Vec::new()) };
    /// The ids of the probes that have been woken, in that order.
    static WOKEN: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
    /// Whether a call of [`in_one_go`] is running.
    static IN_ONE_GO: Cell<bool> = const { Cell::new(false) };
    /// Whether [`race`] spawns its first closure rather than its second.
    static REVERSED: Cell<bool> = const { Cell::new(false) };
}

/// Explores `body` with up to three preemptions.
fn model(body: impl Fn() + Send + Sync + 'static) {
    model_within(3, body);
}

/// Explores `body` with up to `preemptions` preemptions. This is for a model that is too large for
/// three.
fn model_within(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let body = Arc::new(body);
    // loom remembers only the latest load of each atomic, so which races it finds depends on the
    // order in which the threads start.
    for reversed in [false, true] {
        REVERSED.set(reversed);
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = Some(preemptions);
        builder.max_branches = 5_000;
        let body = body.clone();
        builder.check(move || {
            WOKEN.take();
            body();
            for references in PROBES.take() {
                let count = Arc::strong_count(&references[0]);
                assert_eq!(count, SPARE_REFERENCES, "a waker was leaked or dropped twice");
            }
        });
    }
}

/// Runs two closures on different threads, and returns both results.
fn race<A: Send + 'static, B: Send + 'static>(
    first: impl FnOnce() -> A + Send + 'static,
    second: impl FnOnce() -> B + Send + 'static,
) -> (A, B) {
    if REVERSED.get() {
        let thread = loom::thread::spawn(first);
        let second_result = second();
        let first_result = thread.join().unwrap();
        (first_result, second_result)
    } else {
        let thread = loom::thread::spawn(second);
        let first_result = first();
        let second_result = thread.join().unwrap();
        (first_result, second_result)
    }
}

/// Runs a step that only sets the scene, without trying other schedules inside it.
fn in_one_go<T>(step: impl FnOnce() -> T) -> T {
    let is_nested = IN_ONE_GO.replace(true);
    if is_nested {
        return step();
    }
    loom::stop_exploring();
    let result = step();
    loom::explore();
    IN_ONE_GO.set(false);
    result
}

/// Makes a closure that owns clones of the named values: `with!(latch => latch.count_down())`.
macro_rules! with {
    ($($name:ident),* => $body:expr) => {{
        $(let $name = $name.clone();)*
        move || $body
    }};
}
use with;

/// Plain data. loom fails the model if two accesses to it are not ordered.
#[derive(Clone, Default)]
struct Data(Arc<Mutex<loom::cell::Cell<u32>>>);

impl Data {
    fn get(&self) -> u32 {
        self.0.lock().unwrap().get()
    }

    fn bump(&self) {
        let next = self.get() + 1;
        self.0.lock().unwrap().set(next);
    }
}

/// A result that shows whether its producer's writes can be seen, and how often it was dropped.
struct Value {
    /// The producer bumps this once, before it gives the result.
    written: Data,
    _counted: Arc<()>,
}

impl Value {
    fn new(live: &Arc<()>) -> Self {
        Self { written: Data::default(), _counted: live.clone() }
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        assert_eq!(self.written.get(), 1);
    }
}

/// A waker that records its wake-ups. As in any executor, a wake-up happens before the poll that it
/// causes, and orders nothing else.
struct Probe {
    id: usize,
    /// Orders a wake-up before the poll in [`Task::run`].
    woken: loom::sync::atomic::AtomicBool,
}

impl Wake for Probe {
    fn wake(self: Arc<Self>) {
        in_one_go(|| self.woken.swap(true, Release));
        WOKEN.with_borrow_mut(|woken| woken.push(self.id));
    }
}

/// Makes a [`Probe`], and returns its id and its waker.
fn probe() -> (usize, Waker) {
    PROBES.with_borrow_mut(|probes| {
        let probe = Arc::new(Probe { id: probes.len(), woken: false.into() });
        probes.push(core::array::from_fn(|_| probe.clone()));
        (probe.id, Waker::from(probe))
    })
}

/// A wait that is polled by hand.
struct Task<F: Future> {
    future: Pin<Box<F>>,
    /// The id of the probe behind `waker`.
    id: usize,
    waker: Waker,
    output: Option<F::Output>,
}

impl<F: Future> Task<F> {
    fn new(future: F) -> Self {
        let (id, waker) = probe();
        Self { future: Box::pin(future), id, waker, output: None }
    }

    /// Polls `future` once.
    fn start(future: F) -> Self {
        let mut task = Self::new(future);
        task.poll();
        task
    }

    /// Polls whether or not the task has been woken. Returns whether it has finished.
    fn poll(&mut self) -> bool {
        if self.output.is_none() {
            let poll = self.future.as_mut().poll(&mut Context::from_waker(&self.waker));
            if let Poll::Ready(output) = poll {
                self.output = Some(output);
            }
        }
        self.output.is_some()
    }

    /// Polls whether or not the task has been woken, and gives the task back.
    fn polled(mut self) -> Self {
        self.poll();
        self
    }

    /// Polls with a new waker, and gives the task back.
    fn swap_waker(mut self) -> Self {
        let (id, waker) = probe();
        self.id = id;
        self.waker = waker;
        self.poll();
        self
    }

    /// How many wakers were woken before this task's. `None` if the task has not been woken since
    /// it last ran.
    fn woken_at(&self) -> Option<usize> {
        WOKEN.with_borrow(|woken| woken.iter().position(|id| *id == self.id))
    }

    /// Polls as an executor would: only if woken. Returns whether it has finished.
    fn run(&mut self) -> bool {
        if self.output.is_some() || self.woken_at().is_none() {
            return self.output.is_some();
        }
        WOKEN.with_borrow_mut(|woken| woken.retain(|id| *id != self.id));
        let probe = PROBES.with_borrow(|probes| probes[self.id][0].clone());
        in_one_go(|| probe.woken.swap(false, Acquire));
        self.poll()
    }

    /// Returns the output of a task that has finished, or that has been woken and now finishes.
    #[track_caller]
    fn finish(mut self) -> F::Output {
        assert!(self.run(), "a wake-up was lost");
        self.output.take().unwrap()
    }
}

/// Asserts that the tasks have all been woken, in the order given.
#[track_caller]
fn assert_woken_in_order<'a, F: Future + 'a>(tasks: impl IntoIterator<Item = &'a Task<F>>) {
    let order: Vec<_> =
        tasks.into_iter().map(|task| task.woken_at().expect("never woken")).collect();
    assert!(order.is_sorted(), "woken out of order: {order:?}");
}

/// A signal that is pending at its first poll and ready at its second: a timeout without a clock.
fn second_poll() -> impl Future<Output = ()> {
    let mut polled = false;
    core::future::poll_fn(move |_| {
        if polled {
            return Poll::Ready(());
        }
        polled = true;
        Poll::Pending
    })
}

/// A stop signal that wakes nobody, and the call that raises it. `unless` may poll its signal twice
/// in one poll, so [`second_poll`] would not do for it.
fn stop_signal() -> (impl Future<Output = ()>, impl FnOnce()) {
    let is_raised = Arc::new(core::sync::atomic::AtomicBool::new(false));
    let raise = with!(is_raised => is_raised.store(true, Release));
    let signal = core::future::poll_fn(move |_| match is_raised.load(Acquire) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    });
    (signal, raise)
}
