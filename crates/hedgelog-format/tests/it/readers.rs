//! What the readers of each preset would refuse, strip or take for something else.

use std::collections::HashMap;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Part, host_name};
use hedgelog_core::{Level, Record};
use hedgelog_format::{Journal, Schema, by_name};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::{bare, chain, line, parsed};

fn with(fields: Value) -> Record {
    let mut record = bare();
    fields.as_object().unwrap().iter().for_each(|(key, value)| record.set_serialized(key, value));
    record
}

/// A record as the enrichers `Process`, `Environment` and `Location` leave it.
fn enriched() -> Record {
    let thread = std::thread::current();
    let mut record = with(json!({ "thread": thread.name(), "file": "src/pay.rs", "line": 7 }));
    record.set_part(Part::File, "shop/src/pay.rs");
    record.set_line(7);
    let constants =
        json!({ "pid": 42, "host": "vm", "os": "linux", "arch": "x86_64", "environment": "test" });
    record.blocks_mut()[1] = Some(Arc::new(Inherited::new(with(constants))));
    record
}

#[track_caller]
fn assert_has(line: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&line[key], value, "{key} in {line}");
    }
}

#[test]
fn the_enrichers_fields_go_where_each_reader_wants_them() {
    let thread = std::thread::current();
    let thread = thread.name();
    let source = json!({ "file": "src/pay.rs", "line": 7 });
    let ecs = json!({
        "host.name": "vm", "host.os.type": "linux", "host.architecture": "x86_64",
        "process.pid": 42, "process.thread.name": thread, "service.environment": "test",
        "log.origin.file.name": "src/pay.rs", "log.origin.file.line": 7,
    });
    let logstash = json!({
        "host": { "name": "vm", "os": { "type": "linux" }, "architecture": "x86_64" },
        "process": { "pid": 42, "thread": { "name": thread } },
        "log": { "origin": { "file": { "name": "src/pay.rs", "line": 7 } } },
    });
    for (name, expected) in [
        ("ecs", ecs),
        ("logstash-v1", logstash),
        ("gcp", json!({ "logging.googleapis.com/sourceLocation": source, "file": null })),
        ("datadog", json!({ "host": "vm", "env": "test", "logger.thread_name": thread })),
        ("bunyan", json!({ "hostname": "vm", "pid": 42, "src": source, "host": null })),
        ("pino", json!({ "hostname": "vm", "pid": 42, "host": null })),
        ("gelf", json!({ "host": "vm", "_pid": 42, "_file": "src/pay.rs", "_host": null })),
        ("tracing", json!({ "filename": "src/pay.rs", "line_number": 7, "threadName": thread })),
    ] {
        let line = parsed(name.parse().unwrap(), &enriched());
        assert_has(&line, expected);
        assert!(!line.to_string().contains("fields."), "{line}");
    }
}

#[test]
fn an_events_own_fields_are_not_taken_for_the_enrichers() {
    let mut record = enriched();
    let own = with(json!({
        "host": "db.test", "file": "upload.csv", "line": 900, "pid": u32::MAX, "os": "plan9",
        "thread": "a chat", "environment": "theirs",
    }));
    own.fields().for_each(|(key, value)| record.set(key, value));
    let expected = json!({
        "fields.host": "db.test", "fields.file": "upload.csv", "line": 900, "pid": u32::MAX,
        "fields.os": "plan9", "thread": "a chat", "environment": "theirs",
        "host.name": null, "log.origin.file.name": null, "process.pid": null,
    });
    assert_has(&parsed(Schema::ecs(), &record), expected);
    let expected = json!({ "host": null, "fields.host": "db.test", "env": null });
    assert_has(&parsed(Schema::datadog(), &record), expected);
    let expected = json!({ "host": host_name(), "_fields.host": "db.test" });
    assert_has(&parsed(Schema::gelf(), &record), expected);
    let line = parsed(Schema::gcp_project(""), &record);
    assert_eq!(line["logging.googleapis.com/sourceLocation"]["file"], "shop/src/pay.rs");
    assert_eq!(line["file"], "upload.csv");
}

