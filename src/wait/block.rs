//! Driving a wait on the calling thread.

use super::parker::Parker;
use super::{Clock, Wait};
use crate::queue::Nesting;
use core::pin::pin;
use core::task::{Context, Poll};

pub(crate) fn block<W: Wait>(wait: W) -> W::Outcome {
    let mut wait = pin!(wait);
    let drive = |parker: &mut Parker| {
        loop {
            let mut clock = Clock::Thread(None);
            let mut cx = Context::from_waker(parker.waker());
            match (wait.as_mut().step(&mut cx, &mut clock), clock) {
                (Poll::Ready(outcome), _) => return outcome,
                (Poll::Pending, Clock::Thread(deadline)) => parker.wait(deadline),
                (Poll::Pending, Clock::Timer) => unreachable!("a wait changed its clock"),
            }
        }
    };
    Nesting::block(|| Parker::with(drive))
}
