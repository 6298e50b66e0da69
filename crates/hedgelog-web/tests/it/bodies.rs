//! The ways in which a request ends, on real connections.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::routing::get;
use bytes::Bytes;
use hedgelog_web::{RequestLog, add_field};
use http::{Response, StatusCode};
use http_body::Frame;
use http_body_util::BodyExt;
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::sync::Notify;
use tower::{BoxError, Layer, ServiceExt, service_fn};

use crate::support::*;

/// A plain hyper server for one request.
async fn hyper_answering(answer: Result<Response<Body>, BoxError>) -> SocketAddr {
    let answer = Arc::new(Mutex::new(Some(answer)));
    let service = RequestLog::new().layer(service_fn(move |_| {
        tracing::debug!("detail");
        std::future::ready(answer.lock().unwrap().take().unwrap())
    }));
    let (listener, address) = listen().await;
    tokio::spawn(async move {
        let stream = TokioIo::new(listener.accept().await.unwrap().0);
        let service = TowerToHyperService::new(service);
        tokio::spawn(http1::Builder::new().serve_connection(stream, service));
    });
    address
}

#[tokio::test]
async fn a_stream_is_logged_at_its_end_and_runs_in_the_span() {
    let logs = Logs::at("info");
    let (feed, body) = stream("one");
    let body = Body::new(body.map_frame(|frame| {
        add_field("last_chunk", frame.data_ref().map(Bytes::len));
        frame
    }));
    let mut client = open(hyper_answering(Ok(Response::new(body))).await, "GET /feed", "").await;
    assert!(read_until(&mut client, "one").await.contains("x-request-id: "));
    assert_eq!(logs.take(), [Value::Null; 0]);

    feed.send(Ok(Frame::data(Bytes::from("three")))).unwrap();
    drop(feed);
    read_until(&mut client, "0\r\n\r\n").await;
    let expected = json!({"level": "info", "url.path": "/feed", "http.response.body.size": 8, "last_chunk": 5});
    assert_has(&logs.only(), expected);
}

#[tokio::test]
async fn a_body_that_hyper_does_not_read_to_its_end_is_no_hang_up() {
    let logs = Logs::at("info");
    let head = Response::builder;
    for (line, head, status) in [
        ("GET /", head().header("content-length", 3), 200),
        ("GET /", head().header("content-length", 0), 200),
        ("HEAD /", head(), 200),
        ("GET /", head().status(204), 204),
        ("GET /", head().status(304), 304),
    ] {
        let (_feed, body) = stream("one");
        fetch(hyper_answering(Ok(head.body(body).unwrap())).await, line).await;
        let [record] = logs.until_end().await.try_into().unwrap();
        assert_has(&record, json!({"level": "info", "http.response.status_code": status}));
    }
}

#[tokio::test]
async fn a_response_that_is_dropped_unread_has_completed() {
    let logs = Logs::at("info");
    let app = Router::new().route("/", get("body")).layer(RequestLog::new());
    drop(app.clone().oneshot(request("GET /", &[])).await);
    assert_has(&logs.only(), json!({"level": "info", "http.response.body.size": null}));
    assert_eq!(send(&app, "HEAD /", &[]).await.headers()["content-length"], "4");
    assert_has(&logs.only(), json!({"level": "info", "http.request.method": "HEAD"}));
}

#[tokio::test]
async fn a_client_leaves_a_stream() {
    let logs = Logs::at("info");
    let (_feed, body) = stream("one");
    let mut client = open(hyper_answering(Ok(Response::new(body))).await, "GET /", "").await;
    read_until(&mut client, "one").await;
    drop(client);
    let [record] = logs.until_end().await.try_into().unwrap();
    let expected = json!({
        "level": "warn",
        "message": "request cancelled",
        "http.response.status_code": 200,
        "http.response.body.size": 3,
    });
    assert_has(&record, expected);
}

