//! The tests of behaviour, through the public API.

#[path = "../support/mod.rs"]
mod support;

mod barrier;
mod blocking;
mod executors;
mod fan_in;
mod fan_in_causes;
mod fan_in_executors;
mod fan_in_faults;
mod fan_in_job;
mod fan_in_panics;
mod fan_in_pipelines;
mod fan_in_property;
mod fan_in_spawn;
mod fan_in_summary;
mod latch;
mod phaser;
mod porting;
mod progress;
mod property;
mod semaphore;
mod synchronizer;
mod traits;
mod unless;
mod vocabulary;
mod wait_group;
mod wakers;
mod watchdog;
