use std::pin::pin;
use std::task::{Context, Poll, Waker};

use hedgelog_console::console;
use hedgelog_core::Level;
use tracing::{Instrument, info};

use crate::support::*;

#[test]
fn groups_nest_and_name_themselves_in_json() {
    let log = || {
        console!().group("outer").in_scope(|| {
            console!().group("inner").in_scope(|| info!("deep"));
            console!().level(Level::DEBUG).group("unwanted").in_scope(|| info!("shallow"));
        });
        info!("after");
    };
    assert_eq!(pretty(log), "ℹ outer\nℹ   inner\nℹ     deep\nℹ   shallow\nℹ after");
    let groups: Vec<_> =
        json(log).iter().map(|record| record["group"].as_str().map(String::from)).collect();
    assert_eq!(
        groups,
        [None, Some("outer"), Some("inner"), Some("outer"), None].map(|it| it.map(String::from))
    );
}

#[test]
fn a_group_indents_only_its_own_task() {
    let steps = |name| {
        std::future::poll_fn(move |_| {
            info!("{name}");
            Poll::<()>::Pending
        })
    };
    let shown = pretty(|| {
        let mut grouped = pin!(steps("inside").instrument(console!().group("job")));
        let mut other = pin!(steps("outside"));
        let mut context = Context::from_waker(Waker::noop());
        for _ in 0..2 {
            let _ = (grouped.as_mut().poll(&mut context), other.as_mut().poll(&mut context));
        }
    });
    assert_eq!(shown, "ℹ job\nℹ   inside\nℹ outside\nℹ   inside\nℹ outside");
}
