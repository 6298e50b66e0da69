//! The request's span as a server span of `tracing-opentelemetry`.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use http::{Method, StatusCode};
use opentelemetry::trace::{SpanContext, SpanId, TraceContextExt, TraceFlags, TraceId};
use opentelemetry::{Context, KeyValue};
use tracing::Span;
use tracing_opentelemetry::OpenTelemetrySpanExt;

use crate::trace::Trace;

static HAS_RUN: AtomicBool = AtomicBool::new(false);

/// Whether any request has met OpenTelemetry. Until one has, requests skip the work for it.
pub(crate) fn has_run() -> bool {
    HAS_RUN.load(Relaxed)
}

/// Starts `span`, which has not been entered, in the caller's trace, and returns its place there.
/// `None` if OpenTelemetry does not run.
pub(crate) fn join(span: &Span, caller: Option<&Trace>) -> Option<Trace> {
    if !has_run() {
        // Only a span can tell whether its subscriber has the layer.
        span.set_parent(Context::new()).ok()?;
        HAS_RUN.store(true, Relaxed);
    }
    let around = Context::current();
    let trace_around = around.span().span_context().trace_id();
    // An outer layer may have joined the caller's trace already, and is then the nearer parent.
    let parent = match caller.and_then(to_remote) {
        Some(remote) if remote.trace_id() != trace_around => {
            around.with_remote_span_context(remote)
        }
        _ => around,
    };
    span.set_parent(parent).ok()?;
    span.record("otel.kind", "server");
    from_context(&span.context())
}

/// The place of the innermost span that is running.
pub(crate) fn current() -> Option<Trace> {
    Context::map_current(from_context)
}

/// Gives the span its conventional name and attributes. The path is left out, as OpenTelemetry's
/// own API goes round every masker.
pub(crate) fn describe(
    span: &Span,
    method: &Method,
    route: Option<&str>,
    status: Option<StatusCode>,
) {
    let context = span.context();
    let span = context.span();
    if !span.is_recording() {
        return;
    }
    // A name has to be one of few, and a client can make up methods.
    let known = ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH"];
    let method = known.into_iter().find(|&known| known == method);
    let verb = method.unwrap_or("HTTP");
    span.update_name(route.map_or_else(|| verb.to_owned(), |route| format!("{verb} {route}")));
    span.set_attribute(KeyValue::new("http.request.method", method.unwrap_or("_OTHER")));
    span.set_attributes(route.map(|route| KeyValue::new("http.route", route.to_owned())));
    let code = status.map(|status| i64::from(status.as_u16()));
    span.set_attributes(code.map(|code| KeyValue::new("http.response.status_code", code)));
}

fn to_remote(trace: &Trace) -> Option<SpanContext> {
    Some(SpanContext::new(
        TraceId::from_hex(trace.trace_id()).ok()?,
        SpanId::from_hex(trace.span_id()).ok()?,
        TraceFlags::new(u8::from_str_radix(trace.flags(), 16).ok()?),
        true,
        trace.state.parse().unwrap_or_default(),
    ))
}

fn from_context(context: &Context) -> Option<Trace> {
    let span = context.span();
    let ids = span.span_context();
    let parent = format!("00-{}-{}-{:02x}", ids.trace_id(), ids.span_id(), ids.trace_flags());
    let mut trace = Trace::parse(parent.as_bytes())?;
    trace.state = ids.trace_state().header();
    Some(trace)
}
