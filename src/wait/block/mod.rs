//! Driving a wait on the calling thread.

mod parker;
mod spin_policy;
mod throttle;

use self::parker::Parker;
use super::drive::{Clock, Drive};
use crate::nesting::Nesting;
use core::pin::pin;
use core::task::{Context, Poll};

pub(crate) fn block<W: Drive>(wait: W) -> W::Ending {
    let mut wait = pin!(wait);
    let drive = |parker: &mut Parker| {
        loop {
            let mut clock = Clock::Thread(None);
            let mut cx = Context::from_waker(&parker.waker);
            match (W::step(wait.as_mut(), &mut cx, &mut clock), clock) {
                (Poll::Ready(outcome), _) => return outcome,
                (Poll::Pending, Clock::Thread(deadline)) => parker.wait(deadline),
                (Poll::Pending, Clock::Timer) => unreachable!("a wait changed its clock"),
            }
        }
    };
    Nesting::block(|| Parker::with(drive))
}
