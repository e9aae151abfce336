//! Seeded random histories of a `FanIn`, against a list of results in the order of arrival.

use super::name_of;
use crate::support::handles::Handles;
use crate::support::probe::Probe;
use crate::support::{fail, now, poll, size_or, watchdog};
use fastrand::Rng;
use futures::{FutureExt, StreamExt};
use latchwork::{Failure, FanIn, Reason, Success, Summary, Ticket, TicketRun};
use std::collections::BTreeMap;
use std::future::{Ready, poll_fn, ready};
use std::sync::Arc;
use std::task::Poll;

/// A ticket's index, and a reference by which results that still exist are counted.
type Value = (usize, Arc<()>);
type Values = FanIn<Value, Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    Succeeded,
    Failed,
    /// The worker was dropped before any cancel.
    Lost,
    Cancelled,
    Panicked,
    /// `pending_below` has returned the failure.
    Reported,
    /// Only a summary says this.
    Unfinished,
}

/// A ticket's index, and how its work ended.
type Seen = (usize, Ending);

fn failed(failure: Failure<Value>) -> Seen {
    assert_eq!(failure.name(), name_of(failure.index()).as_deref());
    let ending = match (failure.reason(), failure.is_cancelled()) {
        (Reason::Error(_), false) => Ending::Failed,
        (Reason::Abandoned, false) => Ending::Lost,
        (Reason::Cancelled, true) => Ending::Cancelled,
        (Reason::Reported, false) => Ending::Reported,
        (Reason::Panicked, false) if failure.panic_message() == Some("a bug") => Ending::Panicked,
        _ => panic!("no worker ends like this: {failure:?}"),
    };
    (failure.index(), ending)
}

fn succeeded(values: Vec<Value>) -> Vec<Seen> {
    values.into_iter().map(|(index, _)| (index, Ending::Succeeded)).collect()
}

fn seen(results: impl IntoIterator<Item = Result<Value, Failure<Value>>>) -> Vec<Seen> {
    results
        .into_iter()
        .map(|result| result.map_or_else(failed, |(index, _)| (index, Ending::Succeeded)))
        .collect()
}

/// Checks that a success has its own worker's index and name.
fn checked(success: Success<Value>) -> Value {
    assert_eq!(success.name(), name_of(success.index()).as_deref());
    assert_eq!(success.value().0, success.index());
    success.into_value()
}

/// The summary's three lists, one after the other.
fn listed(summary: Summary<Value, Value>) -> Vec<Seen> {
    let mut all = succeeded(summary.succeeded.into_iter().map(checked).collect());
    all.extend(summary.failed.into_iter().map(failed));
    for worker in summary.unfinished {
        assert_eq!(worker.name(), name_of(worker.index()).as_deref());
        all.push((worker.index(), Ending::Unfinished));
    }
    all
}

/// The ways in which a worker can hold its ticket.
enum Holder {
    Bare(Ticket<Value, Value>, Result<Value, Value>),
    Task(TicketRun<Ready<Result<Value, Value>>, Value, Value>),
    Job(Box<dyn FnOnce()>),
}

struct Worker {
    holder: Holder,
    /// How the work ends if no cancel comes first.
    plan: Ending,
}

#[derive(Clone, Copy, Debug)]
enum Call {
    All,
    AtLeast(usize),
    Settled,
    NextFinished,
    PollNextFinished,
    NextInOrder,
    PendingBelow(usize),
    TryNextFinished,
    Summary,
    TakeSummary,
    NextFinishedWithIndex,
}

#[derive(Default)]
struct Model {
    unfinished: BTreeMap<usize, Worker>,
    arrived: Vec<Seen>,
    issued: usize,
    is_cancelled: bool,
    live: Arc<()>,
    handles: Handles,
}

impl Model {
    fn start_one(&mut self, fan_in: &mut Values, random: &mut Rng, failures_in_100: u8) {
        let index = self.issued;
        self.issued += 1;
        self.forget_reported();
        let mut plan = match random.u8(..100) < failures_in_100 {
            true => random.choice([Ending::Failed, Ending::Lost]).unwrap(),
            false => Ending::Succeeded,
        };
        let value = (index, self.live.clone());
        let result = if plan == Ending::Succeeded { Ok(value) } else { Err(value) };

        let holder = if random.bool() {
            let mut spawned = None;
            let spawner = |task| {
                spawned = Some(task);
                self.handles.make()
            };
            let returned = match name_of(index) {
                Some(name) => fan_in.spawn_named(name, spawner, ready(result)),
                None => fan_in.spawn(spawner, ready(result)),
            };
            assert_eq!(returned, index);
            Holder::Task(spawned.unwrap())
        } else {
            let ticket = match name_of(index) {
                Some(name) => fan_in.named_ticket(name),
                None => fan_in.ticket(),
            };
            assert_eq!(ticket.index(), index);
            if random.bool() {
                Holder::Bare(ticket, result)
            } else if plan == Ending::Failed && random.bool() {
                plan = Ending::Panicked;
                Holder::Job(Box::new(ticket.job(|_| {
                    drop(result);
                    fail("a bug")
                })))
            } else {
                Holder::Job(Box::new(ticket.job(|_| result)))
            }
        };
        self.unfinished.insert(index, Worker { holder, plan });
    }

