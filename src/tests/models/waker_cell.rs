use super::{model, probe, race, with};
use crate::cell::WakerCell;
use std::sync::Arc;

/// The second cell is needed when the first is in use, so this also races its allocation.
#[test]
fn replacing_a_waker_races_taking_it() {
    model(|| {
        let cell = Arc::new(WakerCell::new());
        let (_, first) = probe();
        cell.put(first);
        let owner = with!(cell => {
            let replaced = cell.take().is_some();
            let (_, second) = probe();
            cell.put(second);
            replaced
        });
        let (replaced, taken) = race(owner, with!(cell => cell.take().is_some()));
        let mut left = 0;
        while cell.take().is_some() {
            left += 1;
        }
        assert_eq!(usize::from(replaced) + usize::from(taken) + left, 2);
    });
}
