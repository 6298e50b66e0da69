//! The bulk API, whose 200 can hide failures.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use hedgelog_core::Level;
use hedgelog_enrich::{Environment, Process};
use hedgelog_format::{Json, Schema};
use hedgelog_layer::Output;
use hedgelog_ship::{Elasticsearch, Endpoint};
use serde_json::json;

use crate::support::receivers::{ELASTICSEARCH, bulk, bulk_answer};
use crate::support::server::{Reply, Server};
use crate::support::{PATIENCE, Pipeline, cluster, numbered, raw, record, ship};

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
        let (mut sent, document) = bulk(&request).remove(0);
        assert!(sent.as_object_mut().unwrap().remove("_id").is_some());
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

fn quick(server: &Server) -> Endpoint {
    let pause = Duration::from_millis(2);
    Endpoint::new(server.url("/_bulk")).interval(PATIENCE).backoff(pause, pause)
}

#[test]
fn the_enrichers_fields_and_common_names_are_indexed() {
    let (server, stream) = cluster::start(|_| None, |_| None);
    let pipeline = Pipeline::new(Elasticsearch::new(quick(&server)));
    pipeline
        .handle
        .update(|builder| builder.enrich(Process::new()).enrich(Environment::new()))
        .unwrap();
    let names = ["plain", "host", "file", "user", "url", "source", "event", "_id", "message.id"];
    for (name, mut record) in names.into_iter().zip((0..).map(numbered)) {
        record.set(name, "mine");
        pipeline.log(&record);
    }
    pipeline.end().assert_lost(0);
    let documents = &stream.lock().unwrap().documents;
    assert_eq!(
        documents.iter().filter(|one| one.to_string().contains("mine")).count(),
        names.len()
    );
    assert_eq!(documents[0]["host.name"], hedgelog_core::internal::host_name());
    assert_eq!(documents[0]["process.pid"], std::process::id());
}

#[test]
fn a_document_in_the_failure_store_is_counted() {
    let (server, stream) = cluster::start(|_| None, |_| None);
    let mut records = [0, 1, 2].map(numbered);
    records[0].set("order", 7);
    records[1].set_serialized("order", &json!({ "id": 7 }));
    let end = Pipeline::run(Output::new(Elasticsearch::new(quick(&server))), records);
    end.assert_lost(1).assert_reported("in the failure store (.fs-logs-000001)");
    assert_eq!(stream.lock().unwrap().numbers(), [0, 2]);
}

#[test]
fn items_outlast_an_outage_of_their_shard() {
    let unavailable = |request: &crate::support::server::Request| {
        let status = *[503, 500, 502, 503].get(request.index)?;
        Some(Reply::new(200, bulk_answer(vec![status; 3])))
    };
    let (server, stream) = cluster::start(unavailable, |_| None);
    ship(Elasticsearch::new(quick(&server)), 3).assert_lost(0).assert_reported("will try again");
    assert_eq!(stream.lock().unwrap().numbers(), [0, 1, 2]);
}

#[test]
fn an_item_that_always_gets_a_500_is_given_up_on() {
    let server = Server::start(|_| Reply::new(200, bulk_answer(vec![500])));
    ship(Elasticsearch::new(quick(&server)), 1).assert_lost(1).assert_reported("item status 500");
    assert_eq!(server.requests().len(), 20);
}

#[test]
fn a_request_whose_answer_is_lost_stores_nothing_twice() {
    for (has_ids, stored) in [(true, &[0, 1][..]), (false, &[0, 1, 0, 1, 0, 1])] {
        let (server, stream) = cluster::start(
            |_| None,
            move |request| match request.index {
                0 => Some(Reply::Close("")),
                1 => Some(Reply::new(504, "")),
                2 if has_ids => {
                    Some(Reply::Close("HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{"))
                }
                _ => None,
            },
        );
        ship(Elasticsearch::new(quick(&server)).document_ids(has_ids), 2).assert_lost(0);
        assert_eq!(stream.lock().unwrap().numbers(), stored);
    }
}

#[test]
fn equal_records_of_several_threads_are_all_stored() {
    let (server, stream) = cluster::start(|_| None, |_| None);
    let pipeline = Pipeline::new(Elasticsearch::new(quick(&server)));
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| (0..50).for_each(|_| pipeline.log_numbered(0..1))));
    });
    pipeline.end().assert_lost(0);
    assert_eq!(stream.lock().unwrap().documents.len(), 200);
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
