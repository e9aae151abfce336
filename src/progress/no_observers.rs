//! What takes the place of `observers.rs` without the `progress` feature.

pub(crate) struct Observers;

impl Observers {
    pub(crate) const fn new() -> Self {
        Self
    }

    #[inline]
    pub(crate) fn notify(&self) {}
}
