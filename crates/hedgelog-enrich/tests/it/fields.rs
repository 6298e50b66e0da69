//! What each enricher adds.

use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use hedgelog_core::{Enricher, Level, Record, Timestamp, Value};
use hedgelog_enrich::{
    Dynamic, Environment, Label, Location, Process, Sequence, SincePrevious, Static,
};
use hedgelog_layer::Builder;
use serde_json::json;
use tracing::{debug, info, info_span};

use crate::{column, records};

#[test]
fn fixed_fields_are_on_every_record() {
    let builder = Builder::new()
        .enrich(Static::new().field("build", json!({"number": 7, "flags": ["lto"]})))
        .enrich(Environment::new().name("staging"))
        .enrich(Label::new("api"))
        .enrich(Process::new().worker_id(3));
    let records = records(builder, || (0..2).for_each(|_| info!("x")));
    assert_eq!(records.len(), 2);
    for record in records {
        assert_eq!(record["build"], json!({"number": 7, "flags": ["lto"]}));
        assert_eq!(record["environment"], "staging");
        assert_eq!(record["os"], std::env::consts::OS);
        assert_eq!(record["arch"], std::env::consts::ARCH);
        assert_eq!(record["label"], "api");
        assert_eq!(record["pid"], std::process::id());
        assert_eq!(record["worker_id"], "3");
        assert!(!record["host"].as_str().unwrap().is_empty());
    }
}

#[test]
fn the_host_and_thread_can_be_left_out() {
    let records =
        records(Builder::new().enrich(Process::new().host(false).thread(false)), || info!("x"));
    let has = |key| records[0].get(key).is_some();
    assert_eq!(["pid", "host", "thread", "worker_id"].map(has), [true, false, false, false]);
}

#[test]
fn the_thread_is_the_one_that_logged() {
    let records = records(Builder::new().enrich(Process::new()), || {
        for thread in [thread::Builder::new().name("mailer".into()), thread::Builder::new()] {
            let dispatch = tracing::Dispatch::default();
            let log = move || tracing::dispatcher::with_default(&dispatch, || info!("x"));
            thread.spawn(log).unwrap().join().unwrap();
        }
    });
    assert_eq!(records[0]["thread"], "mailer");
    let unnamed = records[1]["thread"].as_str().unwrap();
    assert!(unnamed.strip_prefix('#').unwrap().parse::<u64>().is_ok(), "{unnamed}");
}

#[test]
fn the_event_beats_its_span_and_that_the_first_enricher() {
    let log = || {
        info!("plain");
        let _span = info_span!("s", who = "span").entered();
        info!("in the span");
        info!(who = "event", "own");
    };
    let fixed = |name| Static::new().field("who", name);
    let live = |name: &'static str| Dynamic::new("who", move || name);
    for builder in [
        Builder::new().enrich(fixed("first")).enrich(fixed("second")),
        Builder::new().enrich(fixed("first")).enrich(live("second")),
        Builder::new().enrich(live("first")).enrich(live("second")),
    ] {
        assert_eq!(column(&records(builder, log), "who"), json!(["first", "span", "event"]));
    }
}

#[test]
fn a_dynamic_field_is_fresh_and_may_be_absent() {
    let calls = AtomicU32::new(0);
    let even = move || Some(calls.fetch_add(1, Ordering::Relaxed)).filter(|n| n % 2 == 0);
    let builder = Builder::new().enrich(Dynamic::new("n", even));
    let records = records(builder, || (0..3).for_each(|_| info!("x")));
    assert_eq!(column(&records, "n"), json!([0, null, 2]));
    assert!(records[1].get("n").is_none());
}

#[test]
fn what_is_added_is_masked() {
    let token = format!("ghp_{}", "a1B2c3".repeat(6));
    let copy = token.clone();
    let builder = Builder::new()
        .enrich(Static::new().field("note", json!({"text": token})))
        .enrich(Label::new(&token))
        .enrich(Dynamic::new("seen", move || copy.clone()));
    let line = records(builder, || info!("x"))[0].to_string();
    assert_eq!(line.matches("[REDACTED").count(), 3, "{line}");
    assert!(!line.contains(&token));
}

#[test]
fn the_location_loses_whole_directories_only() {
    let file = |location: Location| {
        let (records, line) = (records(Builder::new().enrich(location), || info!("x")), line!());
        assert_eq!(records[0]["line"], line);
        records[0]["file"].as_str().unwrap().to_owned()
    };
    let directory = file!().strip_suffix("fields.rs").unwrap();
    assert_eq!(file(Location::new()), file!());
    assert_eq!(file(Location::new().strip_prefix(&file!()[..3])), file!());
    assert_eq!(file(Location::new().strip_prefix("crates").strip_prefix(directory)), "fields.rs");
}

#[test]
fn a_record_of_the_log_crate_has_its_own_location() {
    let records = records(Builder::new().enrich(Location::new().strip_prefix("C:/app")), || {
        let mut record = log::Record::builder();
        record.file(Some(r"C:\app\src\db.rs")).line(Some(12));
        tracing_log::format_trace(&record.build()).unwrap();
    });
    assert_eq!((&records[0]["file"], &records[0]["line"]), (&json!(r"src\db.rs"), &json!(12)));
}

#[test]
fn the_sequence_counts_only_records_that_are_kept() {
    let records = records(Builder::new().enrich(Sequence::new()), || {
        info!("x");
        debug!("below the level");
        info!("x");
    });
    assert_eq!(column(&records, "seq"), json!([1, 2]));
}

#[test]
fn the_time_since_the_previous_record_follows_their_timestamps() {
    let since = SincePrevious::new();
    let passed = [(-1, 0), (0, 1_500_000), (-5, 0), (-5, 1000)].map(|(seconds, nanos)| {
        let mut record = Record::new(Level::INFO, "app");
        record.set_time(Timestamp::from_unix(seconds, nanos));
        since.enrich(&mut record);
        record.get("since_previous_ms").and_then(Value::as_f64).unwrap()
    });
    assert_eq!(passed, [0.0, 1001.5, 0.0, 0.001]);
}
