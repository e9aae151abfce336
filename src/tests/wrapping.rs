//! Round and phase numbers at their limits.
//!
//! These tests are compiled into the library, since they start from states that would take too long
//! to reach through its API. They poll by hand, and so cannot hang.

#[path = "../../tests/support/size.rs"]
#[allow(dead_code, reason = "these tests use a part")]
mod size;

use self::size::size_or;
use crate::error::Broken;
use crate::phaser::Phaser;
use crate::wait_group::WaitGroup;
use alloc::sync::Arc;
use alloc::task::Wake;
use alloc::vec::Vec;
use core::pin::Pin;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};
use core::task::{Context, Poll, Waker};

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// A wait that has been polled and found pending.
struct Pending<F> {
    wait: F,
    woken: Arc<Woken>,
}

impl<F: Future + Unpin> Pending<F> {
    #[track_caller]
    fn new(wait: F) -> Self {
        let mut pending = Self { wait, woken: Arc::default() };
        assert!(pending.poll().is_pending(), "the wait is ready");
        pending
    }

    fn poll(&mut self) -> Poll<F::Output> {
        self.woken.0.store(false, Relaxed);
        let waker = Waker::from(self.woken.clone());
        Pin::new(&mut self.wait).poll(&mut Context::from_waker(&waker))
    }

    #[track_caller]
    fn finish(mut self) -> F::Output {
        assert!(self.woken.0.load(Relaxed), "the wait was not woken");
        match self.poll() {
            Poll::Ready(output) => output,
            Poll::Pending => panic!("the wait is still pending"),
        }
    }
}

#[test]
fn a_wait_groups_rounds_go_on_across_the_wrap() {
    let group = WaitGroup::new();
    group.skip_to_wrap(3);
    let mut woken = Vec::new();
    for _ in 0..6 {
        let token = group.enter();
        woken.extend((0..5).map(|_| Pending::new(group.wait())));
        assert_eq!(group.count(), 1);
        drop(token);
        assert_eq!(group.count(), 0);
    }
    let _token = group.enter();
    woken.into_iter().for_each(Pending::finish);
}

#[test]
fn a_wait_whose_round_number_has_come_round_again_ends_at_the_next_zero() {
    for older in [0, 2] {
        let group = WaitGroup::new();
        group.skip_to_wrap(1);
        let token = group.enter();
        let _older: Vec<_> = (0..older).map(|_| Pending::new(group.wait())).collect();
        let mut sleeper = Pending::new(group.wait());
        drop(token);
        group.skip_to_wrap(1);
        let token = group.enter();
        assert!(sleeper.poll().is_pending());
        drop(token);
        sleeper.finish();
    }
}

#[cfg(feature = "std")]
#[test]
fn a_barriers_results_are_kept_across_the_wrap() {
    for parties in [2, usize::MAX] {
        let barrier = crate::barrier::Barrier::new(parties);
        barrier.skip_to_wrap(5);
        let mut woken = Vec::new();
        for round in 0..12 {
            let party = Pending::new(barrier.wait());
            if parties == 2 && round % 3 == 0 {
                assert!(barrier.wait_blocking().unwrap().is_leader());
                woken.push((party, Ok(1)));
            } else {
                barrier.reset();
                woken.push((party, Err(Broken)));
            }
        }
        for (party, index) in woken {
            assert_eq!(party.finish().map(|arrival| arrival.index()), index);
        }
    }
}

#[test]
fn a_phase_number_passes_two_to_the_32() {
    let each_side = size_or(10_000, 50) as u64;
    let start = (1 << 32) - each_side;
    let end = (1 << 32) + each_side;
    let (phaser, mut parties) = Phaser::starting_at(start, 2);
    let [waiting, last] = &mut parties[..] else { panic!("there are not two parties") };
    let first = Pending::new(phaser.wait_past(start));
    let far = Pending::new(phaser.wait_past(1 << 32));
    for phase in start..end {
        let wait = Pending::new(waiting.wait());
        assert_eq!(phaser.phase(), phase);
        let mut visitor = phaser.register();
        assert_eq!(visitor.arrive(), phase);
        visitor.leave();
        assert_eq!(last.arrive(), phase);
        assert_eq!(wait.finish(), Ok(phase + 1));
    }
    assert_eq!(first.finish(), Ok(end));
    assert_eq!(far.finish(), Ok(end));
    let broken = Pending::new(phaser.wait_past(end));
    phaser.abort();
    assert_eq!(broken.finish(), Err(Broken));
}
