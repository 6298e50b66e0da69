//! Records that wait: in a span, during a pause, or for the settings.

use std::time::Duration;

use hedgelog::test::Clock;
use hedgelog::{Level, Limits, SpanExt};
use tracing::instrument::WithSubscriber;
use tracing::{Instrument, debug, error, info, info_span, trace};

use crate::support::{Buffer, Logs, MASKED, SECRET, builder, in_child, messages};

#[test]
fn an_error_writes_the_held_records_in_order_with_their_own_times() {
    let (clock, terse) = (Clock::default(), Buffer::default());
    let logs = Logs::with(builder().clock(clock.reader()).output(terse.output().level("info")));
    let _request = info_span!("request", log.hold = "debug").entered();
    debug!("first {SECRET}");
    trace!("below what is held");
    clock.advance(Duration::from_secs(1));
    info_span!("inner", log.hold = true, step = 1).in_scope(|| {
        debug!("second");
        info!("at once");
        clock.advance(Duration::from_secs(1));
        error!("failed");
    });
    error!("again");
    assert_eq!(
        logs.messages(),
        ["at once", &format!("first {MASKED}"), "second", "failed", "again"]
    );
    let seconds: Vec<_> =
        logs.capture.records().iter().map(|record| record.time().seconds()).collect();
    assert_eq!(seconds, [1, 0, 1, 2, 2]);
    assert_eq!(logs.records()[2]["step"], 1);
    assert_eq!(terse.messages(), ["at once", "failed", "again"]);
}

#[test]
fn commit_writes_and_reject_or_a_clean_close_discards() {
    let logs = Logs::new();
    let span = info_span!("request");
    span.hold(Level::DEBUG);
    span.in_scope(|| debug!("rejected"));
    span.reject();
    span.in_scope(|| debug!("committed, learned-later-2"));
    logs.handle.masker().add_secret("LATER", "learned-later-2");
    span.commit();
    span.in_scope(|| debug!("closed"));
    drop(span);
    debug!("outside");
    info_span!("next").in_scope(|| error!("unrelated"));
    assert_eq!(logs.messages(), ["committed, [REDACTED:LATER]", "unrelated"]);
}

#[test]
fn the_buffer_is_bounded_and_says_what_it_forgot() {
    let logs = Logs::with(builder().hold_bytes(16 << 10));
    let _request = info_span!("request", log.hold = "debug").entered();
    (0..1000).for_each(|n| debug!(n));
    error!("failed");
    let records = logs.records();
    let forgotten = records[0]["forgotten"].as_u64().unwrap();
    let kept: Vec<_> = records.iter().filter_map(|record| record["n"].as_u64()).collect();
    assert!(forgotten > 900 && forgotten < 1000);
    assert_eq!(kept, (forgotten..1000).collect::<Vec<_>>());
}

#[test]
fn concurrent_tasks_never_mix() {
    let logs = Logs::new();
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(3).build().unwrap();
    let request = |id: u32| async move {
        for step in 0..5 {
            debug!(of = id, step);
            tokio::task::yield_now().await;
        }
        if id.is_multiple_of(10) {
            error!(of = id, step = 5);
        }
    };
    let spawn = |id| {
        runtime.spawn(
            request(id)
                .instrument(info_span!("request", id, log.hold = "debug"))
                .with_subscriber(logs.capture.dispatch()),
        )
    };
    (0..100)
        .map(spawn)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|task| runtime.block_on(task).unwrap());
    let records = logs.records();
    assert_eq!(records.len(), 60);
    for id in (0..100).step_by(10) {
        let steps: Vec<_> = records
            .iter()
            .filter(|record| record["id"] == id && record["of"] == id)
            .map(|record| &record["step"])
            .collect();
        assert_eq!(steps, [0, 1, 2, 3, 4, 5]);
    }
}

#[test]
fn a_panic_writes_the_held_records() {
    let ran = in_child(&[], || {
        let _guard = hedgelog::init();
        let request = || {
            info_span!("request", log.hold = "debug").in_scope(|| {
                log::debug!("detail");
                panic!("failed")
            })
        };
        let _ = std::thread::spawn(request).join();
    });
    assert_eq!(messages(&ran.records()), ["detail", "failed"]);
}

#[test]
fn a_pause_keeps_records_until_the_last_one_ends() {
    let logs = Logs::new();
    let (first, second) = (logs.handle.pause(), logs.handle.pause());
    info_span!("s", id = 1).in_scope(|| info!("typed-at-a-prompt"));
    logs.handle.masker().add_secret("PROMPT", "typed-at-a-prompt");
    drop(first);
    logs.handle.flush().unwrap();
    assert!(logs.records().is_empty());
    drop(second);
    info!("after");
    assert_eq!(logs.messages(), ["[REDACTED:PROMPT]", "after"]);
    assert_eq!(logs.records()[0]["id"], 1);
}

