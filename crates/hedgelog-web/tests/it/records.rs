//! The last record: its fields, its level, and when it and the held records are written.

use std::time::Duration;

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use hedgelog_core::Level;
use hedgelog_layer::Builder;
use hedgelog_web::{RequestLog, add_field};
use http::header::{AUTHORIZATION, COOKIE, ETAG, SET_COOKIE, USER_AGENT};
use http::{HeaderName, HeaderValue, StatusCode};
use serde_json::json;
use tracing::level_filters::LevelFilter;
use tracing::{Dispatch, Instrument};
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{Logs, TRACE_ID, TRACEPARENT, assert_has, messages, send, stream};

/// Answers `/status/N` with N, after a debug record.
fn app(log: RequestLog) -> Router {
    let answer = async |Path(code): Path<u16>| {
        tracing::debug!("detail");
        (StatusCode::from_u16(code).unwrap(), "body")
    };
    Router::new().route("/status/{code}", get(answer)).layer(log)
}

#[tokio::test]
async fn a_request_ends_in_one_record() {
    let logs = Logs::at("info");
    let response = send(&app(RequestLog::new()), "GET /status/201?page=2", &[]).await;
    let mut record = logs.only();
    let fields = record.as_object_mut().unwrap();
    assert!(fields.remove("duration_ms").unwrap().is_f64());
    fields.remove("timestamp");
    let expected = json!({
        "level": "info",
        "target": "hedgelog::web",
        "span": "request",
        "message": "request completed",
        "http.request.method": "GET",
        "url.path": "/status/201",
        "http.route": "/status/{code}",
        "http.response.status_code": 201,
        "http.response.body.size": 4,
        "request_id": response.headers()["x-request-id"].to_str().unwrap(),
    });
    assert_eq!(record, expected);
    assert_eq!(response.headers()["content-length"], "4");
}

#[tokio::test]
async fn the_level_follows_the_status_and_only_a_failure_shows_its_detail() {
    let (logs, app) = (Logs::at("info"), app(RequestLog::new()));
    for (code, level) in [(200, "info"), (302, "info"), (400, "warn"), (499, "warn")] {
        send(&app, &format!("GET /status/{code}"), &[]).await;
        assert_has(&logs.only(), json!({"level": level, "http.response.status_code": code}));
    }
    send(&app, "GET /status/503", &[]).await;
    let records = logs.take();
    assert_eq!(messages(&records), ["detail", "request failed"]);
    assert_has(&records[1], json!({"level": "error", "request_id": records[0]["request_id"]}));

    send(&app, "GET /nowhere", &[]).await;
    assert_has(&logs.only(), json!({"http.response.status_code": 404, "http.route": null}));
}

#[tokio::test]
async fn at_warn_a_success_is_silent_and_a_failure_has_its_ids() {
    let (logs, app) = (Logs::at("warn"), app(RequestLog::new()));
    send(&app, "GET /status/200", &[]).await;
    assert_eq!(messages(&logs.take()), [""; 0]);
    send(&app, "GET /status/500", &[("x-request-id", "r1"), ("traceparent", TRACEPARENT)]).await;
    let records = logs.take();
    assert_eq!(messages(&records), ["detail", "request failed"]);
    records.iter().for_each(|it| assert_has(it, json!({"request_id": "r1", "trace_id": TRACE_ID})));
}

#[tokio::test]
async fn the_last_record_has_the_ids_even_without_its_span() {
    let logs = Logs::stacked(Builder::new(), |ours| {
        Dispatch::new(tracing_subscriber::registry().with(ours).with(LevelFilter::WARN))
    });
    let headers = [("x-request-id", "r1"), ("traceparent", TRACEPARENT)];
    send(&app(RequestLog::new()), "GET /status/404", &headers).await;
    assert_has(&logs.only(), json!({"request_id": "r1", "trace_id": TRACE_ID}));
}

#[tokio::test]
async fn a_slow_request_shows_its_detail() {
    let slow = app(RequestLog::new().slow_after(Duration::ZERO).skip("/status/200"));
    for level in ["info", "warn", "error"] {
        let logs = Logs::at(level);
        send(&slow, "GET /status/200", &[]).await;
        let records = logs.take();
        assert_eq!(messages(&records), ["detail", "request completed"], "at {level}");
        assert_has(&records[1], json!({"level": "warn", "slow": true}));
    }
    let logs = Logs::at("info");
    send(&app(RequestLog::new().slow_after(Duration::MAX)), "GET /status/200", &[]).await;
    assert_has(&logs.only(), json!({"level": "info", "slow": null}));
}

#[tokio::test]
async fn off_is_silent_for_slow_and_failed_requests() {
    let (logs, app) = (Logs::at("off"), app(RequestLog::new().slow_after(Duration::ZERO)));
    send(&app, "GET /status/200", &[]).await;
    send(&app, "GET /status/500", &[]).await;
    assert_eq!(messages(&logs.take()), [""; 0]);
}

#[tokio::test]
async fn the_level_to_hold_can_be_chosen() {
    let logs = Logs::at("info");
    send(&app(RequestLog::new().hold(Level::TRACE)), "GET /status/500", &[]).await;
    assert_eq!(messages(&logs.take()), ["detail", "request failed"]);
    send(&app(RequestLog::new().hold(Level::OFF)), "GET /status/500", &[]).await;
    assert_eq!(logs.only()["message"], "request failed");
}

