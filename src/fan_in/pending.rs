//! Listing the tickets that have not finished.

use super::owner::{Names, Owner};
use alloc::vec;
use core::fmt;
use core::iter::FusedIterator;

/// The iterator of [`FanIn::pending`](crate::FanIn::pending).
///
/// ```
/// let mut work = latchwork::FanIn::<()>::new();
/// let [_first, second, _third] = [work.named_ticket("first"), work.ticket(), work.ticket()];
/// second.finish(Ok(()));
/// assert!(work.pending().eq([(0, Some("first")), (2, None)]));
/// ```
#[derive(Clone)]
#[must_use = "an iterator does nothing until it is consumed"]
pub struct FanInPending<'a> {
    indices: vec::IntoIter<usize>,
    names: &'a Names,
}

impl<'a> FanInPending<'a> {
    pub(super) fn new<T, E>(owner: &'a Owner<T, E>) -> Self {
        let (indices, names) = owner.pending();
        Self { indices: indices.into_iter(), names }
    }
}

impl<'a> Iterator for FanInPending<'a> {
    type Item = (usize, Option<&'a str>);

    fn next(&mut self) -> Option<Self::Item> {
        let index = self.indices.next()?;
        Some((index, self.names.get(&index).map(|name| &**name)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

impl ExactSizeIterator for FanInPending<'_> {}

impl FusedIterator for FanInPending<'_> {}

impl fmt::Debug for FanInPending<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
