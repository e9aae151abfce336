//! The two waits of a phaser: an onlooker's and a party's.

use super::shared::Shared;
use super::state::{Standing, Step};
use crate::error::Broken;
use crate::queue::Waiter;
use crate::wait::{Core, Stop, Tie, polled_after_completion};
use core::task::{Poll, Waker, ready};

/// A wait for the end of a phase, which takes no part in it.
pub(super) struct Onlooker<'a> {
    waiter: Waiter<&'a Shared>,
    /// Apart from the waiter's own, which is set before it runs other waiters' wakers.
    done: bool,
}

impl<'a> Onlooker<'a> {
    #[inline]
    pub(super) fn new(shared: &'a Shared, phase: u64) -> Self {
        Self { waiter: Waiter::new(shared, phase), done: false }
    }

    #[inline(always)]
    fn result(&self) -> Option<Result<u64, Broken>> {
        self.waiter.signal().result(self.waiter.round)
    }
}

impl Core for Onlooker<'_> {
    type Outcome = Result<u64, Broken>;

    #[inline(always)]
    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        if self.done {
            polled_after_completion();
        }
        ready!(self.waiter.poll(waker));
        self.done = true;
        Poll::Ready(self.result().expect("a phase that is over stays so"))
    }

    fn stop(&mut self, _: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        self.done = true;
        self.waiter.cancel();
        let result = self.result().filter(|_| tie == Tie::WaitWins);
        result.map_or(Stop::Withdrawn, Stop::Finished)
    }

    fn is_done(&self) -> bool {
        self.done
    }
}

/// A party's wait: it arrives if it has not, and then looks on.
pub(super) struct Arriving<'a> {
    standing: &'a mut Standing,
    end: Onlooker<'a>,
}

impl<'a> Arriving<'a> {
    #[inline]
    pub(super) fn new(shared: &'a Shared, standing: &'a mut Standing) -> Self {
        Self { end: Onlooker::new(shared, standing.phase()), standing }
    }

    /// Notes that the arrival has been waited for.
    #[inline]
    fn complete(&mut self, result: Result<u64, Broken>) -> Result<u64, Broken> {
        // The phase after ours cannot end without us, so that is the one that we were given.
        result.inspect(|next| *self.standing = Standing::Due(*next))
    }
}

impl Core for Arriving<'_> {
    type Outcome = Result<u64, Broken>;

    #[inline(always)]
    fn step(&mut self, waker: &Waker) -> Poll<Self::Outcome> {
        if matches!(self.standing, Standing::Due(_)) && !self.end.done {
            self.end.waiter.signal().step(self.standing, Step::Arrive);
        }
        self.end.step(waker).map(|result| self.complete(result))
    }

    fn stop(&mut self, waker: &Waker, tie: Tie) -> Stop<Self::Outcome> {
        self.end.stop(waker, tie).map(|result| self.complete(result))
    }

    fn is_done(&self) -> bool {
        self.end.is_done()
    }
}
