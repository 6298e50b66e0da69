//! The bulk API, whose 200 can hide failures.

use std::sync::{Arc, Mutex};

use hedgelog_core::Level;
use hedgelog_format::{Json, Schema};
use hedgelog_layer::Output;
use hedgelog_ship::{Elasticsearch, Endpoint};
use serde_json::json;

use crate::support::receivers::{ELASTICSEARCH, bulk, bulk_answer};
use crate::support::server::{Reply, Server};
use crate::support::{PATIENCE, Pipeline, numbered, raw, record, ship};

#[test]
fn documents_are_ecs_and_go_to_the_index_that_is_named() {
    for (path, index, action) in [
        ("/logs-shop-default/_bulk", None, json!({})),
        ("/_bulk", Some("<shop-{now/d}>"), json!({ "_index": "<shop-{now/d}>" })),
        ("/_bulk?pipeline=p", None, json!({ "_index": "logs-generic-default" })),
    ] {
        let server = ELASTICSEARCH.start();
        let sink = Elasticsearch::new(server.url(path));
        ship(index.into_iter().fold(sink, Elasticsearch::index), 1).assert_lost(0);
        let request = server.requests().remove(0);
        let (sent, document) = bulk(&request).remove(0);
        assert_eq!((&*request.target, sent), (path, action));
        assert_eq!((&document["log.level"], &document["n"]), (&json!("info"), &json!(0)));
    }
}

#[test]
fn only_the_items_refused_for_capacity_are_sent_again() {
    let stored = Arc::new(Mutex::new(Vec::new()));
    let index = Arc::clone(&stored);
    let server = Server::start(move |request| {
        let status = |number: u64| match number {
            _ if number % 10 == 3 => 400,
            _ if number % 4 == 1 && request.index % 2 == 0 => 429,
            _ => {
                index.lock().unwrap().push(number);
                201
            }
        };
        Reply::new(
            200,
            bulk_answer(ELASTICSEARCH.numbers(request).into_iter().map(status).collect()),
        )
    });
    // The byte limit splits batches too, which moves the items' positions.
    let endpoint = Endpoint::new(server.url("/logs/_bulk")).batch_records(20).batch_bytes(2500);
    let end = ship(Elasticsearch::new(endpoint), 60);
    end.assert_lost(6).assert_reported("document_parsing_exception: failed to parse field [n]");
    let mut stored = stored.lock().unwrap().clone();
    stored.sort_unstable();
    assert_eq!(stored, (0..60).filter(|number| number % 10 != 3).collect::<Vec<_>>());
    let sent: Vec<_> =
        server.requests().iter().flat_map(|one| ELASTICSEARCH.numbers(one)).collect();
    assert_eq!(sent.iter().filter(|&number| number % 10 == 3).count(), 6);
    assert!(sent.len() > 60);
}

#[test]
fn an_answer_that_is_not_a_bulk_result_is_no_success() {
    for answer in ["<html>Sign in</html>".to_owned(), "{}".to_owned(), bulk_answer(vec![400])] {
        let server = Server::start(move |_| Reply::new(200, answer.clone()));
        let end = ship(Elasticsearch::new(Endpoint::new(server.url("/")).interval(PATIENCE)), 2);
        end.assert_lost(2).assert_reported("does not say which records were stored");
    }
}

#[test]
fn no_format_can_add_a_line_to_a_request() {
    let server = ELASTICSEARCH.start();
    let output = || Output::new(Elasticsearch::new(server.url("/logs/_bulk")));
    let text = "{\"a\":1}\n{\"delete\":{\"_id\":\"1\"}}";
    Pipeline::run(output().format(raw), [record(Level::INFO, text)]).assert_lost(0);
    let indented = Json::with_schema(Schema::ecs()).indent(2);
    Pipeline::run(output().format(indented), [numbered(5)]).assert_lost(0);
    let documents: Vec<_> = server.requests().iter().flat_map(ELASTICSEARCH.read).collect();
    let [wrapped, joined] = &documents[..] else { panic!("{documents:?}") };
    assert_eq!(*wrapped, json!({ "@timestamp": "2026-12-21T10:15:32.123456Z", "message": text }));
    assert_eq!(joined["n"], 5);
}
