//! OTLP in both encodings, read by OpenTelemetry's own decoders.

use std::{fmt, io};

use hedgelog_core::{Level, Record};
use hedgelog_enrich::{Environment, Process};
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Otlp};
use opentelemetry_proto::tonic::collector::logs::v1::{
    ExportLogsPartialSuccess, ExportLogsServiceResponse,
};
use opentelemetry_proto::tonic::logs::v1::LogRecord;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use prost::Message;
use serde_json::{Value, json};

use crate::support::receivers::{OTLP, OTLP_JSON, Receiver, attributes, otlp, otlp_records, plain};
use crate::support::server::{Reply, Server};
use crate::support::{PATIENCE, Pipeline, numbered, record, ship};

fn send(receiver: Receiver, records: &[Record]) -> Vec<LogRecord> {
    let server = receiver.start();
    let sink = (receiver.sink)(server.url("/v1/logs").into());
    Pipeline::run(Output::new(sink), records.iter().cloned()).assert_lost(0);
    server.requests().iter().flat_map(otlp_records).collect()
}

/// What arrives, which must be the same in both encodings.
fn send_both(records: &[Record]) -> Vec<LogRecord> {
    let arrived = send(OTLP, records);
    assert_eq!(arrived, send(OTLP_JSON, records));
    arrived
}

#[derive(Debug)]
struct Failure(io::Error);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("cannot store")
    }
}

impl std::error::Error for Failure {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.0)
    }
}

#[test]
fn a_record_keeps_its_parts_and_types() {
    let mut sent = record(Level::WARN, "a \"quoted\"\nline");
    sent.set_scope("shop:db");
    sent.set_kind("slow");
    sent.add_tags("audit,eu");
    sent.set("negative", i64::MIN);
    sent.set("huge", u64::MAX);
    sent.set("ratio", 0.25);
    sent.set("nan", f64::NAN);
    sent.set("no", false);
    sent.set("empty", "");
    sent.set("raw", &[0_u8, 255, 1][..]);
    sent.set_display("order", hedgelog_core::json(&json!({ "items": [1, "two", []], "gift": {} })));
    for key in ["error", "clash"] {
        sent.set_error(key, &Failure(io::Error::other("disk full")));
    }
    sent.set("clash_causes", 1);

    let [arrived] = &send_both(&[sent])[..] else { panic!("not one record") };
    assert_eq!(arrived.time_unix_nano, 1_797_848_132_123_456_789);
    assert_eq!(arrived.observed_time_unix_nano, arrived.time_unix_nano);
    assert_eq!((arrived.severity_number, &*arrived.severity_text), (13, "WARN"));
    assert_eq!(plain(arrived.body.as_ref().unwrap()), "a \"quoted\"\nline");
    let expected = json!({
        "negative": i64::MIN, "huge": "18446744073709551615", "ratio": 0.25, "nan": "NaN",
        "no": false, "empty": "", "raw": { "bytes": [0, 255, 1] },
        "order": { "items": [1, "two", []], "gift": {} },
        "error": "cannot store", "error_causes": ["disk full"],
        "exception.type": "Error", "exception.message": "cannot store",
        "exception.stacktrace": "cannot store\nCaused by: disk full",
        "clash": ["cannot store", "disk full"], "clash_causes": 1,
        "log.scope": "shop:db", "log.kind": "slow", "log.tags": ["audit", "eu"],
    });
    assert_eq!(attributes(&arrived.attributes), expected);
}

#[test]
fn an_error_of_several_lines_and_a_panic_are_exceptions() {
    let (mut failure, mut panic) =
        (record(Level::ERROR, "failed"), Record::new(Level::FATAL, "panic"));
    failure.set("error", "cannot pay\n\nCaused by:\n    timeout");
    panic.set_message("out of range");
    panic.set("backtrace", "0: main");
    let exception = |record: &LogRecord| {
        let all = attributes(&record.attributes);
        ["type", "message", "stacktrace"].map(|key| all[format!("exception.{key}")].clone())
    };
    let arrived = send_both(&[failure, panic]);
    assert_eq!(
        exception(&arrived[0]),
        ["Error", "cannot pay", "cannot pay\n\nCaused by:\n    timeout"]
    );
    assert_eq!(exception(&arrived[1]), ["panic", "out of range", "0: main"]);
}

