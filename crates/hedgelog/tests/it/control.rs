//! Changing a running pipeline.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{io, thread};

use hedgelog::format::Logfmt;
use hedgelog::sink::Flush;
use hedgelog::{ErrorKind, Handle, Level, Output, Record, Sink};
use tracing::{debug, info};

use crate::support::{Buffer, Logs, MASKED, SECRET, builder, in_child, messages, wait_until};

#[test]
fn a_new_level_reaches_tracing_and_log_from_any_thread() {
    let ran = in_child(&[("RUST_LOG", "warn")], || {
        let handle = hedgelog::init().handle();
        let log = |when| (debug!("tracing {when}"), log::debug!("log {when}"));
        log("before");
        thread::scope(|threads| drop(threads.spawn(|| handle.set_level("debug").unwrap())));
        assert!(handle.set_level("!?").is_err());
        log("after");
        handle.reset().unwrap();
        log("reset");
        assert_eq!(handle.stats().written(), 0);
    });
    assert_eq!(messages(&ran.succeeded().records()), ["tracing after", "log after"]);
}

#[test]
fn formats_filters_enrichers_and_outputs_change() {
    let (logs, added) = (Logs::new(), Buffer::default());
    let update = |change: &dyn Fn(hedgelog::Builder) -> hedgelog::Builder, message| {
        logs.handle.update(change).unwrap();
        info!(message);
    };
    update(&|settings| settings.output(added.output().name("added")).field("a", 1), "added");
    update(
        &|settings| settings.map_output("added", |output| output.muted(true)).without_enrichers(),
        "muted",
    );
    update(
        &|settings| {
            settings.map_output("added", |output| output.muted(false).format(Logfmt::new()))
        },
        "logfmt",
    );
    update(&|settings| settings.filter(|_: &Record| false), "filtered");
    update(&|settings| settings.without_filters().without_output("added"), "removed");
    assert_eq!(logs.messages(), ["added", "muted", "logfmt", "removed"]);
    assert_eq!((&logs.records()[0]["a"], logs.records()[1].get("a")), (&1.into(), None));
    let text = added.text();
    let lines: Vec<_> = text.lines().collect();
    assert!(
        lines.len() == 2 && lines[0].starts_with('{') && lines[1].contains("=logfmt"),
        "{text}"
    );
}

#[test]
fn a_failed_update_changes_nothing() {
    let logs = Logs::new();
    let error =
        logs.handle.update(|settings| settings.level("off").without_output("typo")).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Settings
            && error.to_string().contains("typo")
            && error.to_string().contains("out")
    );
    logs.handle
        .update(|settings| (assert!(logs.handle.set_level("off").is_err()), settings).1)
        .unwrap();
    info!("still");
    assert_eq!(logs.messages(), ["still"]);
}

#[test]
fn updates_are_atomic_and_lose_nothing_while_threads_log() {
    let out = Buffer::default();
    let of_round = |round: u64| {
        out.output().name("moving").hook(move |record: &mut Record| record.set("output", round))
    };
    let logs = Logs::with(builder().field("pipeline", 0).output(of_round(0).background()));
    let (dispatch, done) = (logs.capture.dispatch(), AtomicBool::new(false));
    let work =
        || (0..20_000).take_while(|_| !done.load(Ordering::Relaxed)).inspect(|n| info!(n)).count();
    let total: usize = thread::scope(|threads| {
        let loggers =
            [(); 2].map(|()| threads.spawn(|| tracing::dispatcher::with_default(&dispatch, work)));
        for round in 1..30_u64 {
            let change = |settings: hedgelog::Builder| {
                settings
                    .field("pipeline", round)
                    .without_output("moving")
                    .output(of_round(round).background())
            };
            logs.handle.update(change).unwrap();
        }
        done.store(true, Ordering::Relaxed);
        loggers.into_iter().map(|logger| logger.join().unwrap()).sum()
    });
    logs.handle.flush().unwrap();
    let records = out.records();
    assert_eq!(records.len(), total);
    assert!(records.iter().all(|record| record["pipeline"] == record["output"]));
}

