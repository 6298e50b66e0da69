//! Each throttle says how many it held back.

use std::time::Duration;

use hedgelog::test::Clock;
use hedgelog::{Level, Throttle};
use serde_json::json;
use tracing::{debug, info};

use crate::support::{Logs, builder};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn repeats_collapse() {
    let clock = Clock::default();
    let throttle = Throttle::new().collapse_repeats(SECOND);
    let logs = Logs::with(
        builder()
            .throttle(throttle)
            .clock(clock.reader())
            .enrich(hedgelog::enrich::Sequence::new()),
    );
    let log = |n: u32, times| (0..times).for_each(|_| info!(n, "same"));
    log(1, 5);
    log(2, 2);
    clock.advance(SECOND);
    log(2, 3);
    logs.handle.flush().unwrap();
    assert_eq!(
        logs.messages(),
        ["same", "repeated 4 times", "same", "repeated 1 time", "same", "repeated 2 times"]
    );
    assert_eq!((&logs.records()[1]["repeated"], logs.handle.stats().suppressed()), (&json!(4), 7));
}

#[test]
fn a_flood_is_limited_by_call_site() {
    let clock = Clock::default();
    let logs =
        Logs::with(builder().throttle(Throttle::new().rate_limit(2, SECOND)).clock(clock.reader()));
    let flood = |times| (0..times).for_each(|n| info!(n, "flood"));
    flood(10_000);
    info!("other");
    log::info!("bridged");
    clock.advance(SECOND);
    flood(5);
    logs.handle.flush().unwrap();
    let seen: Vec<_> =
        logs.records().iter().map(|record| json!([record["n"], record["suppressed"]])).collect();
    let expected =
        json!([[0, null], [1, null], [null, null], [null, null], [0, 9998], [1, null], [null, 3]]);
    assert_eq!(json!(seen), expected);
}

#[test]
fn sampling_keeps_one_in_n_up_to_a_level() {
    let logs =
        Logs::with(builder().level("debug").throttle(Throttle::new().sample(10, Level::DEBUG)));
    for n in 0..25 {
        debug!(n);
        info!("kept");
    }
    logs.handle.flush().unwrap();
    let (sampled, kept): (Vec<_>, Vec<_>) =
        logs.records().into_iter().partition(|record| record["level"] == "debug");
    let seen: Vec<_> =
        sampled.iter().map(|record| json!([record["n"], record["suppressed"]])).collect();
    assert_eq!((json!(seen), kept.len()), (json!([[0, null], [10, 9], [20, 9], [null, 4]]), 25));
}

#[test]
fn a_count_of_repeats_comes_when_its_window_ends() {
    let clock = hedgelog::test::Clock::default();
    let window = std::time::Duration::from_millis(20);
    let throttle = hedgelog::Throttle::new().collapse_repeats(window);
    let logs = Logs::with(builder().clock(clock.reader()).throttle(throttle));
    for round in 1..=2 {
        (0..5).for_each(|_| tracing::warn!("slow"));
        assert_eq!(logs.messages().len(), 2 * round - 1);
        clock.advance(window);
        crate::support::wait_until(|| logs.messages().len() == 2 * round);
    }
    assert_eq!(logs.messages(), ["slow", "repeated 4 times", "slow", "repeated 4 times"]);
}
