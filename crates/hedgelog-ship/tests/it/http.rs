//! The generic intake, and the recipes for Datadog and Splunk.

use hedgelog_core::Level;
use hedgelog_format::{Json, Schema};
use hedgelog_layer::Output;
use hedgelog_ship::{Endpoint, Http, HttpBody};
use serde_json::json;

use crate::support::receivers::{DATADOG, LINES, SPLUNK, datadog, splunk};
use crate::support::server::Reply;
use crate::support::{PATIENCE, Pipeline, numbered, raw, record, ship};

#[test]
fn the_datadog_recipe_keeps_within_the_intakes_limits() {
    let server = DATADOG.start();
    let endpoint = Endpoint::new(server.url("/api/v2/logs?ddsource=rust"))
        .header("DD-API-KEY", "made-up-datadog-key")
        .gzip(true);
    let output = Output::new(Http::new(endpoint).body(HttpBody::Array));
    let output = output.format(Json::with_schema(Schema::datadog()));
    Pipeline::run(output, (0..2500).map(numbered)).assert_lost(0);
    assert_eq!(DATADOG.stored(&server), (0..2500).collect::<Vec<_>>());
    let request = server.requests().remove(0);
    assert_eq!(request.target, "/api/v2/logs?ddsource=rust");
    assert_eq!(request.header("dd-api-key"), Some("made-up-datadog-key"));
    let entry = datadog(&request).remove(0);
    assert_eq!((&entry["status"], &entry["message"]), (&json!("info"), &json!("numbered")));
}

#[test]
fn the_splunk_recipe_wraps_each_record() {
    let server = SPLUNK.start();
    let endpoint = Endpoint::new(server.url("/services/collector/event"))
        .header("Authorization", "Splunk made-up-token");
    ship(Http::new(endpoint).body(HttpBody::Splunk).envelope("index", "shop"), 2).assert_lost(0);
    let requests = server.requests();
    assert_eq!(requests[0].header("authorization"), Some("Splunk made-up-token"));
    assert!(
        requests[0].text().starts_with(r#"{"index":"shop","time":1797848132.123456,"event":{"#)
    );
    let last = requests.iter().flat_map(splunk).next_back().unwrap();
    assert_eq!((&last["index"], &last["event"]["n"]), (&json!("shop"), &json!(1)));
}

#[test]
fn the_events_after_one_that_splunk_refuses_are_sent_again() {
    let server = SPLUNK.start_with(|request| {
        let answer = r#"{"text":"Invalid data format","code":6,"invalid-event-number":2}"#;
        (request.index == 0).then(|| Reply::new(400, answer))
    });
    let end = ship((SPLUNK.sink)(Endpoint::new(server.url("/")).interval(PATIENCE)), 6);
    end.assert_lost(3).assert_reported("Invalid data format");
    assert_eq!(SPLUNK.stored(&server), [3, 4, 5]);
}

#[test]
fn bad_events_do_not_make_splunk_wait() {
    let server = SPLUNK.start_with(|request| {
        let answer = r#"{"text":"Invalid data format","code":6,"invalid-event-number":0}"#;
        (request.index < 200).then(|| Reply::new(400, answer))
    });
    let endpoint = Endpoint::new(server.url("/")).interval(PATIENCE).backoff(PATIENCE, PATIENCE);
    let end = ship((SPLUNK.sink)(endpoint), 202);
    assert_eq!((end.failed, end.dropped), (200, 0));
    assert_eq!(SPLUNK.stored(&server), [200, 201]);
    let requests = server.requests();
    assert!(requests[200].at - requests[0].at < PATIENCE / 2);
}

#[test]
fn a_line_that_is_not_one_json_object_becomes_a_message() {
    let texts = ["plain", r#"{"a":1},{"forged":2}"#, "{}\n{}", "[1]", "{\"open\":"];
    for receiver in [LINES, DATADOG, SPLUNK] {
        let server = receiver.start();
        let output = Output::new((receiver.sink)(server.url("/").into())).format(raw);
        Pipeline::run(output, texts.map(|text| record(Level::INFO, text))).assert_lost(0);
        let records = server.requests().iter().flat_map(receiver.read).collect::<Vec<_>>();
        assert_eq!(records.iter().map(|one| one["message"].clone()).collect::<Vec<_>>(), texts);
    }
}
