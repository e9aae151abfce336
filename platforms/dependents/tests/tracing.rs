//! What the guide says in "Trace the workers".

#[path = "../../../tests/support/watchdog.rs"]
mod watchdog;

use latchwork::FanIn;
use std::panic::{self, AssertUnwindSafe};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::task::{Context, Waker};
use std::thread;
use tracing::span::Id;
use tracing::subscriber::DefaultGuard;
use tracing::{Instrument, Subscriber, info_span};
use tracing_subscriber::layer::{self, Layer, SubscriberExt};
use watchdog::watchdog;

/// Notes that a span has closed.
#[derive(Clone, Default)]
struct Closed(Arc<AtomicBool>);

impl<S: Subscriber> Layer<S> for Closed {
    fn on_close(&self, _: Id, _: layer::Context<'_, S>) {
        self.0.store(true, Relaxed);
    }
}

impl Closed {
    fn watch_this_thread(&self) -> DefaultGuard {
        tracing::subscriber::set_default(tracing_subscriber::registry().with(self.clone()))
    }
}

/// Polls `task` to its end, and lets the owner run before the task is dropped, as a second thread
/// may. Returns whether the span had closed when `all` returned.
fn has_closed_after_all(task: impl Future, mut workers: FanIn<()>, closed: &Closed) -> bool {
    let mut task = pin!(task);
    assert!(task.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready());
    assert_eq!(workers.all().block(), Ok(vec![()]));
    closed.0.load(Relaxed)
}

#[test]
fn a_span_around_the_work_has_closed_when_all_returns() {
    let _watchdog = watchdog();
    let closed = Closed::default();
    let _subscriber = closed.watch_this_thread();
    let mut workers = FanIn::new();
    let work = async { Ok(()) }.instrument(info_span!("work"));
    let task = workers.ticket().run(work);
    assert!(has_closed_after_all(task, workers, &closed));
}

#[test]
fn a_span_around_the_task_can_still_be_open_when_all_returns() {
    let _watchdog = watchdog();
    let closed = Closed::default();
    let _subscriber = closed.watch_this_thread();
    let mut workers = FanIn::new();
    let task = workers.ticket().run(async { Ok(()) }).instrument(info_span!("task"));
    assert!(!has_closed_after_all(task, workers, &closed));
    assert!(closed.0.load(Relaxed));
}

/// Returns the file that tokio takes for its caller's. Outside a runtime, `tokio::spawn` panics at
/// that place.
fn place_of_spawning(spawn: impl FnOnce()) -> String {
    let (sender, places) = mpsc::channel();
    let this_thread = thread::current().id();
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if thread::current().id() == this_thread {
            sender.send(panic.location().unwrap().file().to_owned()).unwrap();
        }
    }));
    let outcome = panic::catch_unwind(AssertUnwindSafe(spawn));
    panic::set_hook(usual_hook);
    assert!(outcome.is_err());
    places.recv().unwrap()
}

#[test]
#[allow(clippy::redundant_closure, reason = "the closure is what is being tested")]
fn only_a_closure_shows_tokio_the_callers_line() {
    let _watchdog = watchdog();
    let mut workers = FanIn::<()>::new();
    let bare = place_of_spawning(|| {
        workers.spawn(tokio::spawn, async { Ok(()) });
    });
    let wrapped = place_of_spawning(|| {
        workers.spawn(|task| tokio::spawn(task), async { Ok(()) });
    });
    assert!(bare.ends_with("function.rs"), "{bare}");
    assert_eq!(wrapped, file!());
}
