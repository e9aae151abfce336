//! Seeded random histories of a `FanIn` whose values have no size. It keeps no slot for a success
//! that `pending_below` has seen, and may give those successes in the order of starting.

use super::name_of;
use crate::support::{size_or, watchdog};
use fastrand::Rng;
use futures::FutureExt;
use latchwork::{Failure, FanIn, Reason, Success, Ticket};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Success,
    /// A success that was in during a call of `pending_below`.
    Seen,
    Failure,
    Reported,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    index: usize,
    kind: Kind,
}

impl Entry {
    fn is_success(&self) -> bool {
        matches!(self.kind, Kind::Success | Kind::Seen)
    }

    /// Checks a result that does not say which worker succeeded.
    fn check(self, result: Result<(), Failure<usize>>) {
        let Err(failure) = result else { return assert!(self.is_success(), "{self:?}") };
        let reason = match self.kind {
            Kind::Failure => Reason::Error(self.index),
            Kind::Reported => Reason::Reported,
            _ => panic!("{self:?} came out as {failure:?}"),
        };
        assert_eq!((failure.index(), failure.reason()), (self.index, &reason));
        assert_eq!(failure.name(), name_of(self.index).as_deref());
    }

    fn check_named(self, result: Result<Success<()>, Failure<usize>>) {
        if let Ok(success) = &result {
            assert_eq!(success.index(), self.index);
            assert_eq!(success.name(), name_of(self.index).as_deref());
        }
        self.check(result.map(Success::into_value));
    }
}

/// A `FanIn`, and what it must hold.
#[derive(Default)]
struct History {
    jobs: FanIn<(), usize>,
    started: usize,
    unfinished: BTreeMap<usize, Ticket<(), usize>>,
    /// The results that are in, in the order of finishing.
    arrived: Vec<Entry>,
}

impl History {
    fn start(&mut self) {
        let ticket = match name_of(self.started) {
            Some(name) => self.jobs.named_ticket(name),
            None => self.jobs.ticket(),
        };
        assert_eq!(ticket.index(), self.started);
        self.unfinished.insert(self.started, ticket);
        self.started += 1;
        self.arrived.retain(|entry| entry.kind != Kind::Reported);
    }

    fn finish(&mut self, index: usize, fails: bool) {
        let ticket = self.unfinished.remove(&index).unwrap();
        ticket.finish(if fails { Err(index) } else { Ok(()) });
        self.arrived.push(Entry { index, kind: if fails { Kind::Failure } else { Kind::Success } });
    }

    fn position(&self, kind: Kind) -> Option<usize> {
        self.arrived.iter().position(|entry| entry.kind == kind)
    }

    fn take_in_order_of_starting(&mut self) -> Vec<Entry> {
        self.arrived.sort_by_key(|entry| entry.index);
        std::mem::take(&mut self.arrived)
    }

    fn pending_below(&mut self, limit: usize) {
        let answer = self.jobs.pending_below(limit).now_or_never();
        self.arrived.retain(|entry| entry.kind != Kind::Reported);
        for entry in self.arrived.iter_mut().filter(|entry| entry.is_success()) {
            entry.kind = Kind::Seen;
        }
        let Some(failed) = self.position(Kind::Failure) else {
            return assert_eq!(answer, (self.unfinished.len() < limit).then_some(Ok(())));
        };
        self.arrived[failed].check(answer.unwrap());
        self.arrived[failed].kind = Kind::Reported;
    }

    fn next_finished(&mut self) {
        let Some(result) = self.jobs.next_finished_with_index().now_or_never().flatten() else {
            return assert!(self.arrived.is_empty());
        };
        let index = result.as_ref().map_or_else(Failure::index, Success::index);
        let position = self.arrived.iter().position(|entry| entry.index == index).unwrap();
        let entry = self.arrived.remove(position);
        assert!(position == 0 || entry.kind == Kind::Seen, "{entry:?} came before its turn");
        entry.check_named(result);
    }

