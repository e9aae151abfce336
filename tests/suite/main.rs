//! The tests of behaviour, through the public API.

#[path = "../support/mod.rs"]
mod support;

mod barrier;
mod blocking;
mod deadline;
mod destructors;
mod executors;
mod fan_in;
mod latch;
mod phaser;
mod porting;
mod progress;
mod property;
mod result_latch;
mod semaphore;
mod synchronizer;
mod tokio_budget;
mod unless;
mod vocabulary;
mod wait_group;
mod wakers;
mod watchdog;
