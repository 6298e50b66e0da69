//! Loki's labels, limits and answers.

use hedgelog_core::Level;
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Loki};
use serde_json::{Value, json};

use crate::support::receivers::{LOKI, LokiEntry, loki, object};
use crate::support::server::{Reply, Server};
use crate::support::{PATIENCE, Pipeline, numbered, raw, record, ship};

fn start() -> (Server, Loki) {
    let server = Server::start(|_| Reply::new(204, ""));
    let endpoint = Endpoint::new(server.url("/loki/api/v1/push")).header("X-Scope-OrgID", "shop");
    (server, Loki::new(endpoint))
}

fn entries(server: &Server) -> Vec<LokiEntry> {
    server.requests().iter().flat_map(loki).collect()
}

#[test]
fn a_record_is_a_json_line_in_a_stream_with_masked_labels() {
    let (server, sink) = start();
    let pipeline = Pipeline::new(sink.label("app", "a \"shop\"").label("db", "learned-much-later"));
    pipeline.handle.masker().add_secret("LATE", "learned-much-later");
    pipeline.log_numbered(7..8);
    pipeline.end().assert_lost(0);
    let [entry] = &entries(&server)[..] else { panic!("not one entry") };
    assert_eq!(entry.labels, json!({ "app": "a \"shop\"", "db": "[REDACTED:LATE]" }));
    assert_eq!((entry.nanos, &entry.metadata), (1_797_848_132_123_456_789, &Value::Null));
    // The tenant is no credential, so its name stays in records.
    assert_eq!(object(&entry.line)["target"], "shop");
    assert!(entry.line.ends_with(r#""n":7}"#));
    assert_eq!(server.requests()[0].header("x-scope-orgid"), Some("shop"));
}

#[test]
fn levels_can_have_their_own_streams_beside_the_default_label() {
    let (server, sink) = start();
    let levels = [Level::INFO, Level::ERROR, Level::INFO];
    Pipeline::run(
        Output::new(sink.level_label(true)).format(raw),
        levels.map(|l| record(l, l.name())),
    );
    let entries = entries(&server);
    assert_eq!(entries.len(), 3);
    for entry in entries {
        assert_eq!(entry.labels["level"], entry.line);
        assert!(entry.labels["service_name"].as_str().unwrap().starts_with("it-"));
    }
}

#[test]
fn logged_text_stays_in_its_line() {
    let (server, sink) = start();
    let text = "\"]]},{\"stream\":{\"app\":\"other\"},\"values\":[[\"1\",\"x\n\u{1b}";
    let mut hostile = record(Level::INFO, text);
    hostile.set("app", "other");
    Pipeline::run(Output::new(sink.label("app", "shop")).format(raw), [hostile]);
    let [entry] = &entries(&server)[..] else { panic!("not one entry") };
    assert_eq!((&entry.labels, &*entry.line), (&json!({ "app": "shop" }), text));
}

#[test]
fn long_lines_and_metadata_are_cut_to_lokis_limits() {
    let (server, sink) = start();
    let mut long = numbered(1);
    long.set("user.note", &"é".repeat(200_000));
    let sink = sink.metadata("n").metadata("user.note").metadata("absent");
    Pipeline::run(Output::new(sink), [long]).assert_lost(0);
    let entry = entries(&server).remove(0);
    assert!(entry.line.len() > 255_990 && entry.line.ends_with("é[cut]"));
    assert_eq!(entry.metadata.as_object().unwrap().len(), 2);
    assert_eq!(entry.metadata["n"], "1");
    assert!(entry.metadata["user_note"].as_str().unwrap().ends_with("é[cut]"));
}

#[test]
fn a_partial_refusal_is_not_resent_and_never_undercounted() {
    for (answer, lost, report) in [
        ("entry too far behind,\ntotal ignored: 3 out of 10\n", 3, "too far behind"),
        ("entry too far behind,\ntotal ignored: 3 out of 4\n", 10, "may have kept some"),
        ("entry for stream '{}' has timestamp too old: then", 1, "too old"),
        (
            "2 errors like: has timestamp too old; 1 errors like: has timestamp too new",
            3,
            "too new",
        ),
        ("1 errors like: has timestamp too old; 1 errors like: has 99 label names", 10, "may have"),
        ("timestamp too old", 10, "may have kept some"),
    ] {
        let server = LOKI.start_with(move |_| Some(Reply::new(400, answer)));
        let end = ship(Loki::new(Endpoint::new(server.url("/")).interval(PATIENCE)), 10);
        end.assert_lost(lost).assert_reported(report);
        assert_eq!(server.requests().len(), 1);
    }
}
