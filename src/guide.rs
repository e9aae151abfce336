#![doc = include_str!("../docs/guide.md")]

// These two pages link to the guide as a file. The first definition of a link wins, so the
// definitions here lead to the guide's module, or to the API, instead.

/// [paused clock]: crate::guide#test-a-timeout-with-tokios-paused-clock
///
#[doc = include_str!("../docs/choosing.md")]
pub mod choosing {}

/// [guide]: crate::guide
/// [by the deadline]: crate::guide#return-what-has-come-by-the-deadline
/// [errgroup]: crate::guide#stop-the-rest-wait-until-they-have-gone-and-return-the-real-error
/// [in order]: crate::guide#run-n-at-a-time-and-get-every-result-in-order
/// [limit]: crate::guide#run-n-at-a-time-and-stop-at-the-first-failure
/// [own error]: crate::guide#return-your-own-error-type
/// [paused clock]: crate::guide#test-a-timeout-with-tokios-paused-clock
/// [stop one]: crate::guide#stop-one-worker
/// [stream]: crate::guide#get-the-results-as-a-stream
///
#[doc = include_str!("../docs/porting.md")]
pub mod porting {}
