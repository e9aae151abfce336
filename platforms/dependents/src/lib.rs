//! A crate that depends on latchwork. Its tests check what the manual says about latchwork beside
//! other crates and in restricted processes. `.ci/dependents` runs them, and also builds this
//! library with `--cfg loom`.

use latchwork::Latch;

/// A `static` needs a `const` constructor, which loom's own types do not have.
pub static READY: Latch = Latch::new(1);