#[test]
fn ecs_keeps_what_its_mapping_takes_and_moves_the_rest() {
    for (name, value, key) in [
        ("user", json!("ann"), "fields.user"),
        ("url", json!("/a"), "fields.url"),
        ("fields", json!(3), "fields.fields"),
        ("_id", json!("65f0"), "fields._id"),
        ("user", json!({ "id": 7, "roles": ["a"], "own": { "x": 1 } }), "user"),
        ("user", json!({ "name": { "first": "Ann" } }), "fields.user_object"),
        ("user.id", json!(7), "user.id"),
        ("db.system", json!("pg"), "db.system"),
        ("message.id", json!(1), "fields.message_id"),
        ("log.scope.x", json!(1), "fields.log_scope_x"),
        ("http.request", json!("GET /"), "fields.http_request"),
        ("network.protocol.version", json!("1.1"), "fields.network_protocol_version"),
        ("http.response.status_code", json!("200"), "http.response.status_code"),
        ("http.response.status_code", json!("200 OK"), "fields.http_response_status_code"),
        ("client.ip", json!("::1"), "client.ip"),
        ("client.ip", json!("unknown"), "fields.client_ip"),
        ("event.start", json!("2026-12-21T10:15:32Z"), "event.start"),
        ("event.start", json!("soon"), "fields.event_start"),
        ("a..b", json!(1), "fields.a__b"),
        ("", json!(1), "fields._"),
    ] {
        assert_has(&parsed(Schema::ecs(), &with(json!({ name: value }))), json!({ key: value }));
    }
    let line = parsed(Schema::ecs(), &with(json!({ "db": "main", "db.system": "pg" })));
    assert_has(&line, json!({ "db": "main", "fields.db_system": "pg" }));
}

