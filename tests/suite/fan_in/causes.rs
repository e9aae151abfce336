//! What the owner can learn of why a worker failed.

use crate::support::{now, watchdog};
use latchwork::{Failure, FanIn, NoResult, Reason};
use std::any::Any;
use std::error::Error;
use std::panic::resume_unwind;
use std::{fmt, io};

#[derive(Debug)]
enum SaveError {
    Saving(io::Error),
    Worker(NoResult),
}

impl fmt::Display for SaveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("saving")
    }
}

impl Error for SaveError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match self {
            Self::Saving(cause) => Some(cause),
            Self::Worker(cause) => Some(cause),
        }
    }
}

impl From<NoResult> for SaveError {
    fn from(cause: NoResult) -> Self {
        Self::Worker(cause)
    }
}

/// The owner's errors for a worker that returned `error`, and for one that was abandoned.
fn errors<E: From<NoResult>>(error: E) -> [E; 2] {
    let mut saves = FanIn::<(), E>::new();
    saves.ticket().finish(Err(error));
    drop(saves.named_ticket("east"));
    [(); 2].map(|()| now(saves.all()).map_err(Failure::into_error).unwrap_err())
}

fn disk_full() -> SaveError {
    SaveError::Saving(io::ErrorKind::StorageFull.into())
}

#[track_caller]
fn assert_is_disk_full(error: Option<&(dyn Error + 'static)>) {
    assert_eq!(
        error.unwrap().downcast_ref::<io::Error>().unwrap().kind(),
        io::ErrorKind::StorageFull
    );
}

#[track_caller]
fn assert_is_east(error: Option<&NoResult>) {
    let error = error.expect("a NoResult");
    assert_eq!((error.index(), error.name()), (1, Some("east")));
    assert_eq!((error.is_panic(), error.panic_message()), (false, None));
    assert_eq!(error.to_string(), "ticket 1 (east) failed: the work was abandoned");
}

#[test]
fn into_error_keeps_the_cause_under_each_usual_kind_of_error() {
    let _watchdog = watchdog();
    let [own, lost] = errors(disk_full());
    assert_is_disk_full(own.source());
    assert_is_east(lost.source().unwrap().downcast_ref());

    let [own, lost] = errors(io::Error::new(io::ErrorKind::QuotaExceeded, disk_full()));
    assert_eq!((own.kind(), lost.kind()), (io::ErrorKind::QuotaExceeded, io::ErrorKind::Other));
    assert_is_disk_full(own.source());
    assert_is_east(lost.get_ref().unwrap().downcast_ref());

    let [own, lost] = errors::<Box<dyn Error>>(disk_full().into());
    assert_is_disk_full(own.downcast_ref::<SaveError>().unwrap().source());
    assert_is_east(lost.downcast_ref());

    let [own, lost] = errors(anyhow::Error::new(disk_full()).context("shard 7"));
    assert_is_disk_full(Some(own.root_cause()));
    assert_is_east(lost.downcast_ref());
}

/// The failure of work that panics with `payload`.
fn failure_of(payload: impl Any + Send) -> Failure<NoResult> {
    let mut work = FanIn::<(), NoResult>::new();
    now(work.named_ticket("parser").run(async { resume_unwind(Box::new(payload)) }));
    now(work.all()).unwrap_err()
}

#[test]
fn a_panics_text_reaches_the_owner() {
    let _watchdog = watchdog();
    const TEXT: &str = "ticket 0 (parser) failed: the worker panicked: bad input";
    for failure in [failure_of("bad input"), failure_of(String::from("bad input"))] {
        assert_eq!(
            (failure.reason(), failure.panic_message()),
            (&Reason::Panicked, Some("bad input"))
        );
        assert_eq!(failure.to_string(), TEXT);
        let error = failure.into_error();
        assert_eq!((error.is_panic(), error.panic_message()), (true, Some("bad input")));
        assert_eq!(error.to_string(), TEXT);
    }
    let failure = failure_of(7);
    assert_eq!((failure.reason(), failure.panic_message()), (&Reason::Panicked, None));
}

/// A `FanIn` whose one worker, "west", has failed with `error`.
fn failed_with<E>(error: E) -> FanIn<(), E> {
    let mut saves = FanIn::new();
    saves.named_ticket("west").finish(Err(error));
    saves
}

/// An error with two causes under it.
fn with_two_causes() -> SaveError {
    SaveError::Saving(io::Error::other(disk_full()))
}

/// Checks the name, the error, and both causes under `failure`.
#[track_caller]
fn assert_keeps_every_cause(failure: &(dyn Error + 'static)) {
    assert_eq!(failure.to_string(), "ticket 0 (west) failed: saving");
    let error = failure.source().unwrap();
    assert!(error.is::<SaveError>());
    let cause = error.source().unwrap();
    assert_is_disk_full(cause.source());
}

#[test]
fn a_question_mark_keeps_the_name_and_every_cause() {
    let _watchdog = watchdog();
    fn save<E: From<Failure<SaveError>>>() -> Result<(), E> {
        now(failed_with(with_two_causes()).all())?;
        Ok(())
    }
    assert_keeps_every_cause(save::<anyhow::Error>().unwrap_err().as_ref());
    assert_keeps_every_cause(save::<Box<dyn Error>>().unwrap_err().as_ref());
}

#[test]
fn a_missed_quorums_source_is_its_first_failure() {
    let _watchdog = watchdog();
    let mut saves = failed_with(with_two_causes());
    drop(saves.ticket());
    let missed = now(saves.at_least(1)).unwrap_err();
    assert_keeps_every_cause(missed.source().unwrap());

    let too_few = now(saves.at_least(1)).unwrap_err();
    assert!(too_few.source().is_none());
}

#[test]
fn a_failure_without_an_error_has_no_source() {
    let _watchdog = watchdog();
    assert!(failure_of("bad input").source().is_none());
}

#[test]
fn a_failures_text_has_the_causes_of_an_anyhow_error() {
    let _watchdog = watchdog();
    let error = anyhow::anyhow!("disk full").context("saving").context("shard 7");
    let failure = now(failed_with(error).all()).unwrap_err();
    assert_eq!(failure.reason().to_string(), "shard 7: saving: disk full");
    let passed_on = anyhow::Error::msg(failure);
    assert_eq!(passed_on.to_string(), "ticket 0 (west) failed: shard 7: saving: disk full");
}
