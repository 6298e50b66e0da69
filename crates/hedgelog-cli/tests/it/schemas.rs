use hedgelog_core::internal::Part;
use hedgelog_core::{Level, Record, Timestamp};
use hedgelog_format::by_name;
use serde_json::{Value, json};

use crate::support::{MASKED, output};

fn as_format_1(line: impl AsRef<[u8]>) -> Value {
    serde_json::from_str(&output(&["view", "--format", "json"], line)).unwrap()
}

#[derive(Debug)]
struct Failure(&'static str, Option<Box<Failure>>);

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for Failure {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}

#[test]
fn every_schema_reads_back_as_the_record_that_was_written() {
    let mut record = Record::new(Level::FATAL, "shop::orders");
    record.set_time(Timestamp::from_unix(1_797_848_132, 123_000_000));
    record.set_message("could not \"pay\"");
    record.set_scope("shop:db");
    record.set_kind("fatal");
    record.add_tags("audit,eu");
    record.set_part(Part::Span, "request");
    record.set_error("error", &Failure("declined", Some(Box::new(Failure("timeout", None)))));
    for (key, value) in [("id", 7), ("level", 8), ("status", 500), ("time", -3)] {
        record.set(key, value);
    }
    record.set("ratio", 0.25);
    record.set("trace_id", "12e45");
    let written = |name| {
        let mut line = Vec::new();
        by_name(name).unwrap().format(&record, &mut line).unwrap();
        line
    };
    let expected: Value = serde_json::from_slice(&written("json")).unwrap();
    for name in "json logfmt ecs gcp datadog logstash bunyan pino gelf tracing".split(' ') {
        let mut read = as_format_1(written(name));
        let added = ["name", "pid", "hostname", "host", "error.kind"];
        read.as_object_mut().unwrap().retain(|key, _| !added.contains(&key.as_str()));
        assert_eq!(read, expected, "{name}");
    }
}

#[test]
fn format_1_comes_out_byte_for_byte() {
    let line = r#"{"timestamp":"2026-12-21T10:15:32.123456Z","level":"info","target":"a","kind":"notice","message":"é\n","z":{"b":[1,-2,3.5,null,{}],"a":true},"msg":"x","fields.level":1,"fields.fields.level":2,"big":18446744073709551615}"#;
    assert_eq!(
        output(&["view", "--format", "json", "--level", "notice"], line),
        format!("{line}\n")
    );
}

#[test]
fn slog_and_zap() {
    let expected = json!({"timestamp": "2026-12-21T10:15:32.500000Z", "level": "warn",  "message": "slow", "ms": 12});
    for line in [
        r#"{"time":"2026-12-21T11:15:32.5+01:00","level":"WARN","msg":"slow","ms":12}"#,
        r#"{"time":"2026-12-21T10:15:32.5Z","level":"INFO+4","msg":"slow","ms":12}"#,
        r#"time=2026-12-21T11:15:32.500+01:00 level=WARN msg=slow ms=12"#,
        r#"{"level":"warn","ts":1797848132.5,"msg":"slow","ms":12}"#,
        r#"{"level":"warn","ts":"2026-12-21T11:15:32.500+0100","msg":"slow","ms":12}"#,
        r#"{"level":"warn","ts":1797848132500000000,"msg":"slow","ms":12}"#,
    ] {
        assert_eq!(as_format_1(line), expected, "{line}");
    }
    let zap = as_format_1(
        r#"{"level":"dpanic","ts":1797848132,"logger":"db","caller":"a.go:1","msg":"x"}"#,
    );
    assert_eq!([&zap["level"], &zap["target"], &zap["caller"]], ["error", "db", "a.go:1"]);
}

#[test]
fn slogs_text_has_gos_escapes_and_quoted_keys() {
    let read = as_format_1(r#"level=WARN msg="a\x1b\a\n\"\u00e9\U0001f994\xff" "user id"=7"#);
    assert_eq!(
        [&read["message"], &read["user id"]],
        [&json!("a\x1b\x07\n\"é🦔\u{fffd}"), &json!(7)]
    );
    let read = as_format_1(r#"level=WARN msg="\x6b3Jx9vTq2LmZw8Rb" path="C:\xyz\new""#);
    assert_eq!([&read["message"], &read["path"]], [MASKED, r"C:\xyz\new"]);
}

#[test]
fn other_loggers_levels_and_times() {
    for line in [
        r#"{"level":"error","ts":1.7978481325e+09,"msg":"x"}"#,
        r#"{"asctime":"2026-12-21 10:15:32,500","levelname":"ERROR","message":"x"}"#,
        r#"{"timestamp":"2026-12-21T10:15:32.5Z","level":"SEVERE","message":"x"}"#,
    ] {
        let expected =
            json!({"timestamp": "2026-12-21T10:15:32.500000Z", "level": "error", "message": "x"});
        assert_eq!(as_format_1(line), expected, "{line}");
    }
}

#[test]
fn fields_that_a_schema_moves_or_shares_keep_their_names() {
    let ecs = as_format_1(r#"{"log.level":"info","ecs.version":"8.11.0","service.name":"shop"}"#);
    assert_eq!(ecs["service"], "shop");
    assert_eq!(as_format_1(r#"{"level":30,"pid":1,"hostname":"a","v":2}"#)["v"], 2);
}

#[test]
fn the_stock_layers_spans_are_flattened_nearest_first() {
    let line = r#"{"timestamp":"2026-12-21T10:15:32Z","level":"INFO","fields":{"message":"hi","a":1},"target":"t","span":{"a":2,"b":2,"name":"in"},"spans":[{"b":3,"c":3,"name":"out"},{"a":2,"b":2,"name":"in"}]}"#;
    assert!(
        output(&["view", "--format", "json"], line)
            .ends_with("\"span\":\"in\",\"message\":\"hi\",\"a\":1,\"b\":2,\"c\":3}\n")
    );
}

#[test]
fn a_status_is_a_level_only_where_there_is_no_other() {
    let read = as_format_1(r#"{"status":"error","level":"info","msg":"x"}"#);
    assert_eq!([&read["level"], &read["status"]], ["info", "error"]);
}

#[test]
fn digits_that_are_not_a_number_stay_text() {
    let read =
        as_format_1("level=info a=007 b=1.10 c=12e45 d=99999999999999999999 e=-4 f=1.5 g=true");
    let values = ["a", "b", "c", "d", "e", "f", "g"].map(|key| read[key].clone());
    assert_eq!(
        json!(values),
        json!(["007", "1.10", "12e45", "99999999999999999999", -4, 1.5, true])
    );
}