    fn finish_one(&mut self, random: &mut Rng) {
        let Some(&index) = random.choice(self.unfinished.keys()) else { return };
        let Worker { holder, plan } = self.unfinished.remove(&index).unwrap();
        // Only a bare ticket can still give a result after a cancel.
        let gives_result = matches!(holder, Holder::Bare(..)) && plan != Ending::Lost;
        let ending = if self.is_cancelled && !gives_result { Ending::Cancelled } else { plan };
        match holder {
            _ if plan == Ending::Lost => drop(holder),
            Holder::Bare(ticket, result) => ticket.finish(result),
            Holder::Task(task) => now(task),
            Holder::Job(job) => job(),
        }
        self.arrived.push((index, ending));
    }

    /// The owner has gone on from the failure that `pending_below` returned.
    fn forget_reported(&mut self) {
        self.arrived.retain(|(_, ending)| *ending != Ending::Reported);
    }

    /// Takes out the results that `call` has returned.
    fn take(&mut self, call: Call, returned: &[Seen]) {
        if let (Call::PendingBelow(_), [failure]) = (call, returned) {
            let (_, ending) = self.arrived.iter_mut().find(|result| *result == failure).unwrap();
            *ending = Ending::Reported;
        }
        self.arrived.retain(|result| !returned.contains(result));
    }

    /// How many spawned tasks have not finished. Their handles must all be kept.
    fn running_tasks(&self) -> usize {
        let is_task = |worker: &&Worker| matches!(worker.holder, Holder::Task(_));
        self.unfinished.values().filter(is_task).count()
    }

    /// How many values exist, in workers and in the `FanIn`.
    fn values(&self) -> usize {
        Arc::strong_count(&self.live) - 1
    }

    /// What `call` gives now, or `None` if it has to wait.
    fn answer(&self, call: Call) -> Option<Vec<Seen>> {
        let (good, others): (Vec<Seen>, Vec<Seen>) =
            self.arrived.iter().partition(|(_, ending)| *ending == Ending::Succeeded);
        let (reported, bad): (Vec<Seen>, Vec<Seen>) =
            others.iter().partition(|(_, ending)| *ending == Ending::Reported);
        let mut sorted = self.arrived.clone();
        sorted.sort();
        match call {
            Call::All | Call::PendingBelow(_) if !bad.is_empty() => Some(vec![bad[0]]),
            Call::All if !reported.is_empty() => self.unfinished.is_empty().then_some(reported),
            Call::AtLeast(k) if good.len() >= k => Some(good[..k].to_vec()),
            Call::AtLeast(k) => (good.len() + self.unfinished.len() < k).then_some(bad),
            Call::NextFinished | Call::PollNextFinished | Call::NextFinishedWithIndex
                if !self.arrived.is_empty() =>
            {
                Some(vec![self.arrived[0]])
            }
            Call::NextInOrder if !self.arrived.is_empty() => {
                self.unfinished.range(..sorted[0].0).next().is_none().then(|| vec![sorted[0]])
            }
            Call::PendingBelow(limit) => (self.unfinished.len() < limit).then(Vec::new),
            Call::TryNextFinished => Some(Vec::from_iter(self.arrived.first().copied())),
            Call::Summary if !self.unfinished.is_empty() => None,
            Call::Summary | Call::TakeSummary => {
                sorted.sort_by_key(|(_, ending)| *ending != Ending::Succeeded);
                sorted.extend(self.unfinished.keys().map(|index| (*index, Ending::Unfinished)));
                Some(sorted)
            }
            _ => self.unfinished.is_empty().then_some(sorted),
        }
    }
}

fn start(fan_in: &mut Values, call: Call) -> impl Future<Output = Vec<Seen>> + Unpin {
    Box::pin(async move {
        match call {
            Call::All => fan_in.all().await.map_or_else(|error| vec![failed(error)], succeeded),
            Call::AtLeast(k) => match fan_in.at_least(k).await {
                Ok(values) => succeeded(values),
                Err(error) => error.into_failures().into_iter().map(failed).collect(),
            },
            Call::Settled => fan_in.settled().map(seen).await,
            Call::NextFinished => fan_in.next_finished().map(seen).await,
            Call::PollNextFinished => poll_fn(|cx| fan_in.poll_next_finished(cx)).map(seen).await,
            Call::NextInOrder => fan_in.next_in_order().map(seen).await,
            Call::PendingBelow(limit) => {
                Vec::from_iter(fan_in.pending_below(limit).await.err().map(failed))
            }
            Call::TryNextFinished => seen(fan_in.try_next_finished()),
            Call::Summary => fan_in.summary().map(listed).await,
            Call::TakeSummary => listed(fan_in.take_summary()),
            Call::NextFinishedWithIndex => {
                let next = fan_in.next_finished_with_index().await;
                seen(next.map(|result| result.map(checked)))
            }
        }
    })
}