/// Maps `value` as Elasticsearch does, and panics where it would refuse the document. `mapping` says
/// of each path whether it is an object.
fn index(path: &str, value: &Value, mapping: &mut HashMap<String, bool>) {
    let mut map = |path: &str, is_object| {
        assert!(!path.ends_with('.') && !path.is_empty(), "an empty name in `{path}`");
        assert_eq!(*mapping.entry(path.to_owned()).or_insert(is_object), is_object, "{path}");
    };
    path.match_indices('.').for_each(|(end, _)| map(&path[..end], true));
    map(path, value.is_object());
    for (name, value) in value.as_object().into_iter().flatten() {
        index(&format!("{path}.{name}"), value, mapping);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn elasticsearch_takes_any_one_record(
        preset in select(&["ecs", "logstash-v1"][..]),
        fields in prop::collection::btree_map(
            "(host|user|file|log|message|tags|level|db|http|)(\\.(name|origin|request|x|)){0,2}",
            any::<bool>(),
            0..8,
        ),
    ) {
        let mut record = enriched();
        record.set_message("m");
        for (number, (name, &is_nested)) in fields.iter().enumerate() {
            let marker = json!(format!("<{number}>"));
            record.set_serialized(name, &if is_nested { json!({ "own": marker }) } else { marker });
        }
        let objects = ["host", "user", "file", "log", "log.origin", "http", "http.request"];
        let plain = ["message", "tags", "host.name", "user.name", "file.name"];
        let mapping = objects.map(|path| (path, true)).into_iter().chain(plain.map(|path| (path, false)));
        let mut mapping = mapping.map(|(path, is_object)| (path.to_owned(), is_object)).collect();
        let line = parsed(preset.parse().unwrap(), &record);
        line.as_object().unwrap().iter().for_each(|(key, value)| index(key, value, &mut mapping));
        let line = line.to_string();
        let is_kept = |number| line.contains(&format!("<{number}>"));
        prop_assert!((0..fields.len()).all(is_kept), "{}", line);
    }
}

#[test]
fn names_that_a_reader_strips_or_misreads_go_aside() {
    for (preset, prefix, names) in [
        ("datadog", "", "hostname syslog.severity Timestamp _timestamp eventTime published_date"),
        ("gcp", "", "timestampSeconds timestampNanos timeNanos stream log httpRequest"),
        ("gelf", "_", "source message level timestamp full_message _id gl2_source_node streams"),
        ("pino", "", "name caller timestamp pid hostname"),
        ("bunyan", "", "src name v"),
        ("logstash-v1", "", "@metadata @version type tags host event"),
    ] {
        for name in names.split(' ') {
            let line = parsed(preset.parse().unwrap(), &with(json!({ name: "mine" })));
            assert_eq!(line[format!("{prefix}fields.{name}")], "mine", "{line}");
        }
    }
}

#[test]
fn a_field_of_the_pipeline_may_name_the_host_or_the_program() {
    let mut record = bare();
    let constants = with(json!({ "hostname": "web1", "name": "shop" }));
    record.blocks_mut()[1] = Some(Arc::new(Inherited::new(constants)));
    assert_eq!(parsed(Schema::datadog(), &record)["host"], "web1");
    assert_eq!(parsed(Schema::pino(), &record)["name"], "shop");
}

#[test]
fn an_error_of_several_lines_is_a_message_and_a_stack() {
    let text = "\ncannot pay\n\nCaused by:\n    0: timeout";
    for (preset, message, stack) in [
        ("ecs", "/error.message", "/error.stack_trace"),
        ("datadog", "/error.message", "/error.stack"),
        ("logstash-v1", "/error/message", "/error/stack_trace"),
        ("pino", "/err/message", "/err/stack"),
        ("bunyan", "/err/message", "/err/stack"),
    ] {
        let line = parsed(preset.parse().unwrap(), &with(json!({ "error": text })));
        assert_eq!(line.pointer(message).unwrap(), "cannot pay", "{line}");
        assert_eq!(line.pointer(stack).unwrap(), text, "{line}");
    }
    // No stack holds the rest of this one.
    assert_eq!(
        parsed(Schema::ecs(), &with(json!({ "error.message": text })))["error.message"],
        text
    );
}

#[test]
fn datadog_gets_the_kind_of_an_error() {
    for (fields, kind) in [
        (json!({ "error": "Disk full (os error 28)" }), json!("Error")),
        (json!({ "err": "ParseIntError { kind: Empty }" }), json!("ParseIntError")),
        (json!({ "error": "late", "error.type": "timeout" }), json!("timeout")),
        (json!({}), Value::Null),
    ] {
        assert_eq!(parsed(Schema::datadog(), &with(fields))["error.kind"], kind);
    }
    let panic = Record::new(Level::FATAL, "panic");
    assert_eq!(parsed(Schema::datadog(), &panic)["error.kind"], "panic");
}

#[test]
fn gcp_reads_the_trace_flags() {
    for (flags, sampled) in [(json!("01"), json!(true)), (json!(2), json!(false))] {
        let line = parsed(Schema::gcp_project(""), &with(json!({ "trace_flags": flags })));
        assert_eq!(line["logging.googleapis.com/trace_sampled"], sampled);
    }
}

#[test]
fn logstash_v1_is_flat() {
    let mut record = with(json!({ "order_id": 7, "service": "shop" }));
    record.set_message("failed");
    record.set_error("error", &chain(&["declined", "timeout"]));
    assert_eq!(
        line(&by_name("logstash-v1").unwrap(), &record),
        r#"{"@timestamp":"2026-12-21T10:15:32.123456Z","@version":"1","level":"info","logger_name":"shop","message":"failed","service":{"name":"shop"},"error":{"message":"declined","stack_trace":"declined\nCaused by: timeout"},"order_id":7}"#
    );
}

#[test]
fn a_journal_line_starts_with_its_priority_and_is_never_split() {
    let mut record = with(json!({ "n": 1 }));
    record.set_message("a\n<0>b");
    assert_eq!(line(&Journal::new(), &record), r"<6>INFO  shop: a\n<0>b n=1");
    for (severity, priority) in [(10, 7), (20, 7), (35, 5), (40, 4), (50, 3), (60, 2)] {
        record.set_level(Level::new(severity));
        assert!(line(&by_name("journal").unwrap(), &record).starts_with(&format!("<{priority}>")));
    }
    record.set_message("é".repeat(40_000));
    let long = line(&Journal::new(), &record);
    assert!((49_000..48 * 1024).contains(&long.len()) && long.ends_with("é[cut] n=1"));
}
