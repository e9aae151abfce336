//! The public API: names, signatures, `const`, traits, variance and sizes. Most of it is checked by
//! compiling. A change here is a change for users, and needs a line in the changelog.

#![allow(dead_code, reason = "Rust 1.85 does not count uses in `const _`")]

use futures::future::FusedFuture;
use futures::stream::FusedStream;
use latchwork::*;
use std::cell::Cell;
use std::convert::Infallible;
use std::error::Error;
use std::fmt::Debug;
use std::future::Ready;
use std::hash::Hash;
use std::iter::FusedIterator;
use std::marker::PhantomPinned;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

#[derive(Debug, Default)]
struct Echo;

impl Rules for Echo {
    type Request = u8;
    type Grant = u8;

    fn try_acquire(&self, request: u8) -> Decision<u8> {
        [Decision::Denied, Decision::Last(request), Decision::More(request)][usize::from(request)]
    }

    fn try_release(&self, _: u8) -> bool {
        true
    }
}

type Built = Synchronizer<Echo>;
type Passed = Result<Arrival, Broken>;

const fn shareable<T: Send + Sync + Unpin + Debug>() {}
const fn value<T: Send + Sync + Unpin + Debug + UnwindSafe + RefUnwindSafe>() {}
const fn plain<T: Copy + Eq + Hash>() {}
const fn error<T: Error + 'static>() {}
const fn future<F: FusedFuture<Output = T>, T>() {}
const fn stream<S: FusedStream<Item = usize>>() {}
const fn wait<W: Wait<Outcome = T>, T>() {}
const fn comparable<T: Clone + Eq>() {}
const fn cloned<T: Clone>() {}
const fn defaulted<T: Default>() {}
const fn converts<T: From<U>, U>() {}

macro_rules! each {
    ($check:ident: $($type:ty),*) => { $($check::<$type>();)* };
}

/// Checks that each type is a future with that output and the whole vocabulary.
macro_rules! waits {
    ($check:ident: $($wait:ty => $output:ty),*) => {$(
        $check::<$wait>();
        future::<$wait, $output>();
        future::<Timeout<$wait>, Result<$output, TimedOut>>();
        future::<TimeoutWith<$wait, Ready<u8>>, Result<$output, TimedOut>>();
        future::<Unless<$wait, Ready<()>>, Result<$output, Cancelled>>();
        wait::<$wait, $output>();
        let _: fn($wait, Ready<()>) -> Unless<$wait, Ready<()>> = <$wait>::unless;
        let _: fn($wait) -> $output = <$wait>::block;
        let _: fn($wait, Duration) -> Timeout<$wait> = <$wait>::timeout;
        let _: fn($wait, Instant) -> Timeout<$wait> = <$wait>::deadline;
        let _: fn($wait, Ready<u8>) -> TimeoutWith<$wait, Ready<u8>> = <$wait>::timeout_with;
    )*};
}