#[test]
fn trace_flags_travel_with_a_valid_trace() {
    let mut records = [0, 1].map(|_| record(Level::INFO, ""));
    records.iter_mut().for_each(|record| record.set("trace_flags", "03"));
    records[0].set("trace_id", "0af7651916cd43dd8448eb211c80319c");
    let arrived = send_both(&records);
    assert_eq!((arrived[0].flags, attributes(&arrived[0].attributes)), (3, json!({})));
    assert_eq!(
        (arrived[1].flags, &attributes(&arrived[1].attributes)["trace_flags"]),
        (0, &json!("03"))
    );
}

#[test]
fn what_the_enrichers_say_of_the_program_is_the_resource() {
    let server = OTLP.start();
    let pipeline = Pipeline::new(Otlp::new(server.url("/")).resource("os.type", "set"));
    let environment = Environment::new().name("test");
    let enrich =
        |builder: hedgelog_layer::Builder| builder.enrich(Process::new()).enrich(environment);
    pipeline.handle.update(|builder| enrich(builder).field("service", "shop")).unwrap();
    let mut peer = numbered(1);
    peer.set("host", "db.test");
    pipeline.log(&numbered(0)).log(&peer);
    pipeline.end().assert_lost(0);
    let logs = otlp(&server.requests()[0]).resource_logs.remove(0);
    let resource = attributes(&logs.resource.unwrap().attributes);
    let keys =
        ["host.name", "process.pid", "os.type", "deployment.environment.name", "service.name"];
    let expected =
        json!([hedgelog_core::internal::host_name(), std::process::id(), "set", "test", "shop"]);
    assert_eq!(json!(keys.map(|key| &resource[key])), expected);
    let records: Vec<_> = server.requests().iter().flat_map(OTLP.read).collect();
    let thread = std::thread::current();
    assert_eq!(records[0], json!({ "n": 0, "thread.name": thread.name(), "service": "shop" }));
    assert_eq!(records[1]["host"], "db.test");
}

#[test]
fn json_follows_the_rules_that_differ_from_plain_protobuf_json() {
    let server = OTLP_JSON.start();
    let mut sent = numbered(7);
    sent.set("trace_id", "0af7651916cd43dd8448eb211c80319c");
    sent.set_display("nothing", hedgelog_core::json(&json!([null])));
    Pipeline::run(Output::new((OTLP_JSON.sink)(server.url("/").into())), [sent]);
    for part in [
        r#""timeUnixNano":"1797848132123456789""#,
        r#""severityNumber":9"#,
        r#""traceId":"0af7651916cd43dd8448eb211c80319c""#,
        r#"{"intValue":"7"}"#,
        r#"{"values":[{"stringValue":"null"}]}"#,
    ] {
        assert!(server.requests()[0].text().contains(part), "{part}");
    }
}

#[test]
fn levels_become_severity_numbers() {
    let records = [10, 20, 30, 35, 39, 40, 50, 60, 200].map(|n| record(Level::new(n), ""));
    let numbers: Vec<_> = send_both(&records).iter().map(|one| one.severity_number).collect();
    assert_eq!(numbers, [1, 5, 9, 10, 12, 13, 17, 21, 24]);
}

#[test]
fn only_valid_trace_ids_are_lifted_out_of_the_fields() {
    let with_ids = |trace_id: &str| {
        let mut record = record(Level::INFO, "");
        record.set("trace_id", trace_id);
        record.set("span_id", "00000000000000ff");
        record
    };
    let ids = [format!("{:032x}", 0xab01), "0".repeat(32), "g".repeat(32), "7f3c".to_owned()];
    let arrived = send_both(&ids.each_ref().map(|id| with_ids(id)));
    assert_eq!(arrived[0].trace_id, 0xab01_u128.to_be_bytes());
    assert_eq!(arrived[0].span_id, 0xff_u64.to_be_bytes());
    assert_eq!(arrived[0].attributes, []);
    for (record, id) in arrived.iter().zip(ids).skip(1) {
        assert!(record.trace_id.is_empty() && record.span_id.is_empty());
        let kept = json!({ "trace_id": id, "span_id": "00000000000000ff" });
        assert_eq!(attributes(&record.attributes), kept);
    }
}

