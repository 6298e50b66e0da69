//! Trace ids from OpenTelemetry, through its public context API alone.

use opentelemetry::Context;
use opentelemetry::trace::TraceContextExt;
use tracing_opentelemetry::get_otel_context;

use crate::trace_ids::{Ids, TraceIds};

impl TraceIds {
    /// Takes the ids from `tracing-opentelemetry` 0.34, or from a context that was attached with
    /// `opentelemetry` 0.33 itself, and adds `trace_flags` as two digits. Needs the feature `opentelemetry`.
    ///
    /// The layer's context activation must be on, as it is by default.
    pub fn opentelemetry() -> Self {
        Self::with_flags(|span, dispatch| {
            // The layer locks the current span while its sampler and processors run, and they may
            // log. Asking it about that span would then deadlock, and the active context has the
            // same answer.
            let other = span.filter(|&span| dispatch.current_span().id() != Some(span));
            match other.and_then(|span| get_otel_context(span, dispatch)) {
                Some(context) => ids(&context),
                None => Context::map_current(ids),
            }
        })
    }
}

fn ids(context: &Context) -> Option<Ids> {
    let span = context.span();
    let ids = span.span_context();
    let trace = u128::from_be_bytes(ids.trace_id().to_bytes());
    let flags = Some(ids.trace_flags().to_u8());
    ids.is_valid().then(|| (trace, u64::from_be_bytes(ids.span_id().to_bytes()), flags))
}