    fn next_in_order(&mut self) {
        let answer = self.jobs.next_in_order().now_or_never().flatten();
        let oldest = (0..self.arrived.len()).min_by_key(|at| self.arrived[*at].index);
        let is_due = |at: &usize| self.unfinished.range(..self.arrived[*at].index).next().is_none();
        match oldest.filter(is_due) {
            Some(position) => self.arrived.remove(position).check(answer.unwrap()),
            None => assert_eq!(answer, None),
        }
    }

    fn all(&mut self) {
        let answer = self.jobs.all().now_or_never();
        let reported = self.position(Kind::Reported).filter(|_| self.unfinished.is_empty());
        if let Some(position) = self.position(Kind::Failure).or(reported) {
            self.arrived.remove(position).check(answer.unwrap().map(drop));
        } else if self.unfinished.is_empty() {
            assert_eq!(answer.unwrap().unwrap().len(), self.take_in_order_of_starting().len());
        } else {
            assert_eq!(answer, None);
        }
    }

    /// Takes every success, since the values could not say which of them a smaller quorum took.
    fn at_least(&mut self) {
        let successes = self.arrived.iter().filter(|entry| entry.is_success()).count();
        assert_eq!(self.jobs.at_least(successes).now_or_never(), Some(Ok(vec![(); successes])));
        self.arrived.retain(|entry| !entry.is_success());
    }

    fn take_summary(&mut self) {
        let summary = self.jobs.take_summary();
        let mut expected = self.take_in_order_of_starting();
        expected.sort_by_key(|entry| !entry.is_success());
        assert_eq!(summary.succeeded.len() + summary.failed.len(), expected.len());
        let results =
            summary.succeeded.into_iter().map(Ok).chain(summary.failed.into_iter().map(Err));
        expected.into_iter().zip(results).for_each(|(entry, result)| entry.check_named(result));
        assert!(
            summary.unfinished.iter().map(|job| job.index()).eq(self.unfinished.keys().copied())
        );
    }

    fn settle(&mut self) {
        while let Some(&index) = self.unfinished.keys().next() {
            self.finish(index, false);
        }
        let results = self.jobs.settled().now_or_never().unwrap();
        let expected = self.take_in_order_of_starting();
        assert_eq!(results.len(), expected.len());
        expected.into_iter().zip(results).for_each(|(entry, result)| entry.check(result));
    }
}

#[test]
fn it_accounts_for_every_result_whichever_it_has_kept_a_slot_for() {
    let _watchdog = watchdog();
    for seed in 0..size_or(300, 2) as u64 {
        println!("the history of seed {seed}");
        let mut random = Rng::with_seed(seed);
        let mut history = History::default();
        let failures_in_100 = [5, 0, 40][seed as usize % 3];
        let burst = random.usize(4..size_or(150, 12));
        for _ in 0..size_or(150, 25) {
            let count = random.usize(..burst);
            match random.u8(..40) {
                0..9 => (0..count).for_each(|_| history.start()),
                9..20 => {
                    for _ in 0..count {
                        let Some(&index) = random.choice(history.unfinished.keys()) else { break };
                        history.finish(index, random.u8(..100) < failures_in_100);
                    }
                }
                20..30 => history.pending_below(random.usize(1..2 * history.unfinished.len() + 2)),
                30..32 => (0..count / 2).for_each(|_| history.next_finished()),
                32..34 => (0..count / 2).for_each(|_| history.next_in_order()),
                34..37 => history.all(),
                37 => history.at_least(),
                38 => history.take_summary(),
                _ => history.settle(),
            }
            assert_eq!(history.jobs.len(), history.unfinished.len() + history.arrived.len());
            let pending = history.jobs.pending().map(|(index, _)| index);
            assert!(pending.eq(history.unfinished.keys().copied()));
        }
        history.settle();
    }
}