/// Makes one call, finishes tickets while it waits, and either sees it through or gives it up.
fn check_call(fan_in: &mut Values, model: &mut Model, random: &mut Rng) {
    let quorum = Call::AtLeast(random.usize(..fan_in.len() + 2));
    let limit = Call::PendingBelow(random.usize(1..model.unfinished.len() + 2));
    let many = [Call::All, quorum, Call::Settled, Call::Summary, Call::TakeSummary];
    let one = [
        Call::NextFinished,
        Call::PollNextFinished,
        Call::NextFinishedWithIndex,
        Call::TryNextFinished,
        Call::NextInOrder,
        limit,
        limit,
    ];
    let call = random.choice([&many[..], &one, &one].concat()).unwrap();
    if let Call::PendingBelow(_) = call {
        model.forget_reported();
    }
    let probe = Probe::new();
    let mut wait = start(fan_in, call);
    let mut polled = poll(&mut wait, &probe.waker());
    for _ in 0..random.usize(..60) {
        if polled.is_ready() {
            break;
        }
        model.finish_one(random);
        assert_eq!(probe.wakes(), usize::from(model.answer(call).is_some()), "{call:?}");
        if probe.wakes() == 1 || random.u8(..8) == 0 {
            polled = poll(&mut wait, &probe.waker());
        }
    }
    let answer = model.answer(call);
    assert_eq!(polled, answer.clone().map_or(Poll::Pending, Poll::Ready), "{call:?}");
    model.take(call, answer.as_deref().unwrap_or_default());
    drop(wait);
    let keeps_waker = matches!(call, Call::PollNextFinished) && answer.is_none();
    assert_eq!(probe.held(), isize::from(keeps_waker));
}

/// Gives the `FanIn` up in one of the three ways, and finishes the tickets that are left.
fn check_ending(fan_in: Values, mut model: Model, random: &mut Rng) {
    let detaches = random.u8(..3) == 0;
    if detaches {
        fan_in.detach();
    } else if random.bool() {
        drop(fan_in);
    } else {
        let mut stream = fan_in.into_stream();
        for _ in 0..random.usize(..30) {
            let expected = model.answer(Call::NextFinished);
            assert_eq!(stream.next().now_or_never().map(seen), expected);
            model.arrived.drain(..expected.map_or(0, |taken| taken.len()));
            model.finish_one(random);
        }
    }
    for worker in model.unfinished.values() {
        if let Holder::Bare(ticket, _) = &worker.holder {
            assert_eq!(ticket.is_cancelled(), model.is_cancelled || !detaches);
        }
    }
    model.is_cancelled |= !detaches;
    while !model.unfinished.is_empty() {
        assert!(!detaches || model.handles.live() == model.running_tasks());
        model.finish_one(random);
        assert_eq!(model.values(), model.unfinished.len());
    }
    assert_eq!(model.values(), 0);
    assert_eq!(model.handles.live(), 0);
}

#[test]
fn a_fan_in_agrees_with_a_list_of_arrivals() {
    let _watchdog = watchdog();
    for seed in 0..size_or(400, 3) as u64 {
        println!("the history of seed {seed}");
        let random = &mut Rng::with_seed(seed);
        let mut fan_in = FanIn::new();
        let mut model = Model::default();
        let failures_in_100 = [0, 5, 50][seed as usize % 3];
        let burst = random.usize(3..size_or(100, 8));
        let steps = size_or(90, 15);
        // One history in four has a cancel.
        let cancel_at = random.usize(..4 * steps);
        for step in 0..steps {
            if step == cancel_at {
                fan_in.cancel();
                model.is_cancelled = true;
            }
            let count = random.usize(..burst);
            match random.u8(..4) {
                0 => (0..count).for_each(|_| model.start_one(&mut fan_in, random, failures_in_100)),
                1 => (0..count).for_each(|_| model.finish_one(random)),
                _ => check_call(&mut fan_in, &mut model, random),
            }
            if random.bool() {
                let pending = fan_in.pending().map(|(index, name)| (index, name.map(String::from)));
                assert!(pending.eq(model.unfinished.keys().map(|index| (*index, name_of(*index)))));
            }
            assert_eq!(fan_in.is_cancelled(), model.is_cancelled);
            assert_eq!(fan_in.len(), model.unfinished.len() + model.arrived.len());
            let has_value =
                |(_, ending): &&Seen| matches!(ending, Ending::Succeeded | Ending::Failed);
            let arrived_values = model.arrived.iter().filter(has_value).count();
            assert_eq!(model.values(), model.unfinished.len() + arrived_values);
            assert!((model.running_tasks()..=fan_in.len()).contains(&model.handles.live()));
        }
        check_ending(fan_in, model, random);
    }
}
