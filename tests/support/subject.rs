//! Every primitive as "waits that end when it fires", so that one test body covers them all.

use super::{poll, with_parties};
use futures::FutureExt;
use futures::future::BoxFuture;
use latchwork::{
    Decision, Latch, Party, Phaser, Promise, ResultLatch, Rules, Semaphore, Synchronizer, Token,
    WaitGroup,
};
use std::future::pending;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Arc, Mutex};
use std::task::Waker;

pub type AnyWait = BoxFuture<'static, ()>;

#[derive(Clone, Copy, Debug)]
pub enum Way {
    Plain,
    TimeoutWith,
    Unless,
    #[cfg(feature = "timer")]
    Timeout,
}

pub const WAYS: &[Way] = &[
    Way::Plain,
    Way::TimeoutWith,
    Way::Unless,
    #[cfg(feature = "timer")]
    Way::Timeout,
];

pub trait Subject: Send + Sync + 'static {
    /// One that holds back at least `waiters` until it fires.
    fn holding(waiters: usize) -> Arc<Self>;
    fn wait_by(self: &Arc<Self>, way: Way) -> AnyWait;
    /// Releases all who are waiting.
    fn fire(&self);

    fn any_wait(self: &Arc<Self>) -> AnyWait {
        self.wait_by(Way::Plain)
    }

    /// Joins and leaves.
    fn poke(self: &Arc<Self>) {
        let _ = poll(&mut self.any_wait(), Waker::noop());
    }
}

macro_rules! by_way {
    ($way:ident, $wait:expr) => {
        match $way {
            Way::Plain => $wait.map(drop).boxed(),
            Way::TimeoutWith => {
                $wait.timeout_with(pending::<()>()).map(|end| _ = end.unwrap()).boxed()
            }
            Way::Unless => $wait.unless(pending::<()>()).map(|end| _ = end.unwrap()).boxed(),
            #[cfg(feature = "timer")]
            Way::Timeout => $wait.timeout(super::LONG).map(|end| _ = end.unwrap()).boxed(),
        }
    };
}

macro_rules! wait_by {
    (|$this:ident| $wait:expr) => {
        fn wait_by(self: &Arc<Self>, way: Way) -> AnyWait {
            let $this = self.clone();
            by_way!(way, $wait)
        }
    };
}

impl Subject for Latch {
    fn holding(_: usize) -> Arc<Self> {
        Arc::new(Self::new(1))
    }

    wait_by!(|latch| latch.wait_owned());

    fn fire(&self) {
        self.count_down();
    }
}

/// A result latch and its promise.
pub struct Promised(Promise, ResultLatch);

impl Subject for Promised {
    fn holding(_: usize) -> Arc<Self> {
        let (promise, latch) = ResultLatch::new();
        Arc::new(Self(promise, latch))
    }

    wait_by!(|promised| promised.1.clone().wait_owned());

    fn fire(&self) {
        self.0.try_finish(Ok(()));
    }
}

pub struct Group(WaitGroup, Mutex<Option<Token>>);

impl Subject for Group {
    fn holding(_: usize) -> Arc<Self> {
        let group = WaitGroup::new();
        let token = Mutex::new(Some(group.enter()));
        Arc::new(Self(group, token))
    }

    wait_by!(|group| group.0.wait_owned());

    fn fire(&self) {
        let _token = self.1.lock().unwrap().take();
    }
}

#[cfg(feature = "std")]
impl Subject for latchwork::Barrier {
    /// With room for a few pokes.
    fn holding(waiters: usize) -> Arc<Self> {
        Arc::new(Self::new(waiters + 4).on_cancel(latchwork::OnCancel::Withdraw))
    }

    wait_by!(|barrier| barrier.wait_owned());

    /// Makes up the numbers.
    fn fire(&self) {
        let mut extras = Vec::new();
        loop {
            let mut extra = self.wait();
            if poll(&mut extra, Waker::noop()).is_ready() {
                return;
            }
            extras.push(extra);
        }
    }
}

/// A phaser whose one party holds phase 0 open.
pub struct Phases(Phaser, Mutex<Option<Party>>);

impl Subject for Phases {
    fn holding(_: usize) -> Arc<Self> {
        let (phaser, [party]) = with_parties();
        Arc::new(Self(phaser, Mutex::new(Some(party))))
    }

    fn wait_by(self: &Arc<Self>, way: Way) -> AnyWait {
        let owner = self.clone();
        // SAFETY: `owner` keeps the phaser alive, and `map` drops the wait before its closure. An
        // `async` block would be safe, but would drop the wait while a test's panic unwinds.
        let phaser = unsafe { &*std::ptr::from_ref(&self.0) };
        by_way!(way, phaser.wait_past(0)).map(move |()| drop(owner)).boxed()
    }

    fn fire(&self) {
        let party = self.1.lock().unwrap().take();
        party.into_iter().for_each(|mut party| _ = party.arrive());
    }
}

impl Subject for Semaphore {
    fn holding(_: usize) -> Arc<Self> {
        Arc::new(Self::new(0))
    }

    wait_by!(|semaphore| semaphore.acquire_owned(1));

    fn fire(&self) {
        self.add_permits(1 << 24);
    }
}

/// The rules of a count-down latch. A grant is a number of count-downs, so a waiter's is zero.
#[derive(Debug)]
pub struct CountDown(pub AtomicUsize);

impl Rules for CountDown {
    type Request = ();
    type Grant = usize;

    fn try_acquire(&self, (): ()) -> Decision<usize> {
        if self.0.load(Acquire) == 0 { Decision::More(0) } else { Decision::Denied }
    }

    fn try_release(&self, n: usize) -> bool {
        let mut count = self.0.load(Acquire);
        while count > 0 {
            match self.0.compare_exchange(count, count.saturating_sub(n), AcqRel, Acquire) {
                Ok(before) => return before <= n,
                Err(changed) => count = changed,
            }
        }
        false
    }
}

pub type BuiltLatch = Synchronizer<CountDown>;

impl Subject for BuiltLatch {
    fn holding(_: usize) -> Arc<Self> {
        Arc::new(Self::new(CountDown(1.into())))
    }

    wait_by!(|latch| latch.acquire_owned(()));

    fn fire(&self) {
        self.release(1);
    }
}

/// Declares a module for each generic test body, with a test for each primitive.
#[allow(unused_macros, reason = "each test program uses a part")]
macro_rules! for_each_subject {
    ($($body:ident),* $(,)?) => {$(
        mod $body {
            $crate::support::subject::for_each_subject!(@test $body, latch, latchwork::Latch);
            $crate::support::subject::for_each_subject!(@test $body, result_latch, $crate::support::subject::Promised);
            $crate::support::subject::for_each_subject!(@test $body, wait_group, $crate::support::subject::Group);
            #[cfg(feature = "std")]
            $crate::support::subject::for_each_subject!(@test $body, barrier, latchwork::Barrier);
            $crate::support::subject::for_each_subject!(@test $body, phaser, $crate::support::subject::Phases);
            $crate::support::subject::for_each_subject!(@test $body, semaphore, latchwork::Semaphore);
            $crate::support::subject::for_each_subject!(@test $body, synchronizer, $crate::support::subject::BuiltLatch);
        }
    )*};
    (@test $body:ident, $name:ident, $subject:ty) => {
        #[test]
        fn $name() {
            let _watchdog = $crate::support::watchdog();
            super::$body::<$subject>();
        }
    };
}
#[allow(unused_imports, reason = "each test program uses a part")]
pub(crate) use for_each_subject;
