//! How a result says which worker it came from.

use alloc::borrow::Cow;
use core::fmt;

pub(super) type Name = Cow<'static, str>;

/// A worker's index and name. It prints as "ticket 2 (west)".
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Worker {
    pub(super) index: usize,
    pub(super) name: Option<Name>,
}

impl Worker {
    #[inline]
    pub(super) fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

impl fmt::Display for Worker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ticket {}", self.index)?;
        if let Some(name) = &self.name {
            write!(f, " ({name})")?;
        }
        Ok(())
    }
}