#[test]
fn a_removed_output_is_closed() {
    let (logs, token) = (Logs::new(), Arc::new(()));
    let alive: Weak<()> = Arc::downgrade(&token);
    let sink = move |_: &Record, _: &[u8]| {
        drop(Arc::clone(&token));
        Ok(())
    };
    logs.handle.update(|settings| settings.output(Output::new(sink).name("brief"))).unwrap();
    info!("");
    logs.handle.update(|settings| settings.without_output("brief")).unwrap();
    assert_eq!(alive.strong_count(), 0);
}

#[test]
fn flush_returns_the_outputs_errors() {
    struct Stuck;
    impl Sink for Stuck {
        fn write(&self, _: &Record, _: &[u8]) -> io::Result<()> {
            Ok(())
        }

        fn flush(&self, _: Flush) -> io::Result<()> {
            Err(io::Error::other(format!("stuck on {SECRET}")))
        }
    }
    let logs = Logs::with(builder().output(Output::new(Stuck).name("stuck")));
    assert_eq!(
        logs.handle.flush().unwrap_err().to_string(),
        format!("output `stuck`: stuck on {MASKED}")
    );
}

#[test]
fn named_pipelines_are_independent_and_one_can_feed_another() {
    let audit = Buffer::default();
    let (_, audit_guard) = builder()
        .name("audit")
        .level("warn")
        .field("trail", true)
        .output(audit.output())
        .build()
        .unwrap();
    audit_guard.handle().masker().add_secret("ONLY_THERE", "known-to-the-audit");
    let logs = Logs::with(builder().output(Output::new(Handle::named("audit").unwrap())));
    let _span = tracing::info_span!("s", value = "known-to-the-audit").entered();
    info!("info");
    tracing::warn!("warn");
    audit_guard.handle().log(&Record::new(Level::ERROR, "direct"));
    assert_eq!(logs.messages(), ["info", "warn"]);
    let records = audit.records();
    assert_eq!(records.len(), 2);
    assert_eq!(
        [&records[0]["value"], &records[0]["span"], &records[1]["target"]],
        ["[REDACTED:ONLY_THERE]", "s", "direct"]
    );
    assert_eq!(records[0]["trail"], true);
    assert!(Handle::named("no such pipeline").is_none());
}

#[test]
fn a_pipeline_that_feeds_itself_comes_to_an_end() {
    let logs = Logs::new();
    logs.handle
        .update(|settings| settings.output(Output::new(logs.handle.clone()).name("loop")))
        .unwrap();
    info!("round");
    logs.handle.flush().unwrap();
    assert_eq!(logs.handle.stats().dropped(), 1);
    logs.handle.reset().unwrap();
}

#[test]
fn a_level_that_looks_like_a_slip_is_reported_once() {
    let logs = Logs::new();
    logs.handle.set_level("inof").unwrap();
    logs.handle.update(|settings| settings.field("n", 1)).unwrap();
    assert_eq!(logs.reports().matches("inof").count(), 1, "{}", logs.reports());
    let ran = in_child(&[("RUST_LOG", "inof")], || drop(hedgelog::init()));
    let warning = "`inof` is taken as a target or scope; did you mean the level `info`?";
    assert!(ran.stderr.contains(warning) && logs.reports().contains(warning), "{}", logs.reports());
    logs.handle.update(|settings| settings.map_output("out", |it| it.level("wran"))).unwrap();
    assert!(logs.reports().contains("wran"));
}

#[test]
fn the_level_can_be_read_and_overridden_for_a_while() {
    let logs = Logs::with(builder().default_level("warn"));
    assert_eq!(logs.handle.level(), "warn");
    let verbose = logs.handle.override_level("info,db=debug").unwrap();
    assert_eq!(logs.handle.level(), "info,db=debug");
    info!("shown");
    drop(verbose);
    info!("hidden");
    assert_eq!(logs.messages(), ["shown"]);

    let verbose = logs.handle.override_level("debug").unwrap();
    logs.handle.set_level("error").unwrap();
    drop(verbose);
    assert_eq!(logs.handle.level(), "error");
}

