//! A crate that depends on latchwork. Its tests check what the manual says about latchwork beside
//! other crates. `.ci/dependents` runs them, one of them in a build with `--cfg loom`.

use latchwork::Latch;

/// A `static` needs a `const` constructor, which loom's own types do not have.
pub static READY: Latch = Latch::new(1);
