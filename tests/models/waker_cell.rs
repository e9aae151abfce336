use super::{model, probe, race, with};
use crate::cell::WakerCell;
use std::sync::Arc;

/// The second cell is needed when the first is in use, so this also races its allocation.
#[test]
fn replacing_a_waker_races_taking_it() {
    model(|| {
        let cell = Arc::new(WakerCell::new());
        cell.put(probe().1);
        let owner = with!(cell => (cell.take().is_some(), cell.put(probe().1)).0);
        let (replaced, taken) = race(owner, with!(cell => cell.take().is_some()));
        let left = core::iter::from_fn(|| cell.take()).count();
        assert_eq!(usize::from(replaced) + usize::from(taken) + left, 2);
    });
}
