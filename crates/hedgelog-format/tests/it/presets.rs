use std::error::Error;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use hedgelog_core::internal::host_name;
use hedgelog_core::{Level, Record};
use hedgelog_format::{Json, Schema, by_name};
use serde_json::{Value, json};
use tracing::{info, info_span, trace, warn};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Capture, bare, capture, chain, json, line, parsed};

fn failure() -> Record {
    let mut records = capture(|| {
        let _span = info_span!("pay", service = "shop", trace_id = "ab", span_id = "cd").entered();
        let error = chain(&["declined", "timeout"]);
        warn!(target: "app", error = &error as &dyn Error, id = 7, ok = false, log.tags = "a,b", "failed");
    });
    records.remove(0)
}

#[test]
fn ecs() {
    assert_eq!(
        json(Schema::ecs(), &failure()),
        r#"{"@timestamp":"2026-12-21T10:15:32.123456Z","log.level":"warn","message":"failed","ecs.version":"8.11.0","log.logger":"app","tags":["a","b"],"span.name":"pay","service.name":"shop","trace.id":"ab","span.id":"cd","error.message":"declined","error.stack_trace":"declined\nCaused by: timeout","id":7,"ok":false}"#
    );
}

#[test]
fn ecs_takes_fields_that_already_have_its_names() {
    let mut record = bare();
    record.set("service.name", "a");
    record.set("service", "b");
    record.set("error.message", "c");
    assert!(
        json(Schema::ecs(), &record)
            .ends_with(r#""service.name":"a","error.message":"c","fields.service":"b"}"#)
    );
}

#[test]
fn gcp() {
    let line = parsed(Schema::gcp_project("p"), &failure());
    assert_eq!(line["severity"], "WARNING");
    assert_eq!(line["time"], "2026-12-21T10:15:32.123456Z");
    assert_eq!(line["logging.googleapis.com/trace"], "projects/p/traces/ab");
    assert_eq!(line["logging.googleapis.com/spanId"], "cd");
    assert_eq!(line["logging.googleapis.com/sourceLocation"]["file"], file!());
    assert_eq!((line.get("trace_id"), line.get("httpRequest")), (None, None));
}

#[test]
fn gcp_finds_request_fields_on_a_span() {
    let records = capture(|| {
        let _span = info_span!("request", http.method = "GET", url.full = "/a").entered();
        trace!(http.status_code = 200);
        trace!(http.status_code = "200 OK");
    });
    let [number, text] = [0, 1].map(|index| parsed(Schema::gcp_project(""), &records[index]));
    assert_eq!(number["severity"], "DEBUG");
    assert_eq!(
        number["httpRequest"],
        json!({"requestMethod": "GET", "requestUrl": "/a", "status": 200})
    );
    assert_eq!(
        (text["httpRequest"].get("status"), &text["http.status_code"]),
        (None, &json!("200 OK"))
    );
}

#[test]
fn datadog_keeps_fields_from_hiding_the_level() {
    let mut record = failure();
    record.set("status", 500);
    record.set("severity", "low");
    assert_eq!(
        json(Schema::datadog(), &record),
        r#"{"timestamp":"2026-12-21T10:15:32.123456Z","status":"warn","logger.name":"app","tags":["a","b"],"span":"pay","message":"failed","error.message":"declined","error.stack":"declined\nCaused by: timeout","error.kind":"Error","id":7,"ok":false,"fields.status":500,"fields.severity":"low","service":"shop","trace_id":"ab","span_id":"cd"}"#
    );
}

#[test]
fn logstash() {
    assert_eq!(
        json(Schema::logstash(), &failure()),
        r#"{"@timestamp":"2026-12-21T10:15:32.123456Z","@message":"failed","@fields":{"level":"warn","target":"app","tags":["a","b"],"span":"pay","error":"declined","error_causes":["timeout"],"id":7,"ok":false,"service":"shop","trace_id":"ab","span_id":"cd"}}"#
    );
}

#[test]
fn bunyan_has_its_required_keys_in_every_record() {
    let line = parsed(Schema::bunyan(), &bare());
    assert!(line["name"].as_str().is_some_and(|name| name.starts_with("it")));
    assert_eq!(
        line,
        json!({
            "v": 0, "name": line["name"], "level": 30, "time": "2026-12-21T10:15:32.123Z",
            "pid": std::process::id(), "hostname": host_name(), "target": "shop", "msg": "",
        })
    );
    let line = parsed(Schema::bunyan(), &failure());
    assert_eq!((&line["name"], &line["err"]["name"]), (&json!("shop"), &json!("Error")));
}

#[test]
fn pino() {
    let line = parsed(Schema::pino(), &failure());
    assert_eq!((&line["level"], &line["time"]), (&json!(40), &json!(1_797_848_132_123_u64)));
    assert_eq!(
        line["err"],
        json!({"type": "Error", "message": "declined", "stack": "declined\nCaused by: timeout"})
    );
}

#[test]
fn a_key_of_a_preset_can_be_dropped_or_overridden() {
    let line = parsed(Schema::bunyan().omit("hostname").constant("name", "till"), &failure());
    assert_eq!((line.get("hostname"), &line["name"]), (None, &json!("till")));
    assert_eq!(line["service"], "shop");
}

#[test]
fn gelf_has_only_strings_and_numbers_under_legal_keys() {
    let mut record = failure();
    record.set_serialized("a b", &json!({"c": [1]}));
    assert_eq!(
        json(Schema::gelf().constant("host", "h"), &record),
        r#"{"version":"1.1","host":"h","short_message":"failed","timestamp":1797848132.123456,"level":4,"_target":"app","_tags":"a,b","_span":"pay","_error":"declined","_error_causes":"[\"timeout\"]","_fields.id":7,"_ok":"false","_a_b":"{\"c\":[1]}","_service":"shop","_trace_id":"ab","_span_id":"cd"}"#
    );
    assert_eq!(parsed(Schema::gelf(), &bare())["short_message"], "-");
}

#[test]
fn notice_and_fatal_use_the_readers_own_words() {
    let mut record = bare();
    for (severity, gcp, gelf) in [(35, "NOTICE", 5), (60, "CRITICAL", 2)] {
        record.set_level(Level::new(severity));
        assert_eq!(parsed(Schema::gcp_project(""), &record)["severity"], gcp);
        assert_eq!(parsed(Schema::gelf(), &record)["level"], gelf);
    }
}

#[derive(Default)]
struct Shared(Mutex<Vec<u8>>);

impl Write for &Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn tracing_matches_the_stock_layer() {
    let (ours, theirs) = (Capture::default(), Arc::new(Shared::default()));
    let stock = tracing_subscriber::fmt::layer().json().without_time().with_writer(theirs.clone());
    let subscriber = tracing_subscriber::registry().with(ours.clone()).with(stock);
    tracing::subscriber::with_default(subscriber, || {
        info!("outside {}", 1);
        trace!(a = 1, b = -2.5, c = true, d = "\"x\"", e = ?Some("y"), level = %"z");
        let error = chain(&["a", "b"]);
        let _outer = info_span!("outer", id = 1, why = &error as &dyn Error).entered();
        warn!(id = 2, "in one");
        let _inner = info_span!("inner", id = 3, later = tracing::field::Empty).entered();
        let _empty = info_span!("empty").entered();
        tracing::error!(target: "custom", { log.scope = "db", log.tags = "a,b" }, "in three");
    });

    let format = Json::with_schema(Schema::tracing().omit("timestamp"));
    let ours: Vec<_> = ours.records().iter().map(|record| line(&format, record)).collect();
    let theirs = String::from_utf8(theirs.0.lock().unwrap().clone()).unwrap();
    assert_eq!(ours.len(), 4);
    assert_eq!(ours, theirs.lines().collect::<Vec<_>>());
}

#[test]
fn tracing_protects_the_name_of_a_span() {
    let records = capture(|| info_span!("job", name = "nightly").in_scope(|| info!("hi")));
    let span: Value = json!({"fields.name": "nightly", "name": "job"});
    assert_eq!(parsed(Schema::tracing(), &records[0])["span"], span);
}

#[test]
fn names_are_read_in_any_case_and_a_wrong_one_lists_the_right() {
    assert_eq!(line(&by_name(" ECS ").unwrap(), &bare()), json("Ecs".parse().unwrap(), &bare()));
    assert!(line(&by_name("LogFmt").unwrap(), &bare()).starts_with("time="));
    let error = by_name("jsno").err().unwrap().to_string();
    assert!(error.contains("`jsno`") && error.contains("json, logfmt, ecs"), "{error}");
    assert!("pretty".parse::<Schema>().is_err());
}