#[test]
fn overrides_of_the_level_end_in_any_order() {
    for (order, levels) in [
        ([0, 1, 2], ["trace", "trace", "warn"]),
        ([1, 2, 0], ["trace", "info", "warn"]),
        ([2, 0, 1], ["debug", "debug", "warn"]),
    ] {
        let logs = Logs::with(builder().level("warn"));
        let begin = |level| Some(logs.handle.override_level(level).unwrap());
        let mut overrides = ["info", "debug", "trace"].map(begin);
        let end = |index: usize| {
            overrides[index] = None;
            logs.handle.level()
        };
        assert_eq!(order.map(end), levels);
    }
}

#[test]
fn one_filter_is_removed_by_its_name() {
    let not = |word: &'static str| move |record: &hedgelog::Record| record.message() != Some(word);
    let logs = Logs::with(builder().named_filter("a", not("a")).named_filter("b", not("b")));
    let error = logs.handle.update(|settings| settings.without_filter("c")).unwrap_err();
    assert_eq!(error.to_string(), r#"no filter is named `c`; the names are ["a", "b"]"#);
    logs.handle.update(|settings| settings.without_filter("a")).unwrap();
    ["a", "b"].into_iter().for_each(|word| info!("{word}"));
    assert_eq!(logs.messages(), ["a"]);
}

#[test]
fn one_switch_silences_everything_and_restores_it() {
    let logs = Logs::with(builder().level("info,#audit=trace"));
    let scope = hedgelog::scope("silenced");
    scope.set_level(hedgelog::Level::TRACE);
    let log = |word: &str| {
        tracing::error!("{word}");
        hedgelog::debug!(scope: scope, "{word}");
        hedgelog::debug!(tags: "audit", "{word}");
    };
    logs.handle.set_silenced(true);
    let request = tracing::info_span!("request", id = 1).entered();
    log("silent");
    logs.handle.reset().unwrap();
    log("silent");
    assert!(!scope.is_enabled(hedgelog::Level::ERROR));
    logs.handle.set_silenced(false);
    log("heard");
    drop(request);
    assert_eq!(logs.messages(), ["heard"; 3]);
    assert_eq!(logs.records()[0]["id"], 1);
}

#[test]
fn secrets_outlast_every_change_of_masker() {
    let logs = Logs::new();
    let (first, second) = (logs.handle.masker(), crate::support::masker());
    first.add_secret("BEFORE", "made-up-before-71");
    logs.handle.update(|settings| settings.masker(hedgelog::mask::Masker::disabled())).unwrap();
    logs.handle.masker().add_secret("BETWEEN", "made-up-between-72");
    logs.handle.update(|settings| settings.masker(second.clone())).unwrap();
    first.add_secret("OLD", "made-up-old-7373");
    second.add_secret("NEW", "made-up-new-7474");
    let log = || info!("made-up-before-71 made-up-between-72 made-up-old-7373 made-up-new-7474");
    log();
    logs.handle.reset().unwrap();
    log();
    let masked = "[REDACTED:BEFORE] [REDACTED:BETWEEN] [REDACTED:OLD] [REDACTED:NEW]";
    assert_eq!(logs.messages(), [masked; 2]);
}

#[test]
fn a_removed_output_is_flushed_on_return_while_an_earlier_update_is_still_ending() {
    /// Notes that its flush has begun, and then takes its time.
    struct Flushed(Arc<AtomicBool>, Duration);
    impl Sink for Flushed {
        fn write(&self, _: &Record, _: &[u8]) -> io::Result<()> {
            Ok(())
        }

        fn flush(&self, _: Flush) -> io::Result<()> {
            self.0.store(true, Ordering::SeqCst);
            thread::sleep(self.1);
            Ok(())
        }
    }
    let [slow, quick] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let output = |flag: &Arc<AtomicBool>, millis| {
        Output::new(Flushed(Arc::clone(flag), Duration::from_millis(millis)))
    };
    let Logs { handle, .. } = &Logs::new();
    let both = [output(&slow, 100).name("slow"), output(&quick, 0).name("quick")];
    handle.update(|settings| both.into_iter().fold(settings, hedgelog::Builder::output)).unwrap();
    thread::scope(|threads| {
        threads.spawn(|| handle.update(|settings| settings.without_output("slow")).unwrap());
        wait_until(|| slow.load(Ordering::SeqCst));
        handle.update(|settings| settings.without_output("quick")).unwrap();
        assert!(quick.load(Ordering::SeqCst));
    });
}
