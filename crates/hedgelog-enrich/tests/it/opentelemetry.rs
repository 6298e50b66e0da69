//! Trace ids from the real `tracing-opentelemetry`.

use std::time::Duration;

use hedgelog_enrich::TraceIds;
use hedgelog_layer::{Builder, Layer};
use opentelemetry::Context;
use opentelemetry::trace::{Tracer, TracerProvider};
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{
    InMemorySpanExporter, SdkTracerProvider, Span, SpanData, SpanProcessor,
};
use serde_json::{Value, json};
use tracing::{Dispatch, info, info_span};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry;

use crate::records_with;

fn builder() -> Builder {
    Builder::new().level("info,opentelemetry=off").enrich(TraceIds::opentelemetry())
}

fn stack(provider: &SdkTracerProvider, ours: Layer, ours_first: bool) -> Dispatch {
    let tracer = provider.tracer("test");
    if ours_first {
        registry().with(ours).with(tracing_opentelemetry::layer().with_tracer(tracer)).into()
    } else {
        registry().with(tracing_opentelemetry::layer().with_tracer(tracer)).with(ours).into()
    }
}

#[test]
fn the_ids_are_those_of_the_exported_spans() {
    for ours_first in [true, false] {
        let exporter = InMemorySpanExporter::default();
        let provider = SdkTracerProvider::builder().with_simple_exporter(exporter.clone()).build();
        let log = || {
            info!("outside");
            let apart = info_span!("apart");
            info_span!("outer").in_scope(|| {
                info!("outer");
                info_span!("inner").in_scope(|| info!("inner"));
                info!(parent: &apart, "apart");
            });
            provider.tracer("test").in_span("native", |_| info!("native"));
        };
        let records = records_with(builder(), |ours| stack(&provider, ours, ours_first), log);

        let spans = exporter.get_finished_spans().unwrap();
        let ids = |record: &Value| json!([record["trace_id"], record["span_id"]]);
        assert_eq!(records.len(), 5);
        assert_eq!(ids(&records[0]), json!([null, null]));
        for record in &records[1..] {
            let span = spans.iter().find(|span| record["message"] == *span.name).unwrap();
            let (trace, span) = (span.span_context.trace_id(), span.span_context.span_id());
            assert_eq!(ids(record), json!([trace.to_string(), span.to_string()]), "{record}");
        }
    }
}

#[test]
fn a_span_processor_may_log_while_its_span_is_locked() {
    #[derive(Debug)]
    struct Talkative;
    impl SpanProcessor for Talkative {
        fn on_start(&self, _: &mut Span, _: &Context) {
            info!("starting");
        }
        fn on_end(&self, _: SpanData) {}
        fn force_flush(&self) -> OTelSdkResult {
            Ok(())
        }
        fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
            Ok(())
        }
    }
    let provider = SdkTracerProvider::builder().with_span_processor(Talkative).build();
    let log = || info_span!("outer").in_scope(|| info_span!("inner").in_scope(|| info!("inside")));
    let records = records_with(builder(), |ours| stack(&provider, ours, true), log);
    assert_eq!(crate::column(&records, "message"), json!(["starting", "starting", "inside"]));
    assert!(records[2]["trace_id"].is_string());
}