#[tokio::test]
async fn a_client_hangs_up_before_its_answer() {
    struct Transaction;
    impl Drop for Transaction {
        fn drop(&mut self) {
            add_field("rolled_back", true);
        }
    }
    let logs = Logs::at("info");
    let started = Arc::new(Notify::new());
    let start = Arc::clone(&started);
    let handler = async move || {
        let _transaction = Transaction;
        tracing::debug!("waiting");
        start.notify_one();
        std::future::pending::<()>().await;
    };
    let address = serve(Router::new().route("/", get(handler)).layer(RequestLog::new())).await;
    let client = open(address, "GET /", "").await;
    started.notified().await;
    drop(client);
    let records = logs.until_end().await;
    assert_eq!(messages(&records), ["waiting", "request cancelled"]);
    let expected = json!({
        "level": "warn",
        "error.type": "cancelled",
        "http.response.status_code": null,
        "rolled_back": true,
    });
    assert_has(&records[1], expected);
}

#[tokio::test]
async fn errors_of_a_service_and_of_a_body_keep_their_causes() {
    #[derive(Debug)]
    struct Upstream(io::Error);
    impl std::fmt::Display for Upstream {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("no upstream")
        }
    }
    impl std::error::Error for Upstream {
        fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
            Some(&self.0)
        }
    }
    let logs = Logs::at("info");
    let error = || BoxError::from(Upstream(io::Error::other("refused")));
    let (feed, body) = stream("one");
    feed.send(Err(error())).unwrap();
    for (answer, status) in [(Err(error()), None), (Ok(Response::new(body)), Some(200))] {
        fetch(hyper_answering(answer).await, "GET /").await;
        let records = logs.until_end().await;
        assert_eq!(messages(&records), ["detail", "request failed"]);
        let expected = json!({
            "level": "error",
            "error": "no upstream",
            "error_causes": ["refused"],
            "http.response.status_code": status,
        });
        assert_has(&records[1], expected);
    }
}

#[tokio::test]
async fn a_panic_in_a_handler_or_a_body_is_one_error() {
    let logs = Logs::at("info");
    let in_handler = async || -> () { panic!("in the handler") };
    let in_body =
        async || Body::new(stream("one").1.map_frame::<_, Bytes>(|_| panic!("in the body")));
    let app = Router::new().route("/handler", get(in_handler)).route("/body", get(in_body));
    let address = serve(app.layer(RequestLog::new())).await;
    for (line, status) in [("GET /handler", None), ("GET /body", Some(200))] {
        fetch(address, line).await;
        let [record] = logs.until_end().await.try_into().unwrap();
        let expected =
            json!({"level": "error", "error.type": "panic", "http.response.status_code": status});
        assert_has(&record, expected);
    }

    let in_call = service_fn(|_| -> std::future::Ready<Result<Response<Body>, Infallible>> {
        panic!("before there is a future")
    });
    let call = RequestLog::new().layer(in_call).oneshot(request("GET /", &[]));
    assert!(tokio::spawn(call).await.unwrap_err().is_panic());
    assert_eq!(logs.only()["message"], "request panicked");
}

#[tokio::test]
async fn an_upgrade_is_logged_when_it_is_accepted() {
    let logs = Logs::at("info");
    let handler = async |request: Request| {
        tokio::spawn(async {
            let mut socket = TokioIo::new(hyper::upgrade::on(request).await.unwrap());
            socket.write_all(b"hello").await.unwrap();
            std::future::pending::<()>().await;
        });
        (StatusCode::SWITCHING_PROTOCOLS, [("connection", "upgrade"), ("upgrade", "chat")])
    };
    let address = serve(Router::new().route("/", get(handler)).layer(RequestLog::new())).await;
    let mut client = open(address, "GET /", "connection: upgrade\r\nupgrade: chat\r\n").await;
    assert!(read_until(&mut client, "hello").await.contains("x-request-id: "));
    assert_has(&logs.only(), json!({"level": "info", "http.response.status_code": 101}));
}
