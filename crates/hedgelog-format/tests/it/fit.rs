//! A line stays within its limit, and well formed.

use std::error::Error;

use hedgelog_core::{Format, Record, json};
use hedgelog_format::internal::fit;
use hedgelog_format::{Json, by_name};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json as data};
use tracing::{error, info, info_span};

use crate::support::{bare, capture, chain, line, short};

const ID: &str = "0b9d6c1e-52f4-4c7a-9e31-8a4d4e5f6a7b";

fn fitted(format: &dyn Format, record: &Record, limit: usize) -> String {
    let mut out = b"before".to_vec();
    assert!(fit(record, limit, &mut out, |record, out| format.format(record, out)).unwrap());
    let line = String::from_utf8(out).unwrap().strip_prefix("before").unwrap().to_owned();
    assert!(line.len() <= limit, "{line}");
    line
}

fn parsed(record: &Record, limit: usize) -> Value {
    serde_json::from_str(&fitted(&Json::with_schema(short()), record, limit)).unwrap()
}

#[test]
fn a_line_that_fits_is_left_alone() {
    let mut record = bare();
    record.set("body", &"x".repeat(500));
    let whole = line(&Json::new(), &record);
    assert_eq!(fitted(&Json::new(), &record, whole.len()), whole);
    assert!(fitted(&Json::new(), &record, whole.len() - 1).ends_with(r#"x[cut]"}"#));
}

#[test]
fn the_largest_values_are_cut_to_one_size_and_fill_the_line() {
    let mut record = bare();
    record.set_message("m".repeat(9000));
    record.set("body", &"b".repeat(5000));
    record.set("note", &"n".repeat(100));
    record.set("status", 500);
    let expected = data!({
        "message": "m".repeat(421) + "[cut]",
        "body": "b".repeat(421) + "[cut]",
        "note": "n".repeat(100),
        "status": 500,
    });
    assert_eq!(parsed(&record, 999), expected);
}

#[test]
fn nested_data_and_errors_keep_their_shape() {
    let mut record = bare();
    let reply = data!({"body": "b".repeat(9000), "ids": vec![7; 9000], "status": 500});
    record.set_display("reply", json(&reply));
    record.set_error("error", &chain(&["e".repeat(9000).leak(), "refused"]));
    let line = parsed(&record, 2000);
    assert!(line["reply"]["body"].as_str().unwrap().ends_with("bb[cut]"), "{line}");
    assert!(
        matches!(&line["reply"]["ids"].as_array().unwrap()[..], [first, .., last] if first == 7 && last == "[cut]")
    );
    assert_eq!(line["reply"]["status"], 500);
    assert!(line["error"].as_str().unwrap().ends_with("ee[cut]"));
    assert_eq!(line["error_causes"], data!(["refused"]));
}

#[test]
fn a_span_keeps_its_place_and_its_tags() {
    let records = capture(|| {
        let _outer = info_span!("outer", log.tags = "a", query = "q".repeat(9000)).entered();
        let _inner = info_span!("inner", request_id = ID).entered();
        info!(log.tags = "b", "done");
    });
    assert_eq!(parsed(&records[0], 600)["tags"], data!(["a", "b"]));
    let line = fitted(&by_name("tracing").unwrap(), &records[0], 600);
    let line: Value = serde_json::from_str(&line).unwrap();
    assert!(line["spans"][0]["query"].as_str().unwrap().ends_with("q[cut]"), "{line}");
    assert_eq!(line["spans"][1], data!({"name": "inner", "request_id": ID}));
}

#[test]
fn fields_are_left_out_last_and_counted() {
    let mut record =
        capture(|| info_span!("request", request_id = ID).in_scope(|| info!("done"))).remove(0);
    record.set(&*"k".repeat(5000), 1);
    (0..300).for_each(|index| record.set(&*format!("field_{index}"), index));
    record.set_error("error", &chain(&["refused"]));
    let line = parsed(&record, 1000);
    assert_eq!([&line["message"], &line["request_id"], &line["error"]], ["done", ID, "refused"]);
    let kept = line.as_object().unwrap().keys().filter(|key| key.starts_with("field_")).count();
    assert!(kept > 50 && line["field_0"] == 0, "{line}");
    assert_eq!(line["fields_cut"], 301 - kept);
}

#[test]
fn a_placeholder_is_never_split() {
    let mut record = bare();
    record.set_message("é [REDACTED:DB_PASSWORD_OLD] <hidden> ".repeat(20));
    for limit in 100..200 {
        let line = parsed(&record, limit);
        let kept = line["message"].as_str().unwrap().strip_suffix("[cut]").unwrap();
        let rest = kept.replace("[REDACTED:DB_PASSWORD_OLD]", "").replace("<hidden>", "");
        assert!(!rest.contains(['[', '<']), "{line}");
    }
}

#[test]
fn a_record_that_cannot_fit_is_written_at_its_shortest() {
    let (mut record, mut out) = (bare(), Vec::new());
    record.set_message("far too long");
    let format = Json::with_schema(short());
    assert!(!fit(&record, 5, &mut out, |record, out| format.format(record, out)).unwrap());
    assert_eq!(out, br#"{"message":"[cut]"}"#);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_format_fits_and_json_stays_valid(
        piece in "[a\"\\\\\n\u{1}é日\\[\\], ]{1,6}",
        times in 1..400_usize,
        spans in 0..30_usize,
        limit in 512..4000_usize,
    ) {
        let text = piece.repeat(times);
        let records = capture(|| {
            let open = |_| info_span!("job", log.scope = piece, log.tags = text, held = text).entered();
            let _spans: Vec<_> = (0..spans).map(open).collect();
            let error = chain(&[&*text.clone().leak(); 3]);
            let tree = data!({&text: [&text, {"a": &text}], "b": vec![&piece; times]});
            error!(error = &error as &dyn Error, tree = %json(&tree), bytes = text.as_bytes(), "{text}");
        });
        for name in ["json", "ecs", "gcp", "datadog", "gelf", "logstash", "tracing", "bunyan", "pino"] {
            let line = fitted(&by_name(name).unwrap(), &records[0], limit);
            prop_assert!(serde_json::from_str::<Value>(&line).is_ok(), "{name}: {line}");
        }
        for name in ["logfmt", "text", "pretty"] {
            fitted(&by_name(name).unwrap(), &records[0], limit);
        }
    }
}