const _: () = {
    each!(value: Latch, LatchGuard, OwnedLatchGuard, WaitGroup, Token, Tracked<Ready<()>>);
    each!(value: Barrier, Arrival, OnCancel, Semaphore, Permit, OwnedPermit, Built, Decision<u8>);
    each!(value: TimedOut, Cancelled, Broken, Closed, TryAcquireError);
    each!(plain: TimedOut, Cancelled, Broken, Closed, TryAcquireError, Arrival, OnCancel);
    each!(error: TimedOut, Cancelled, Broken, Closed, TryAcquireError);
    each!(cloned: Token);
    each!(defaulted: WaitGroup, OnCancel, Built);
    each!(shareable: Progress);
    each!(stream: Progress);
    future::<Tracked<Ready<u8>>, u8>();
    converts::<std::io::Error, TimedOut>();
    converts::<TryAcquireError, Closed>();

    waits!(value: LatchWait<'static> => (), OwnedLatchWait => ());
    waits!(value: WaitGroupWait<'static> => (), OwnedWaitGroupWait => ());
    waits!(value: BarrierWait<'static> => Passed, OwnedBarrierWait => Passed);
    waits!(value: Acquire<'static> => Result<Permit<'static>, Closed>);
    waits!(value: OwnedAcquire => Result<OwnedPermit, Closed>);
    waits!(value: SynchronizerWait<'static, Echo> => u8, OwnedSynchronizerWait<Echo> => u8);
    waits!(value: TimeoutWith<OwnedLatchWait, Ready<()>> => Result<(), TimedOut>);
    waits!(shareable: Timeout<OwnedLatchWait> => Result<(), TimedOut>);

    let _: fn(usize) -> Latch = Latch::new;
    let _: fn(&Latch) -> usize = Latch::count;
    let _: [fn(&Latch) -> bool; 2] = [Latch::is_open, Latch::count_down];
    let _: fn(&Latch, usize) -> bool = Latch::count_down_by;
    let _: fn(&Latch) -> LatchGuard<'_> = Latch::guard;
    let _: fn(Arc<Latch>) -> OwnedLatchGuard = Latch::guard_owned;
    let _: fn(&Latch) -> LatchWait<'_> = Latch::wait;
    let _: fn(Arc<Latch>) -> OwnedLatchWait = Latch::wait_owned;
    let _: fn(&Latch) = Latch::wait_blocking;
    let _: fn(&Latch) -> Progress<'_> = Latch::progress;

    let _: fn() -> WaitGroup = WaitGroup::new;
    let _: fn(&WaitGroup) -> Token = WaitGroup::enter;
    let _: fn(&WaitGroup, Ready<u8>) -> Tracked<Ready<u8>> = WaitGroup::track;
    let _: fn(&WaitGroup) -> usize = WaitGroup::count;
    let _: fn(&WaitGroup) -> WaitGroupWait<'_> = WaitGroup::wait;
    let _: fn(&WaitGroup) -> OwnedWaitGroupWait = WaitGroup::wait_owned;
    let _: fn(&WaitGroup) = WaitGroup::wait_blocking;
    let _: fn(&WaitGroup) -> Progress<'_> = WaitGroup::progress;

    let _: fn(usize, fn()) -> Barrier = Barrier::with_action;
    let _: fn(&Barrier) -> BarrierWait<'_> = Barrier::wait;
    let _: fn(Arc<Barrier>) -> OwnedBarrierWait = Barrier::wait_owned;
    let _: fn(&Barrier) -> Passed = Barrier::wait_blocking;
    let _: fn(&Barrier) -> usize = Barrier::waiting;
    let _: fn(&Barrier) -> bool = Barrier::is_broken;
    let _: fn(&Barrier) = Barrier::reset;

    let _: fn(&Semaphore, usize) -> Acquire<'_> = Semaphore::acquire;
    let _: fn(Arc<Semaphore>, usize) -> OwnedAcquire = Semaphore::acquire_owned;
    let _: fn(&Semaphore, usize) -> Result<Permit<'_>, Closed> = Semaphore::acquire_blocking;
    let _: fn(&Semaphore, usize) -> Result<Permit<'_>, TryAcquireError> = Semaphore::try_acquire;
    let _: fn(Arc<Semaphore>, usize) -> Result<OwnedPermit, TryAcquireError> =
        Semaphore::try_acquire_owned;
    let _: [fn(&Semaphore, usize); 2] = [Semaphore::add_permits, Semaphore::reduce_permits];
    let _: [fn(&Semaphore) -> usize; 3] =
        [Semaphore::drain_permits, Semaphore::available_permits, Semaphore::waiting];
    let _: fn(&Semaphore) = Semaphore::close;
    let _: fn(&Semaphore) -> bool = Semaphore::is_closed;

    let _: fn(&Built, u8) -> SynchronizerWait<'_, Echo> = Built::acquire;
    let _: fn(Arc<Built>, u8) -> OwnedSynchronizerWait<Echo> = Built::acquire_owned;
    let _: fn(&Built, u8) -> u8 = Built::acquire_blocking;
    let _: fn(&Built, u8) -> Option<u8> = Built::try_acquire;
    let _: fn(&Built, u8) -> bool = Built::release;
    let _: fn(&Built) -> usize = Built::waiting;
};

type Bytes = FanIn<u8, char>;
type ByteTicket = Ticket<u8, char>;
type Failed = Failure<char>;
type Finished = Result<u8, Failed>;
type Work = Ready<Result<u8, char>>;

const _: () = {
    const fn results<S: FusedStream<Item = Finished>>() {}
    const fn late<I: ExactSizeIterator<Item = (usize, Option<&'static str>)> + FusedIterator>() {}

    each!(value: Bytes, ByteTicket, FanInPending, FanInStream<u8, char>, TicketRun<Work, u8, char>);
    each!(value: Failed, NoQuorum<char>, NoResult, Reason<char>);
    each!(comparable: Failed, NoQuorum<char>, NoResult, Reason<char>);
    each!(error: Failure<std::io::Error>, NoQuorum<std::io::Error>, Failure<Infallible>, NoResult);
    each!(cloned: FanInPending);
    each!(defaulted: Bytes);
    results::<FanInStream<u8, char>>();
    late::<FanInPending<'static>>();
    future::<TicketRun<Work, u8, char>, ()>();
    converts::<std::io::Error, NoResult>();

    waits!(shareable: FanInAll<'static, u8, char> => Result<Vec<u8>, Failed>);
    waits!(shareable: FanInAtLeast<'static, u8, char> => Result<Vec<u8>, NoQuorum<char>>);
    waits!(shareable: FanInSettled<'static, u8, char> => Vec<Finished>);
    waits!(shareable: FanInNextFinished<'static, u8, char> => Option<Finished>);
    waits!(shareable: FanInNextInOrder<'static, u8, char> => Option<Finished>);
    waits!(shareable: FanInPendingBelow<'static, u8, char> => Result<(), Failed>);
    waits!(value: TicketCancelled<'static> => ());

    let _: fn() -> FanIn<u8, Infallible> = FanIn::<u8>::new;
    let _: fn(&mut FanIn<u8>) -> Ticket<u8> = FanIn::ticket;
    let _: fn(&mut Bytes, &'static str) -> ByteTicket = Bytes::named_ticket;
    let _: fn(&mut Bytes, String) -> ByteTicket = Bytes::named_ticket;
    let _: fn(&mut Bytes) -> FanInAll<'_, u8, char> = Bytes::all;
    let _: fn(&mut Bytes, usize) -> FanInAtLeast<'_, u8, char> = Bytes::at_least;
    let _: fn(&mut Bytes) -> FanInSettled<'_, u8, char> = Bytes::settled;
    let _: fn(&mut Bytes) -> FanInNextFinished<'_, u8, char> = Bytes::next_finished;
    let _: fn(&mut Bytes, &mut Context<'_>) -> Poll<Option<Finished>> = Bytes::poll_next_finished;
    let _: fn(&mut Bytes) -> FanInNextInOrder<'_, u8, char> = Bytes::next_in_order;
    let _: fn(&mut Bytes, usize) -> FanInPendingBelow<'_, u8, char> = Bytes::pending_below;
    let _: fn(FanIn<u8>) -> FanInStream<u8> = FanIn::into_stream;
    let _: fn(&mut Bytes) -> Option<Finished> = Bytes::try_next_finished;
    let _: fn(&Bytes) -> FanInPending<'_> = Bytes::pending;
    let _: fn(&Bytes) -> usize = Bytes::len;
    let _: fn(&Bytes) -> bool = Bytes::is_empty;
    let _: fn(&Bytes) = Bytes::cancel;
    let _: fn(Bytes) = Bytes::detach;

    let _: fn(&ByteTicket) -> usize = ByteTicket::index;
    let _: fn(ByteTicket, Result<u8, char>) = ByteTicket::finish;
    let _: fn(&ByteTicket) -> bool = ByteTicket::is_cancelled;
    let _: fn(&ByteTicket) -> TicketCancelled<'_> = ByteTicket::cancelled;
    let _: fn(ByteTicket, Work) -> TicketRun<Work, u8, char> = ByteTicket::run;

    let _: fn(&Failed) -> usize = Failed::index;
    let _: [fn(&Failed) -> Option<&str>; 2] = [Failed::name, Failed::panic_message];
    let _: fn(&Failed) -> &Reason<char> = Failed::reason;
    let _: fn(Failed) -> Reason<char> = Failed::into_reason;
    let _: fn(Failure<std::io::Error>) -> std::io::Error = Failure::into_error;
    let _: [Reason<char>; 5] = [
        Reason::Error('e'),
        Reason::Panicked,
        Reason::Abandoned,
        Reason::Cancelled,
        Reason::Reported,
    ];

    let _: fn(&NoResult) -> usize = NoResult::index;
    let _: [fn(&NoResult) -> Option<&str>; 2] = [NoResult::name, NoResult::panic_message];
    let _: fn(&NoResult) -> bool = NoResult::is_panic;

    let _: fn(&NoQuorum<char>) -> usize = NoQuorum::needed;
    let _: fn(&NoQuorum<char>) -> &[Failed] = NoQuorum::failures;
    let _: fn(NoQuorum<char>) -> Vec<Failed> = NoQuorum::into_failures;
};

const _: () = {
    each!(value: Phaser, Party);
    each!(cloned: Phaser);
    waits!(value: PhaserWait<'static> => Result<u64, Broken>);
    waits!(shareable: PartyWait<'static> => Result<u64, Broken>);
    waits!(value: Unless<OwnedLatchWait, Ready<()>> => Result<(), Cancelled>);

    let _: fn(usize) -> (Phaser, Vec<Party>) = Phaser::new;
    let _: fn(&Phaser) -> Party = Phaser::register;
    let _: fn(&Phaser) -> u64 = Phaser::phase;
    let _: [fn(&Phaser) -> usize; 2] = [Phaser::parties, Phaser::arrived];
    let _: fn(&Phaser, u64) -> PhaserWait<'_> = Phaser::wait_past;
    let _: fn(&Phaser) = Phaser::abort;
    let _: fn(&Phaser) -> bool = Phaser::is_broken;
    let _: fn(Party) = Party::leave;
    let _: fn(&mut Party) -> u64 = Party::arrive;
    let _: fn(&mut Party) -> PartyWait<'_> = Party::wait;
    let _: fn(&mut Party) -> Result<u64, Broken> = Party::wait_blocking;

    let _: fn(Arc<Latch>) -> Progress<'static> = Latch::progress_owned;
    let _: fn(&WaitGroup) -> Progress<'static> = WaitGroup::progress_owned;
};

const _: () = {
    type Spawner = fn(TicketRun<Work, u8, char>) -> Box<u8>;

    let _: fn(&mut Bytes, Spawner, Work) -> usize = Bytes::spawn::<Work, Box<u8>>;
    let _: fn(&mut Bytes, &'static str, Spawner, Work) -> usize = Bytes::spawn_named;
    let _: fn(&mut Bytes, String, Spawner, Work) -> usize = Bytes::spawn_named;
    let _: fn(&Failed) -> bool = Failed::is_cancelled;
    let _: fn(&NoResult) -> bool = NoResult::is_cancelled;
};

const _: () = {
    type Summed = Summary<u8, char>;

    each!(value: Summed, Success<u8>, Unfinished);
    each!(comparable: Summed, Success<u8>, Unfinished);
    waits!(shareable: FanInSummary<'static, u8, char> => Summed);
    waits!(shareable: FanInNextFinishedWithIndex<'static, u8, char> => Option<Result<Success<u8>, Failed>>);

    let _: fn(&mut Bytes) -> FanInSummary<'_, u8, char> = Bytes::summary;
    let _: fn(&mut Bytes) -> Summed = Bytes::take_summary;
    let _: fn(&mut Bytes) -> FanInNextFinishedWithIndex<'_, u8, char> =
        Bytes::next_finished_with_index;
    let _: fn(&Bytes) -> bool = Bytes::is_cancelled;
    let _: fn(&Failed) -> bool = Failed::is_panic;
    let _: fn(Failed) -> Failed = Failed::resume_panic;

    let _: fn(&Success<u8>) -> usize = Success::index;
    let _: fn(&Success<u8>) -> Option<&str> = Success::name;
    let _: fn(&Success<u8>) -> &u8 = Success::value;
    let _: fn(Success<u8>) -> u8 = Success::into_value;
    let _: fn(&Unfinished) -> usize = Unfinished::index;
    let _: fn(&Unfinished) -> Option<&str> = Unfinished::name;
};

type Byte = ResultLatch<u8, char>;
type BytePromise = Promise<u8, char>;
type Shared = SharedFailure<char>;

const _: () = {
    each!(shareable: Byte, BytePromise, Shared, PromiseRun<Work, u8, char>);
    each!(comparable: Shared);
    each!(error: SharedFailure, SharedFailure<std::io::Error>);
    future::<PromiseRun<Work, u8, char>, ()>();
    waits!(shareable: ResultLatchWait<'static, u8, char> => Result<&'static u8, Shared>);
    waits!(shareable: OwnedResultLatchWait<u8, char> => Result<u8, Shared>);

    let _: fn() -> (BytePromise, Byte) = Byte::new;
    let _: fn() -> (Promise, ResultLatch) = ResultLatch::<(), Infallible>::new;
    let _: fn(&ResultLatch) -> ResultLatchWait<'_> = ResultLatch::<(), Infallible>::wait;
    let _: fn(ResultLatch) -> OwnedResultLatchWait = ResultLatch::<(), Infallible>::wait_owned;
    let _: fn(&Byte) -> ResultLatchWait<'_, u8, char> = Byte::wait;
    let _: fn(Byte) -> OwnedResultLatchWait<u8, char> = Byte::wait_owned;
    let _: fn(&Byte) -> Result<&u8, Shared> = Byte::wait_blocking;
    let _: fn(&Byte) -> Option<Result<&u8, Shared>> = Byte::get;

    let _: fn(BytePromise, Result<u8, char>) = BytePromise::finish;
    let _: fn(&BytePromise, Result<u8, char>) -> bool = BytePromise::try_finish;
    let _: fn(BytePromise, Work) -> PromiseRun<Work, u8, char> = BytePromise::run;

    let _: fn(&SharedFailure) -> &Reason<Infallible> = SharedFailure::reason;
    let _: fn(&Shared) -> Option<&char> = Shared::error;
    let _: fn(&Shared) -> bool = Shared::is_panic;
    let _: fn(&Shared) -> Option<&str> = Shared::panic_message;

    assert!(size_of::<SharedFailure<[u8; 100]>>() == size_of::<usize>());
};

/// `Send` and `Sync`, and none of `Unpin`, `Clone` and `Debug`.
struct Pinned(PhantomPinned);

/// A result latch asks only that its results are `Send` and `Sync`.
const _: () = {
    each!(shareable: ResultLatch<Pinned, Pinned>, Promise<Pinned, Pinned>);
    each!(shareable: ResultLatchWait<Pinned, Pinned>, OwnedResultLatchWait<PhantomPinned, Pinned>);
    each!(cloned: ResultLatch<Pinned, Pinned>, SharedFailure<Pinned>);
};

/// `Send`, and none of `Sync`, `Unpin`, `Clone` and `Debug`.
struct Bare(Cell<u8>, PhantomPinned);

/// A `FanIn` asks only that its results are `Send`.
const _: () = {
    each!(value: FanIn<Bare, Bare>, Ticket<Bare, Bare>, FanInStream<Bare, Bare>);
    each!(shareable: FanInAll<Bare, Bare>, FanInAtLeast<Bare, Bare>, FanInSettled<Bare, Bare>);
    each!(shareable: FanInNextFinished<Bare, Bare>, FanInNextInOrder<Bare, Bare>);
    each!(shareable: FanInPendingBelow<Bare, Bare>);
};

/// Adapters keep the auto traits of what they wrap.
const _: () = {
    each!(shareable: TimeoutWith<Timeout<Acquire>, LatchWait>);
    each!(shareable: Unless<Timeout<OwnedBarrierWait>, WaitGroupWait>);
};

/// Checks that no type has the trait. If one had, both impls would apply, and `_` would be ambiguous.
macro_rules! lack {
    ($trait:path: $($type:ty),*) => {
        const _: () = {
            trait Ambiguous<Which> {
                const CHECK: () = ();
            }
            impl<T> Ambiguous<()> for T {}
            impl<T: $trait> Ambiguous<u8> for T {}
            $(let () = <$type as Ambiguous<_>>::CHECK;)*
        };
    };
}

/// Checks that no type of a result latch has the trait, with this value or this error.
macro_rules! stay_on_their_thread {
    ($trait:path, $result:ty) => {
        lack!($trait: ResultLatch<$result>, Promise<$result>, ResultLatchWait<'static, $result>);
        lack!($trait: ResultLatch<(), $result>, Promise<(), $result>, SharedFailure<$result>);
        lack!($trait: ResultLatchWait<'static, (), $result>, OwnedResultLatchWait<(), $result>);
    };
}

// A cell is `Send` and not `Sync`, and a mutex's guard is the reverse.
stay_on_their_thread!(Send, Cell<u8>);
stay_on_their_thread!(Sync, Cell<u8>);
stay_on_their_thread!(Send, std::sync::MutexGuard<'static, u8>);
stay_on_their_thread!(Sync, std::sync::MutexGuard<'static, u8>);

lack!(Clone: WaitGroup, Party, ByteTicket, BytePromise);
lack!(Default: Phaser);
lack!(Error: Failure<String>, Failure<anyhow::Error>, NoQuorum<Box<dyn Error>>);
lack!(Error: SharedFailure<String>);

/// A job is `Send` and `'static` if its work is, and its work need be neither.
fn _jobs(tickets: [ByteTicket; 2], local: &std::rc::Rc<u8>) -> impl FnOnce() + Send + 'static {
    let [sent, kept] = tickets;
    kept.job(|_: &ByteTicket| Ok(**local))();
    sent.job(|_| Err('e'))
}

/// The same holds for a promise's job.
fn _promised_jobs(
    promises: [BytePromise; 2],
    local: &std::rc::Rc<u8>,
) -> impl FnOnce() + Send + 'static {
    let [sent, kept] = promises;
    kept.job(|| Ok(**local))();
    sent.job(|| Err('e'))
}

/// The work of `spawn` may borrow, need not be `Send`, and may be any `IntoFuture`.
fn _spawns(bytes: &mut Bytes, work: impl IntoFuture<Output = Result<u8, char>>) -> usize {
    bytes.spawn(drop, work)
}

macro_rules! permits {
    ($($permit:ty),*) => {$(
        const _: fn(&$permit) -> usize = <$permit>::count;
        const _: fn($permit) = <$permit>::forget;
        const _: fn(&mut $permit, usize) -> Option<$permit> = <$permit>::split;
        const _: fn(&mut $permit, $permit) = <$permit>::merge;
    )*};
}
permits!(Permit<'static>, OwnedPermit);

fn _covariant<'a>(
    longer: (LatchGuard<'static>, Permit<'static>, Progress<'static>),
) -> (LatchGuard<'a>, Permit<'a>, Progress<'a>) {
    longer
}

fn _covariant_fan_in<'a>(
    longer: (FanInPending<'static>, Failure<&'static str>, NoQuorum<&'static str>),
) -> (FanInPending<'a>, Failure<&'a str>, NoQuorum<&'a str>) {
    longer
}

/// A promise must not be covariant, which only a `compile_fail` doctest can show.
fn _covariant_failure<'a>(longer: SharedFailure<&'static str>) -> SharedFailure<&'a str> {
    longer
}

fn _exhaustive(error: TryAcquireError, decision: Decision<()>) {
    let (TryAcquireError::NoPermits | TryAcquireError::Closed) = error;
    let (Decision::Denied | Decision::Last(()) | Decision::More(())) = decision;
}

#[test]
fn constructors_and_getters_are_const() {
    const fn of(arrival: Arrival) -> (usize, bool) {
        (arrival.index(), arrival.is_leader())
    }
    static LATCH: Latch = Latch::new(Latch::MAX_COUNT);
    static SEMAPHORE: Semaphore = Semaphore::new(Semaphore::MAX_PERMITS);
    static BARRIER: Barrier = Barrier::new(1).on_cancel(OnCancel::Withdraw);
    static PARTIES: usize = BARRIER.parties();
    static BUILT: Built = Built::new(Echo);
    static RULES: &Echo = BUILT.rules();
    assert_eq!((LATCH.count(), SEMAPHORE.available_permits()), (usize::MAX >> 4, usize::MAX >> 3));
    assert_eq!((PARTIES, of(BARRIER.wait_blocking().unwrap())), (1, (0, true)));
    assert_eq!((RULES.try_acquire(1), OnCancel::default()), (Decision::Last(1), OnCancel::Break));
}

/// With every name imported, another crate's `timeout` must not become ambiguous.
#[test]
fn a_glob_import_beside_an_extension_trait_finds_the_inherent_methods() {
    trait Extension: Future + Sized {
        fn timeout(self, _: Duration) -> Self {
            self
        }
    }
    impl<F: Future> Extension for F {}
    let latch = Latch::new(0);
    let theirs = async {}.timeout(Duration::MAX);
    assert_eq!(latch.wait().timeout_with(theirs).timeout(Duration::ZERO).block(), Ok(Ok(())));
}

#[test]
fn a_latch_is_at_most_64_bytes() {
    assert!(size_of::<Latch>() <= 64);
}

#[test]
fn errors_say_what_happened() {
    let io = std::io::Error::from(TimedOut);
    assert_eq!(io.kind(), std::io::ErrorKind::TimedOut);
    assert_eq!(io.to_string(), "the wait timed out");
    assert_eq!(TryAcquireError::from(Closed).to_string(), "the semaphore is closed");
    assert_eq!(Broken.to_string(), "the barrier or phaser is broken");
}
