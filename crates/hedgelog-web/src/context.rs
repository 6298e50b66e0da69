//! What the code inside a request can read of it, and add to it.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use axum::extract::MatchedPath;
use hedgelog_core::{Level, Record};
use hedgelog_layer::internal::find_in_context;
use http::{Extensions, HeaderMap, HeaderValue};
use serde::Serialize;
use tracing::Span;
use tracing_subscriber::Registry;
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use crate::trace::Trace;
use crate::{TARGET, request_id};

/// A span takes 1,024 fields and reports the next, so more than that need not be kept.
const MAX_FIELDS: usize = 1025;

/// The ids of a request, and the way to its last record. Cheap to clone.
///
/// It is in the request's extensions, and [`current`](Self::current) finds it from anywhere inside.
///
/// ```
/// use axum::Extension;
/// use hedgelog_web::RequestContext;
///
/// async fn apologise(Extension(request): Extension<RequestContext>) -> String {
///     format!("Please quote {} when you write to us.", request.request_id())
/// }
/// ```
#[derive(Clone)]
pub struct RequestContext(Arc<Shared>);

struct Shared {
    id: HeaderValue,
    trace: Option<Trace>,
    route: OnceLock<MatchedPath>,
    /// Each record has one field, so that a replaced value is freed. `None` once the request ends.
    fields: Mutex<Option<Vec<Record>>>,
}

impl RequestContext {
    /// The context of the request that `span` stands for.
    pub(crate) fn new(span: &Span, id: HeaderValue, trace: Option<Trace>) -> Self {
        let fields = Mutex::new(Some(Vec::new()));
        let context = Self(Arc::new(Shared { id, trace, route: OnceLock::new(), fields }));
        span.with_subscriber(|(id, dispatch)| {
            let span = dispatch.downcast_ref::<Registry>()?.span(id)?;
            span.extensions_mut().replace(context.clone())
        });
        context
    }

    /// The request whose span this code runs in, at any depth. A spawned task is in it only if it
    /// is given the span, as by `.in_current_span()`.
    pub fn current() -> Option<Self> {
        tracing::dispatcher::get_default(|dispatch| {
            let registry = dispatch.downcast_ref::<Registry>()?;
            // A layer may have locked another span to format the value that is calling this.
            let of = |span: SpanRef<'_, Registry>| {
                let is_ours = span.metadata().target() == TARGET;
                is_ours.then(|| span.extensions().get::<Self>().cloned())?
            };
            let current = registry.span(dispatch.current_span().id()?)?;
            let behind_other_layers = || find_in_context(dispatch, |id| of(registry.span(id)?));
            current.scope().find_map(of).or_else(behind_other_layers)
        })
    }

    /// The `request_id` of its records: at most 128 bytes of visible ASCII.
    pub fn request_id(&self) -> &str {
        request_id::as_str(&self.0.id)
    }

    /// The `trace_id` of its records, as 32 hexadecimal digits, if it is part of a trace.
    pub fn trace_id(&self) -> Option<&str> {
        self.0.trace.as_ref().map(Trace::trace_id)
    }

    /// The `span_id` of its records, as 16 hexadecimal digits: that of its own OpenTelemetry span,
    /// or else the caller's.
    pub fn span_id(&self) -> Option<&str> {
        self.0.trace.as_ref().map(Trace::span_id)
    }

    /// The headers that make an outgoing request part of this one: `x-request-id` and, in a trace,
    /// `traceparent` and `tracestate`.
    pub fn outgoing_headers(&self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        request_id::set(&mut headers, &self.0.id);
        let trace = self.0.trace.as_ref();
        #[cfg(feature = "opentelemetry")]
        let inner = crate::otel::current().filter(|it| Some(it.trace_id()) == self.trace_id());
        #[cfg(feature = "opentelemetry")]
        let trace = inner.as_ref().or(trace);
        if let Some(trace) = trace {
            trace.add_to(&mut headers);
        }
        headers
    }

    /// Adds a field to the request's last record, or replaces one added before. It is masked like
    /// any other, and may be nested. Once that record is written, this does nothing.
    pub fn add_field(&self, key: &str, value: impl Serialize) {
        let mut field = Record::new(Level::INFO, "");
        field.set_serialized(key, &value);
        let mut fields = self.fields();
        let Some(fields) = fields.as_mut() else { return };
        match fields.iter().position(|old| old.get(key).is_some()) {
            Some(index) => fields[index] = field,
            None if fields.len() < MAX_FIELDS => fields.push(field),
            None => {}
        }
    }

    pub(crate) fn id_header(&self) -> &HeaderValue {
        &self.0.id
    }

    /// Keeps the route, if axum has matched one by now.
    pub(crate) fn note_route(&self, extensions: &Extensions) {
        if let Some(route) = extensions.get::<MatchedPath>() {
            self.0.route.get_or_init(|| route.clone());
        }
    }

    pub(crate) fn route(&self) -> Option<&str> {
        self.0.route.get().map(MatchedPath::as_str)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.fields().is_none()
    }

    /// Ends the request, and returns the added fields.
    pub(crate) fn end(&self) -> Vec<Record> {
        self.fields().take().unwrap_or_default()
    }

    fn fields(&self) -> MutexGuard<'_, Option<Vec<Record>>> {
        self.0.fields.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for RequestContext {
    /// Leaves out the added fields, which are not masked yet.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestContext")
            .field("request_id", &self.request_id())
            .field("trace_id", &self.trace_id())
            .finish_non_exhaustive()
    }
}

/// [Adds a field](RequestContext::add_field) to the last record of the
/// [current](RequestContext::current) request. Outside a request it does nothing.
///
/// ```
/// hedgelog_web::add_field("cart", serde_json::json!({"items": 3, "cents": 1250}));
/// ```
pub fn add_field(key: &str, value: impl Serialize) {
    if let Some(request) = RequestContext::current() {
        request.add_field(key, value);
    }
}

/// The [headers](RequestContext::outgoing_headers) that pass on the ids of the
/// [current](RequestContext::current) request. Outside a request there are none.
///
/// ```
/// let mut request = http::Request::new(());
/// request.headers_mut().extend(hedgelog_web::outgoing_headers());
/// ```
pub fn outgoing_headers() -> HeaderMap {
    RequestContext::current().map(|request| request.outgoing_headers()).unwrap_or_default()
}
