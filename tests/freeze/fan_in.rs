//! A worker is frozen while it finishes a ticket. Meanwhile other tickets finish, and the owner is
//! woken for them, takes their results, cancels and leaves.

use crate::freezer::{Idle, Victim};
use crate::support::{Pending, drain, now, poll, watchdog};
use futures::FutureExt;
use latchwork::{FanIn, Ticket};
use std::sync::Arc;
use std::task::Waker;

const TICKETS: usize = 2_000;

/// Says whether the worker was frozen with tickets still to finish.
fn others_carry_on(leaves_early: bool) -> bool {
    let mut fan_in = FanIn::<usize>::new();
    let idle = Waker::from(Arc::new(Idle));
    let mut tickets: Vec<_> = (0..TICKETS).map(|_| fan_in.ticket()).collect();
    let victim = Victim::repeating(move || {
        // The pause spreads the tickets over the time that the signal takes.
        (0..20).for_each(|step| _ = std::hint::black_box(step));
        tickets.pop().into_iter().for_each(|ticket: Ticket<_>| ticket.finish(Ok(0)));
    });
    let mut taken = 0;
    // These waits make the victim reach goals, and take the owner's waker.
    for _ in 0..50 {
        let mut next = std::future::poll_fn(|cx| fan_in.poll_next_finished(cx));
        taken += usize::from(matches!(poll(&mut next, &idle), std::task::Poll::Ready(Some(_))));
    }
    victim.freeze();

    taken += drain(&mut fan_in).len();
    let late = fan_in.pending().len();
    assert_eq!(taken + late, TICKETS);
    let [a, b, c] = [fan_in.ticket(), fan_in.ticket(), fan_in.ticket()];
    let next = Pending::new(fan_in.next_finished());
    a.finish(Ok(1));
    assert_eq!(next.finish(), Some(Ok(1)));
    let room = Pending::new(fan_in.pending_below(late + 1));
    c.finish(Ok(3));
    b.finish(Ok(2));
    assert_eq!(room.finish(), Ok(()));
    assert_eq!(now(fan_in.at_least(2)), Ok(vec![3, 2]));
    fan_in.cancel();
    if !leaves_early {
        drop(victim);
        assert_eq!(fan_in.settled().now_or_never().unwrap().len(), late);
    }
    drop(fan_in);
    late > 0
}

#[test]
fn a_worker_frozen_while_finishing_holds_up_only_its_own_result() {
    let _watchdog = watchdog();
    let mut rounds = (0..100_000).filter(|round| others_carry_on(round % 2 == 0));
    assert!(rounds.nth(500).is_some(), "the worker was seldom frozen among its tickets");
}