#[test]
fn a_long_pause_drops_and_counts_and_the_exit_writes_the_rest() {
    let ran = in_child(&[], || {
        let guard = builder().output(hedgelog::Output::stdout()).try_init().unwrap();
        std::mem::forget(guard.handle().pause());
        (0..100).for_each(|n| info!(n, pad = "x ".repeat(100_000)));
        let dropped = guard.handle().stats().dropped();
        println!("dropped {dropped}");
    })
    .succeeded();
    let written = ran.stdout.lines().filter(|line| line.starts_with('{')).count();
    assert!(written < 100 && ran.stdout.contains(&format!("dropped {}\n", 100 - written)));
    assert!(ran.stderr.contains("during a pause"));
}

#[test]
fn early_records_are_filtered_and_masked_by_the_final_settings() {
    let logs = Logs::with(builder().deferred().limits(Limits::new().value_bytes(30)));
    trace!("trace");
    info_span!("start", padded = format!("{}from-the-config", "-".repeat(25)))
        .in_scope(|| debug!("key from-the-config"));
    assert!(logs.records().is_empty());

    let masker = crate::support::masker();
    masker.add_secret("K", "from-the-config");
    logs.handle
        .update(|settings| settings.level("debug").masker(masker).field("service", "shop"))
        .unwrap();
    info!("later");
    assert_eq!(logs.messages(), ["key [REDACTED:K]", "later"]);
    assert_eq!([&logs.records()[0]["span"], &logs.records()[0]["service"]], ["start", "shop"]);
    assert!(!logs.out.text().contains("from"));
}

#[test]
fn early_records_are_written_if_the_settings_never_come() {
    let ran = in_child(&[], || {
        let guard = builder().deferred().try_init().unwrap();
        debug!("debug");
        info_span!("s", value = SECRET).in_scope(|| error!("no config"));
        drop(guard);
        info_span!("s", value = SECRET).in_scope(|| info!("after the guard"));
    });
    assert_eq!(messages(&ran.records()), ["no config", "after the guard"]);
    assert!(!ran.stderr.contains(SECRET));
}

#[test]
fn a_mistyped_level_to_hold_is_reported() {
    let logs = Logs::new();
    drop(info_span!("request", log.hold = false));
    assert_eq!(logs.reports(), "");
    drop(info_span!("request", log.hold = "dbug"));
    let reports = logs.reports();
    assert!(reports.contains("`log.hold` is ignored") && reports.contains("dbug"), "{reports}");
}

#[test]
fn a_span_that_holds_all_can_reject_its_info_records() {
    let logs = Logs::new();
    for end in ["reject", "commit", "close", "error"] {
        let span = info_span!("job", log.hold = "all").entered();
        debug!("debug {end}");
        info!("info {end}");
        assert!(logs.messages().iter().all(|message| !message.ends_with(end)));
        match end {
            "reject" => span.reject(),
            "commit" => span.commit(),
            "error" => tracing::error!("failed"),
            _ => {}
        }
    }
    let expected =
        ["debug commit", "info commit", "info close", "debug error", "info error", "failed"];
    assert_eq!(logs.messages(), expected);
}

#[test]
fn what_meets_the_level_outlasts_a_full_buffer_and_the_end_of_the_program() {
    let logs = Logs::with(builder().hold_bytes(4_000));
    let span = info_span!("job").entered();
    span.hold_all(hedgelog::Level::DEBUG);
    (0..50).for_each(|n| info!("{n}"));
    assert!((1..50).contains(&logs.messages().len()));
    logs.handle.clone().into_guard().shutdown().unwrap();
    assert_eq!(logs.messages(), (0..50).map(|n| n.to_string()).collect::<Vec<_>>());
}

#[test]
fn an_outer_span_can_reject_what_an_inner_one_held() {
    let logs = Logs::new();
    let outer = info_span!("outer", log.hold = "all").entered();
    info_span!("inner", log.hold = "all").in_scope(|| info!("discarded"));
    outer.reject();
    drop(outer);
    assert!(logs.records().is_empty());
}

#[test]
fn a_target_that_is_off_is_not_held() {
    let logs = Logs::with(builder().level("info,noisy=off"));
    let span = info_span!("request", log.hold = "debug").entered();
    debug!(target: "noisy", "off");
    debug!("held");
    span.commit();
    assert_eq!(logs.messages(), ["held"]);
}