#[tokio::test]
async fn skipped_paths_log_only_their_trouble() {
    let logs = Logs::at("info");
    for (pattern, logged) in [
        ("/status/200", vec![201, 404]),
        ("/status/20", vec![200, 201, 404]),
        ("/status/20*", vec![404]),
        ("/status/{code}", vec![404]),
    ] {
        let app = app(RequestLog::new().skip(pattern));
        for code in [200, 201, 404] {
            let response = send(&app, &format!("GET /status/{code}?probe"), &[]).await;
            assert!(response.headers().contains_key("x-request-id"));
        }
        let codes = logs.take().into_iter().map(|it| it["http.response.status_code"].clone());
        assert_eq!(codes.collect::<Vec<_>>(), logged, "{pattern}");
    }
}

#[tokio::test]
async fn successes_are_sampled_and_trouble_is_not() {
    let (logs, app) = (Logs::at("info"), app(RequestLog::new().sample_successes(4)));
    for _ in 0..8 {
        send(&app, "GET /status/200", &[]).await;
        send(&app, "GET /status/404", &[]).await;
    }
    let (kept, warnings): (Vec<_>, Vec<_>) =
        logs.take().into_iter().partition(|record| record["level"] == "info");
    assert_eq!((kept.len(), warnings.len()), (2, 8));
    assert_has(&kept[0], json!({"sample_rate": 4}));
    assert_has(&warnings[0], json!({"sample_rate": null}));
}

#[tokio::test]
async fn code_anywhere_inside_adds_to_the_last_record_alone() {
    let logs = Logs::at("info");
    let handler = async || {
        add_field("user", "nobody");
        tracing::info_span!("auth").in_scope(|| add_field("user", "ada"));
        let task = async { add_field("cart", json!({"items": 3, "card_token": "made-up"})) };
        tokio::spawn(task.in_current_span()).await.unwrap();
        let span = tracing::Span::current();
        std::thread::scope(|threads| {
            let dispatch = tracing::dispatcher::get_default(Clone::clone);
            let work = move || span.in_scope(|| add_field("cached", true));
            threads.spawn(move || tracing::dispatcher::with_default(&dispatch, work));
        });
        tracing::info!("working");
        stream("body").1
    };
    send(&Router::new().route("/", get(handler)).layer(RequestLog::new()), "GET /", &[]).await;
    add_field("outside", "of any request");
    let records = logs.take();
    assert_has(&records[0], json!({"message": "working", "user": null}));
    let cart = json!({"items": 3, "card_token": "[REDACTED]"});
    assert_has(&records[1], json!({"user": "ada", "cart": cart, "cached": true}));
}

#[tokio::test]
async fn too_many_fields_are_reported() {
    let (report, reports) = std::sync::mpsc::channel();
    let logs = Logs::with(Builder::new().on_report(move |text| _ = report.send(text.to_owned())));
    let handler = async || (0..1100).for_each(|number| add_field(&format!("f{number}"), number));
    send(&Router::new().route("/", get(handler)).layer(RequestLog::new()), "GET /", &[]).await;
    assert_has(&logs.only(), json!({"f1000": 1000, "f1099": null}));
    assert!(reports.try_recv().unwrap().contains("fields"));
}

#[tokio::test]
async fn headers_are_logged_when_asked_for_and_masked() {
    let logs = Logs::at("info");
    let [key, note] = ["x-api-key", "x-note"].map(HeaderName::from_static);
    let handler = async || {
        let mut private = HeaderValue::from_static("made-up");
        private.set_sensitive(true);
        [(SET_COOKIE, HeaderValue::from_static("sid=made-up")), (ETAG, private)]
    };
    let router = Router::new().route("/", get(handler));
    let headers = [
        ("authorization", "made-up"),
        ("cookie", "theme=made-up"),
        ("x-api-key", "made-up"),
        ("user-agent", "curl/8"),
        ("x-note", "zwölf"),
        ("x-note", "password=made-up"),
    ];
    send(&router.clone().layer(RequestLog::new()), "GET /?page=made-up", &headers).await;
    assert!(!logs.only().to_string().contains("made-up"));

    let log = [AUTHORIZATION, COOKIE, USER_AGENT, key, note]
        .into_iter()
        .fold(RequestLog::new(), RequestLog::request_header)
        .response_header(SET_COOKIE)
        .response_header(ETAG);
    send(&router.layer(log), "GET /", &headers).await;
    let expected = json!({
        "http.request.header.authorization": "[REDACTED]",
        "http.request.header.cookie": "[REDACTED]",
        "http.request.header.x-api-key": "[REDACTED]",
        "http.request.header.user-agent": "curl/8",
        "http.request.header.x-note": "zwölf, password=[REDACTED]",
        "http.response.header.set-cookie": "[REDACTED]",
        "http.response.header.etag": "[REDACTED]",
    });
    assert_has(&logs.only(), expected);
}

#[tokio::test]
async fn a_query_is_masked_from_its_first_parameter() {
    let (logs, app) = (Logs::at("info"), app(RequestLog::new().query(true)));
    for (query, logged) in [
        ("page=2&api_key=made-up&sort=id", "page=2&api_key=[REDACTED]&sort=id"),
        ("token=made-up&page=2", "token=[REDACTED]&page=2"),
        ("key=k3Jx9vTq2LmZ8wPd4RbN&page=2", "key=[REDACTED]&page=2"),
        ("key=k3Jx9vTq2LmZ8wPd4RbN", "key=[REDACTED]"),
        ("user%5Bpassword%5D=made-up", "user%5Bpassword%5D=[REDACTED]"),
    ] {
        send(&app, &format!("GET /status/200?{query}"), &[]).await;
        assert_has(&logs.only(), json!({"url.path": "/status/200", "url.query": logged}));
    }
}
