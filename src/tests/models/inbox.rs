use super::{Data, model, race, with};
use crate::cell::Inbox;
use std::sync::Arc;
use std::vec::Vec;

#[test]
fn each_value_is_taken_once_in_order_with_the_work_before_it() {
    model(|| {
        let inbox = Arc::new(Inbox::new());
        let data = Data::default();
        let push = with!(inbox, data => {
            data.bump();
            inbox.push(1);
            inbox.push(2);
        });
        let take = with!(inbox => {
            let mut taken = Vec::new();
            for value in inbox.take_all() {
                assert_eq!(data.get(), 1);
                taken.push(value);
            }
            taken
        });
        let ((), mut taken) = race(push, take);
        taken.extend(inbox.take_all());
        assert_eq!(taken, [1, 2]);
    });
}
