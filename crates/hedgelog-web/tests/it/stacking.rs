//! The layer inside and outside routers, other layers and itself.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::routing::get;
use hedgelog_layer::Builder;
use hedgelog_web::{RequestLog, add_field, outgoing_headers};
use http::header::COOKIE;
use serde_json::json;
use tower::Layer;
use tower_http::catch_panic::CatchPanicLayer;
use tracing::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Logs, assert_has, send};

fn orders() -> Router {
    Router::new().route("/orders/{id}", get(async || add_field("seen", true)))
}

#[tokio::test]
async fn round_a_whole_router_there_is_no_route() {
    let logs = Logs::at("info");
    send(&RequestLog::new().layer(orders()), "GET /orders/7", &[]).await;
    assert_has(&logs.only(), json!({"url.path": "/orders/7", "http.route": null, "seen": true}));
}

#[tokio::test]
async fn nested_routers_and_layers_give_one_record_with_the_whole_path_and_route() {
    let logs = Logs::at("info");
    let log = RequestLog::new;
    let expected =
        json!({"url.path": "/v1/orders/7", "http.route": "/v1/orders/{id}", "seen": true});
    for app in [
        Router::new().nest("/v1", orders()).layer(log()),
        Router::new().nest("/v1", orders().layer(log())),
        Router::new().nest("/v1", orders().layer(log())).layer(log()),
        Router::new().nest_service("/v1", orders().layer(log())).layer(log()),
    ] {
        send(&app, "GET /v1/orders/7", &[]).await;
        assert_has(&logs.only(), expected.clone());
        let response = send(&log().layer(app), "GET /v1/orders/7", &[]).await;
        assert_has(&logs.only(), expected.clone());
        assert_eq!(response.headers().get_all("x-request-id").iter().count(), 1);
    }
}

#[tokio::test]
async fn a_new_request_made_inside_another_has_its_own_record() {
    let logs = Logs::at("info");
    let handler = async || {
        let id = outgoing_headers()["x-request-id"].to_str().unwrap().to_owned();
        send(&orders().layer(RequestLog::new()), "GET /orders/7", &[("x-request-id", &id)]).await;
    };
    send(&Router::new().route("/", get(handler)).layer(RequestLog::new()), "GET /", &[]).await;
    let [inner, outer] = logs.take().try_into().unwrap();
    assert_has(&inner, json!({"url.path": "/orders/7", "seen": true}));
    assert_has(&outer, json!({"url.path": "/", "seen": null, "request_id": inner["request_id"]}));
}

#[tokio::test]
async fn a_parentless_span_hides_the_request_only_if_it_hides_its_id() {
    let logs = Logs::stacked(Builder::new(), |ours| {
        let wants_all = tracing_subscriber::fmt::layer().with_writer(io::sink);
        Dispatch::new(tracing_subscriber::registry().with(ours).with(wants_all))
    });
    let handler = async || {
        tracing::trace_span!(parent: None, "runtime.spawn").in_scope(|| {
            add_field("in_task", true);
            tracing::info_span!("step").in_scope(|| add_field("in_step", true));
        });
        tracing::info_span!(parent: None, "job").in_scope(|| add_field("in_job", true));
    };
    send(&Router::new().route("/", get(handler)).layer(RequestLog::new()), "GET /", &[]).await;
    assert_has(&logs.only(), json!({"in_task": true, "in_step": true, "in_job": null}));
}

#[tokio::test]
async fn a_caught_panic_is_one_error_on_either_side() {
    let logs = Logs::at("info");
    let app = Router::new().route("/", get(async || -> () { panic!("in the handler") }));
    let inside = app.clone().layer(CatchPanicLayer::new()).layer(RequestLog::new());
    assert!(send(&inside, "GET /", &[]).await.headers().contains_key("x-request-id"));
    assert_has(&logs.only(), json!({"level": "error", "http.response.status_code": 500}));

    send(&app.layer(RequestLog::new()).layer(CatchPanicLayer::new()), "GET /", &[]).await;
    assert_has(&logs.only(), json!({"level": "error", "error.type": "panic"}));
}

#[tokio::test]
async fn a_layer_that_does_not_mask_gets_no_query_header_or_added_field() {
    #[derive(Clone, Default)]
    struct Text(Arc<Mutex<Vec<u8>>>);
    impl Write for Text {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.lock().unwrap().write(bytes)
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let text = Text::default();
    let writer = text.clone();
    let stock = tracing_subscriber::fmt::layer().with_writer(move || writer.clone());
    let logs = Logs::stacked(Builder::new(), |ours| {
        Dispatch::new(tracing_subscriber::registry().with(ours).with(stock))
    });
    let app = orders().layer(RequestLog::new().query(true).request_header(COOKIE));
    send(&app, "GET /orders/7?token=made-up", &[("cookie", "made-up")]).await;
    assert_has(&logs.only(), json!({"url.query": "token=[REDACTED]"}));
    let text = String::from_utf8(text.0.lock().unwrap().clone()).unwrap();
    assert!(text.contains("request completed") && text.contains("/orders/7"), "{text}");
    assert!(!text.contains("made-up") && !text.contains("seen"), "{text}");
}
