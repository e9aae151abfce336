//! A waker that counts what is done to it, and can run a test's code at each step.

use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::task::{RawWaker, RawWakerVTable, Waker};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    Clone,
    Wake,
    Drop,
}

type Hook = (Step, Box<dyn FnOnce() + Send>);

/// The counters are `Relaxed`, so that they hide no race from a sanitizer.
#[derive(Default)]
struct Record {
    held: AtomicIsize,
    wakes: AtomicUsize,
    woken_at: AtomicUsize,
    hook: Mutex<Option<Hook>>,
}

static CLOCK: AtomicUsize = AtomicUsize::new(1);

impl Record {
    fn note(&self, step: Step) {
        if step == Step::Wake {
            self.woken_at.store(CLOCK.fetch_add(1, Relaxed), Relaxed);
            self.wakes.fetch_add(1, Relaxed);
        }
        let hook = self.hook.lock().unwrap().take_if(|(at, _)| *at == step);
        if let Some((_, run)) = hook {
            run();
        }
    }
}

/// A waker's data is a pointer from an `Arc<Record>`, of which each clone owns a reference.
static VTABLE: RawWakerVTable = RawWakerVTable::new(
    |data| {
        let record = borrow(data);
        record.note(Step::Clone);
        record.held.fetch_add(1, Relaxed);
        RawWaker::new(Arc::into_raw(Arc::clone(&record)).cast(), &VTABLE)
    },
    |data| consume(data, Step::Wake),
    |data| borrow(data).note(Step::Wake),
    |data| consume(data, Step::Drop),
);

fn borrow(data: *const ()) -> ManuallyDrop<Arc<Record>> {
    // SAFETY: only the table above calls this, with the data of a live waker.
    ManuallyDrop::new(unsafe { Arc::from_raw(data.cast()) })
}

fn consume(data: *const (), step: Step) {
    let record = ManuallyDrop::into_inner(borrow(data));
    record.held.fetch_sub(1, Relaxed);
    record.note(step);
}

#[derive(Clone, Default)]
pub struct Probe(Arc<Record>);

/// A waker on loan from a probe, which does not count as held.
pub struct Lent<'a>(ManuallyDrop<Waker>, std::marker::PhantomData<&'a Probe>);

impl std::ops::Deref for Lent<'_> {
    type Target = Waker;

    fn deref(&self) -> &Waker {
        &self.0
    }
}

impl Probe {
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `hook` the next time that a waker of this probe takes `step`.
    pub fn on(&self, step: Step, hook: impl FnOnce() + Send + 'static) -> Self {
        *self.0.hook.lock().unwrap() = Some((step, Box::new(hook)));
        self.clone()
    }

    pub fn waker(&self) -> Lent<'_> {
        // SAFETY: this waker borrows the probe's reference, and is never dropped or consumed.
        let waker = unsafe { Waker::new(Arc::as_ptr(&self.0).cast(), &VTABLE) };
        Lent(ManuallyDrop::new(waker), std::marker::PhantomData)
    }

    /// Clones made, less those woken or dropped.
    pub fn held(&self) -> isize {
        self.0.held.load(Relaxed)
    }

    pub fn wakes(&self) -> usize {
        self.0.wakes.load(Relaxed)
    }

    /// When it was last woken, on a clock that all probes share.
    pub fn woken_at(&self) -> Option<usize> {
        Some(self.0.woken_at.load(Relaxed)).filter(|time| *time > 0)
    }
}
