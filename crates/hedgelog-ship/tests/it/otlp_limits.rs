//! OTLP to Loki, which refuses single records by its limits and stores the rest.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use hedgelog_core::Record;
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Otlp};
use serde_json::{Value, json};

use crate::support::receivers::{attributes, otlp, plain};
use crate::support::server::{Reply, Server};
use crate::support::{PATIENCE, Pipeline, numbered};

/// Adds `value` as Loki's structured metadata.
fn flatten(name: String, value: &Value, metadata: &mut Vec<(String, String)>) {
    match value {
        Value::Object(map) => map.iter().for_each(|(key, value)| {
            flatten(
                if name.is_empty() { key.clone() } else { format!("{name}_{key}") },
                value,
                metadata,
            );
        }),
        Value::String(text) => metadata.push((name, text.clone())),
        other => metadata.push((name, other.to_string().replace('<', "\\u003c"))),
    }
}

/// The server, and the attributes of the records that it has stored.
fn loki() -> (Server, Arc<Mutex<Vec<Value>>>) {
    let stored = Arc::<Mutex<Vec<Value>>>::default();
    let theirs = Arc::clone(&stored);
    let server = Server::start(move |request| {
        let mut faults = BTreeMap::<String, usize>::new();
        for logs in otlp(request).resource_logs {
            let resource = attributes(&logs.resource.unwrap().attributes);
            for record in logs.scope_logs.into_iter().flat_map(|scope| scope.log_records) {
                let mut own = attributes(&record.attributes);
                let parts = json!({
                    "observed_timestamp": record.observed_time_unix_nano, "scope_name": "shop",
                    "severity_number": 9, "severity_text": "INFO", "flags": 1,
                    "trace_id": "0".repeat(32), "span_id": "0".repeat(16),
                    "dropped_attributes_count": record.dropped_attributes_count,
                });
                let mut metadata = Vec::new();
                for all in [&resource, &own, &parts] {
                    flatten(String::new(), all, &mut metadata);
                }
                let bytes: usize =
                    metadata.iter().map(|(name, text)| name.len() + text.len()).sum();
                let line = plain(&record.body.unwrap()).as_str().unwrap().len();
                let fault = if line > 256_000 {
                    format!(
                        "max entry size '256000' bytes exceeded for stream '{{}}' while adding an entry with length '{line}' bytes"
                    )
                } else if bytes > 65_536 {
                    format!(
                        "stream '{{}}' has structured metadata too large: '{bytes}' bytes, limit: '65536' bytes"
                    )
                } else if metadata.len() > 128 {
                    "stream '{}' has too many structured metadata labels".to_owned()
                } else {
                    (own["line"], own["dropped"]) =
                        (line.into(), record.dropped_attributes_count.into());
                    theirs.lock().unwrap().push(own);
                    continue;
                };
                *faults.entry(fault).or_default() += 1;
            }
        }
        let say = |(fault, &count): (&String, &usize)| match (faults.len(), count) {
            (1, 1) => fault.clone(),
            _ => format!("{count} errors like: {fault}"),
        };
        let message = faults.iter().map(say).collect::<Vec<_>>().join("; ");
        let mut status = Vec::new();
        prost::encoding::string::encode(2, &message, &mut status);
        if faults.is_empty() { Reply::new(204, "") } else { Reply::new(400, status) }
    });
    (server, stored)
}

/// One record that Loki takes, and six that it does not.
fn records() -> Vec<Record> {
    let mut records: Vec<_> = (0..7).map(numbered).collect();
    records[1].set("dump", &"é ".repeat(30_000));
    records[1].set_message("m ".repeat(50_000));
    records[2].set("error", &"line\n".repeat(8000));
    records[3].set_serialized("list", &vec!["<a>"; 6000]);
    records[4]
        .set_serialized("map", &(0..200).map(|n| (n.to_string(), n)).collect::<BTreeMap<_, _>>());
    (0..200).for_each(|number| records[5].set(&format!("f{number}"), number));
    records[6].set_message("m ".repeat(150_000));
    records
}

fn sink(server: &Server, path: &str) -> Otlp {
    Otlp::new(Endpoint::new(server.url(path)).interval(PATIENCE))
}

#[test]
fn only_the_records_that_loki_refuses_are_counted() {
    for (count, lost) in [(2, 1), (7, 6)] {
        let (server, stored) = loki();
        let end = Pipeline::run(Output::new(sink(&server, "/v1/logs")), records().drain(..count));
        end.assert_lost(lost);
        assert_eq!(stored.lock().unwrap().len(), 1);
    }
}

#[test]
fn limits_cut_a_record_to_what_loki_takes() {
    let limited = |server: &Server| {
        let sink = sink(server, "/v1/logs").max_attribute_bytes(65_536);
        sink.max_attributes(110).max_body_bytes(256_000)
    };
    for sink in [limited, |server: &Server| sink(server, "/otlp/v1/logs")] {
        let (server, stored) = loki();
        Pipeline::run(Output::new(sink(&server)), records()).assert_lost(0);
        let stored = stored.lock().unwrap();
        assert!(stored.iter().zip(0..7).all(|(record, number)| record["n"] == number));
        let dump = stored[1]["dump"].as_str().unwrap();
        assert!(dump.len() > 60_000 && dump.ends_with("[cut]"));
        assert_eq!(stored[1]["line"], 100_000);
        assert_eq!(stored[2]["exception.message"], "line");
        assert!(stored[4]["map"].as_str().unwrap().contains(r#""199":199"#));
        assert!(stored[5]["dropped"].as_u64().unwrap() > 90);
        assert_eq!(stored[6]["line"], 256_000);
    }
}
