//! A thread is frozen while it finishes a promise. Meanwhile another joins, swaps its waker, leaves,
//! reads the latch, and tries to finish the same promise.

use crate::freezer::{Victim, until};
use crate::stepping::freeze_after;
use crate::support::{Pending, assert_woken_in_order, now, watchdog};
use latchwork::{Promise, ResultLatch};
use std::collections::HashSet;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::Poll;

/// The latch's value, which says who gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Finisher {
    Victim,
    Rival,
}

/// How far the victim had got when it was frozen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Stage {
    /// Another call can still give the result.
    Starting,
    /// The victim has won the race, but its result is not in place.
    Storing,
    /// The latch is open, and the victim may have waiters left to wake.
    Waking,
    Returned,
}

/// Returns a victim that is frozen that many instructions into finishing `promise`. It sets
/// `has_returned` after that call.
fn frozen_finisher(
    promise: Arc<Promise<Finisher>>,
    has_returned: Arc<AtomicBool>,
    instructions: usize,
) -> Victim {
    // The first step has to end before the thread can be frozen.
    let mut started = false;
    let victim = Victim::repeating(move || {
        if mem::replace(&mut started, true) && !has_returned.load(SeqCst) {
            freeze_after(instructions);
            promise.try_finish(Ok(Finisher::Victim));
            has_returned.store(true, SeqCst);
        }
    });
    until(|| victim.is_frozen());
    victim
}

fn others_carry_on(instructions: usize) -> Stage {
    let (promise, latch) = ResultLatch::new();
    let promise = Arc::new(promise);
    let has_returned = Arc::new(AtomicBool::new(false));
    // These fill the inline slots and one segment, and start another.
    let mut waiters: Vec<_> = (0..25).map(|_| Pending::new(latch.wait())).collect();
    let victim = frozen_finisher(promise.clone(), has_returned.clone(), instructions);

    if latch.get().is_none() {
        waiters.extend((0..45).map(|_| Pending::new(latch.wait())));
        waiters.truncate(waiters.len() - 42);
        waiters.iter_mut().for_each(Pending::go_back_to_sleep);
    } else {
        assert_eq!(now(latch.wait()), Ok(&Finisher::Victim));
        let mut newest = waiters.pop().unwrap();
        assert_eq!(newest.poll(), Poll::Ready(Ok(&Finisher::Victim)));
    }
    let rival_won = promise.try_finish(Ok(Finisher::Rival));
    let stage = match latch.get() {
        _ if rival_won => Stage::Starting,
        None => Stage::Storing,
        Some(_) if has_returned.load(SeqCst) => Stage::Returned,
        Some(_) => Stage::Waking,
    };
    if rival_won {
        assert_woken_in_order(&waiters);
    }

    drop(victim);
    let winner = if rival_won { Finisher::Rival } else { Finisher::Victim };
    waiters.into_iter().for_each(|waiter| assert_eq!(waiter.finish(), Ok(&winner)));
    stage
}

#[test]
fn a_thread_frozen_while_it_finishes_a_promise_blocks_no_call_and_loses_no_waiter() {
    let _watchdog = watchdog();
    let mut seen = HashSet::new();
    let mut instructions = 0;
    while !seen.contains(&Stage::Returned) {
        let stage = others_carry_on(instructions);
        seen.insert(stage);
        // Storing lasts for a few instructions, and waking for thousands.
        instructions += if stage == Stage::Waking { 1 + instructions / 32 } else { 1 };
    }
    assert_eq!(seen.len(), 4, "the victim was only ever frozen at {seen:?}");
}
