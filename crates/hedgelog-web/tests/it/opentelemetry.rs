//! Beside tracing-opentelemetry.

use axum::Router;
use axum::routing::get;
use hedgelog_enrich::TraceIds;
use hedgelog_layer::Builder;
use hedgelog_web::{RequestLog, outgoing_headers};
use opentelemetry::KeyValue;
use opentelemetry::trace::{SpanKind, Status, TracerProvider};
use opentelemetry_sdk::trace::{InMemorySpanExporter, SdkTracerProvider, SpanData};
use serde_json::json;
use tracing::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

use crate::support::{CALLER, Logs, TRACE_ID, TRACEPARENT, assert_has, send};

fn traced(builder: Builder) -> (Logs, impl Fn() -> Vec<SpanData>) {
    let exporter = InMemorySpanExporter::default();
    let provider = SdkTracerProvider::builder().with_simple_exporter(exporter.clone()).build();
    let otel = tracing_opentelemetry::layer().with_tracer(provider.tracer("test"));
    let logs = Logs::stacked(builder, |ours| {
        Dispatch::new(tracing_subscriber::registry().with(ours).with(otel))
    });
    (logs, move || exporter.get_finished_spans().unwrap())
}

/// Logs in a child span, and fails with the outgoing `traceparent` and `tracestate`.
fn app() -> Router {
    let handler = async || {
        let _child = tracing::info_span!("child").entered();
        tracing::info!("working");
        let headers = outgoing_headers();
        let text = |name| headers.get(name).map_or("", |value| value.to_str().unwrap());
        (http::StatusCode::BAD_GATEWAY, format!("{} {}", text("traceparent"), text("tracestate")))
    };
    Router::new().route("/orders/{id}", get(handler)).layer(RequestLog::new())
}

fn id(span: &SpanData) -> String {
    span.span_context.span_id().to_string()
}

#[tokio::test]
async fn the_request_is_a_server_span_in_the_callers_trace() {
    let (logs, spans) = traced(Builder::new());
    let headers = [("traceparent", TRACEPARENT), ("tracestate", "a=1")];
    let outgoing = send(&app(), "GET /orders/7", &headers).await.into_body();
    let [child, server] = spans().try_into().unwrap();
    assert_eq!(outgoing, format!("00-{TRACE_ID}-{}-01 a=1", id(&child)));
    assert_eq!((&*server.name, &server.span_kind), ("GET /orders/{id}", &SpanKind::Server));
    assert_eq!(server.parent_span_id.to_string(), CALLER);
    assert!(server.attributes.contains(&KeyValue::new("http.response.status_code", 502)));
    assert!(matches!(server.status, Status::Error { .. }));
    let [working, last] = logs.take().try_into().unwrap();
    for record in [working, last] {
        assert_has(&record, json!({"trace_id": TRACE_ID, "span_id": id(&server)}));
    }
}

#[tokio::test]
async fn without_a_traceparent_a_new_trace_begins() {
    let (logs, spans) = traced(Builder::new());
    send(&app(), "GET /orders/7", &[]).await;
    let trace_id = spans()[1].span_context.trace_id().to_string();
    assert_has(&logs.take()[1], json!({"trace_id": trace_id, "trace_flags": "01"}));
}

#[tokio::test]
async fn a_trace_that_is_not_sampled_stays_so() {
    let (logs, spans) = traced(Builder::new());
    let parent = TRACEPARENT.replace("-01", "-00");
    let outgoing = send(&app(), "GET /orders/7", &[("traceparent", &parent)]).await.into_body();
    assert!(outgoing.ends_with("-00 ") && spans().is_empty(), "{outgoing}");
    assert_has(&logs.take()[1], json!({"trace_id": TRACE_ID, "trace_flags": "00"}));
}

#[tokio::test]
async fn the_enricher_gives_each_record_its_innermost_span() {
    let (logs, spans) = traced(Builder::new().enrich(TraceIds::opentelemetry()));
    send(&app(), "GET /orders/7", &[("traceparent", TRACEPARENT)]).await;
    let logged = Vec::from_iter(logs.take().into_iter().map(|record| record["span_id"].clone()));
    assert_eq!(logged, Vec::from_iter(spans().iter().map(id)));
}
