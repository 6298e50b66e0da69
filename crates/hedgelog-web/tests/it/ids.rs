//! Request ids and W3C trace context: taken, made, read and passed on.

use std::collections::HashSet;

use axum::routing::get;
use axum::{Extension, Router};
use hedgelog_web::{RequestContext, RequestLog, outgoing_headers};
use http::HeaderMap;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tracing::Instrument;

use crate::support::{CALLER, Logs, TRACE_ID, TRACEPARENT, assert_has, send};

/// Logs in a child span, and answers with the outgoing headers.
fn app() -> Router {
    let handler = async |headers: HeaderMap| {
        let _child = tracing::info_span!("child").entered();
        let outgoing = outgoing_headers();
        assert_eq!(Vec::from_iter(headers.get_all("x-request-id")), [&outgoing["x-request-id"]]);
        tracing::info!("working");
        let pairs = outgoing.iter().map(|(name, it)| (name.as_str(), it.to_str().unwrap()));
        Value::from_iter(pairs).to_string()
    };
    Router::new().route("/", get(handler)).layer(RequestLog::new())
}

/// The id in the response, which both records and the outgoing headers must have too.
async fn id_for(logs: &Logs, headers: &[(&str, &str)]) -> String {
    let response = send(&app(), "GET /", headers).await;
    let id = response.headers()["x-request-id"].to_str().unwrap();
    assert_eq!(Vec::from_iter(logs.take().iter().map(|it| &it["request_id"])), [id, id]);
    assert_eq!(response.body(), &json!({"x-request-id": id}).to_string());
    id.to_owned()
}

#[tokio::test]
async fn a_sane_id_is_kept_as_text() {
    let logs = Logs::at("info");
    for id in ["7f3c", "12345", "true", "web-1/aB+9.x_y:0@|", "YWJjZA==", &"a".repeat(128)] {
        assert_eq!(id_for(&logs, &[("x-request-id", id), ("x-request-id", "second")]).await, id);
    }
}

#[tokio::test]
async fn any_other_id_is_replaced_by_a_new_uuid() {
    let logs = Logs::at("info");
    let long = "a".repeat(129);
    let bad = ["", "=", "a b", "a\tb", "\",\"level\":\"x", "level=fatal", "<b>", "\u{202e}", &long];
    let mut ids = HashSet::from([id_for(&logs, &[]).await]);
    for id in bad {
        ids.insert(id_for(&logs, &[("x-request-id", id)]).await);
    }
    assert_eq!(ids.len(), bad.len() + 1);
    assert!(ids.iter().all(|id| uuid::Uuid::try_parse(id).unwrap().get_version_num() == 4));
}

#[tokio::test]
async fn a_trace_is_on_every_record_and_is_passed_on() {
    let logs = Logs::at("info");
    let later_version = format!("cc-{TRACE_ID}-{CALLER}-01-what-comes");
    for parent in [TRACEPARENT, &later_version] {
        let long = format!("c=3,d={}", "x".repeat(600));
        let headers = [("traceparent", parent), ("tracestate", "a=1, ,b=2"), ("tracestate", &long)];
        let outgoing = send(&app(), "GET /", &headers).await.into_body();
        let expected = json!({"traceparent": TRACEPARENT, "tracestate": "a=1,b=2,c=3"});
        assert_has(&serde_json::from_str(&outgoing).unwrap(), expected);
        let records: [Value; 2] = logs.take().try_into().unwrap();
        for record in records {
            let ids = json!({"trace_id": TRACE_ID, "span_id": CALLER, "trace_flags": "01"});
            assert_has(&record, ids);
        }
    }
}

#[tokio::test]
async fn an_invalid_traceparent_is_ignored() {
    let logs = Logs::at("info");
    let invalid = [
        String::new(),
        TRACEPARENT[..54].to_owned(),
        TRACEPARENT.to_uppercase(),
        TRACEPARENT.replace('-', "_"),
        TRACEPARENT.replace("4b", "é"),
        TRACEPARENT.replace("-01", "-+1"),
        TRACEPARENT.replace(TRACE_ID, &"0".repeat(32)),
        TRACEPARENT.replace(CALLER, &"0".repeat(16)),
        format!("{TRACEPARENT}-more"),
        format!("ff{}", &TRACEPARENT[2..]),
        format!("cc{}more", &TRACEPARENT[2..]),
    ];
    let twice = vec![("traceparent", TRACEPARENT); 2];
    let cases = invalid.iter().map(|it| vec![("traceparent", it.as_str()), ("tracestate", "a=1")]);
    for headers in cases.chain([twice]) {
        assert!(!send(&app(), "GET /", &headers).await.body().contains("trace"), "{headers:?}");
        assert_has(&logs.take()[1], json!({"trace_id": null, "span_id": null}));
    }
}

#[tokio::test]
async fn a_task_that_outlives_its_request_keeps_the_ids_and_delays_nothing() {
    let logs = Logs::at("info");
    let (tasks, spawned) = std::sync::mpsc::channel();
    let handler = async move || {
        let (resume, resumed) = oneshot::channel::<()>();
        let task = async {
            resumed.await.unwrap();
            tracing::info!("mail sent");
            RequestContext::current().unwrap()
        };
        tasks.send((resume, tokio::spawn(task.in_current_span()))).unwrap();
    };
    let app = Router::new().route("/", get(handler)).layer(RequestLog::new());
    send(&app, "GET /", &[("x-request-id", "r1"), ("traceparent", TRACEPARENT)]).await;
    assert_eq!(logs.only()["message"], "request completed");

    let (resume, task) = spawned.recv().unwrap();
    resume.send(()).unwrap();
    let context = task.await.unwrap();
    assert_has(&logs.only(), json!({"message": "mail sent", "request_id": "r1"}));
    assert_eq!(context.request_id(), "r1");
    assert_eq!((context.trace_id(), context.span_id()), (Some(TRACE_ID), Some(CALLER)));
    assert!(RequestContext::current().is_none() && outgoing_headers().is_empty());
}

#[tokio::test]
async fn concurrent_requests_do_not_mix() {
    let logs = Logs::at("info");
    let handler = async |Extension(context): Extension<RequestContext>| {
        tokio::task::yield_now().await;
        hedgelog_web::add_field("own", context.request_id());
    };
    let app = Router::new().route("/", get(handler)).layer(RequestLog::new());
    tokio::join!(send(&app, "GET /", &[]), send(&app, "GET /", &[]), send(&app, "GET /", &[]));
    let records: [Value; 3] = logs.take().try_into().unwrap();
    records.iter().for_each(|record| assert_eq!(record["own"], record["request_id"]));
}