#[test]
fn the_resource_is_masked_and_targets_are_scopes() {
    let server = OTLP.start();
    let sink = Otlp::new(Endpoint::new(server.url("/")).interval(PATIENCE))
        .resource("service.name", "first")
        .resource("service.name", "shop")
        .resource("db.password", "two words")
        .resource("db", "via learned-much-later");
    let pipeline = Pipeline::new(sink);
    pipeline.handle.masker().add_secret("LATE", "learned-much-later");
    for target in ["a", "a", "b", "a"] {
        pipeline.log(&Record::new(Level::INFO, target));
    }
    pipeline.end();
    let logs = otlp(&server.requests()[0]).resource_logs.remove(0);
    let resource = attributes(&logs.resource.unwrap().attributes);
    assert_eq!(resource["service.name"], "shop");
    assert_eq!(resource["db.password"], "[REDACTED]");
    assert_eq!(resource["db"], "via [REDACTED:LATE]");
    let scopes = logs.scope_logs.into_iter().map(|s| (s.scope.unwrap().name, s.log_records.len()));
    assert_eq!(json!(scopes.collect::<Vec<_>>()), json!([["a", 2], ["b", 1], ["a", 1]]));
}

#[test]
fn deep_data_stays_within_what_decoders_take() {
    let mut sent = record(Level::INFO, "");
    let deep = (0..31).fold(json!("core"), |inner, _| json!({ "in": inner }));
    sent.set_display("deep", hedgelog_core::json(&deep));
    assert!(attributes(&send_both(&[sent])[0].attributes).to_string().contains("core"));
}

#[test]
fn any_data_survives_the_round_trip() {
    let leaf = prop_oneof![
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<i32>().prop_map(|number| json!(f64::from(number) / 8.0)),
        "[\\x00-\\x2f\\\\é😀]{0,12}".prop_map(Value::from),
        // Lengths on both sides of where a varint grows.
        prop_oneof![115..135_usize, 16_370..16_390_usize].prop_map(|n| json!(" ".repeat(n))),
    ];
    let data = leaf.prop_recursive(4, 24, 4, |inner| {
        let map = prop::collection::btree_map("[x-z\"\n]{0,3}", inner.clone(), 0..4);
        let list = prop::collection::vec(inner, 0..4);
        prop_oneof![list.prop_map(Value::from), map.prop_map(|map| json!(map))]
    });
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let values: Vec<_> = (0..200).map(|_| data.new_tree(&mut runner).unwrap().current()).collect();
    let records = values.iter().map(|value| {
        let mut record = record(Level::INFO, "");
        record.set_display("data", hedgelog_core::json(value));
        record
    });
    let arrived = send_both(&records.collect::<Vec<_>>());
    let arrived: Vec<_> =
        arrived.iter().map(|one| attributes(&one.attributes)["data"].take()).collect();
    assert_eq!(arrived, values);
}

#[test]
fn partial_success_is_counted_and_never_retried() {
    let protobuf = |rejected_log_records| {
        let partial =
            ExportLogsPartialSuccess { rejected_log_records, error_message: "old".into() };
        ExportLogsServiceResponse { partial_success: Some(partial) }.encode_to_vec()
    };
    let json = |count: Value| json!({ "partialSuccess": { "rejectedLogRecords": count, "errorMessage": "old" } });
    for (answer, lost) in [
        (protobuf(3), 3),
        (protobuf(0), 0),
        (protobuf(300), 10),
        (json(json!("4")).to_string().into(), 4),
        (json(json!(2)).to_string().into(), 2),
    ] {
        let server = Server::start(move |_| Reply::new(200, answer.clone()));
        let end = ship(Otlp::new(Endpoint::new(server.url("/")).interval(PATIENCE)), 10);
        end.assert_lost(lost).assert_reported(": old");
        assert_eq!(server.requests().len(), 1);
    }
}

#[test]
fn a_binary_status_is_reported_as_text() {
    let server = Server::start(|_| Reply::new(400, *b"\x08\x03\x12\x08bad data"));
    ship(Otlp::new(server.url("/")), 1).assert_reported("HTTP 400 Bad Request: bad data");
}
