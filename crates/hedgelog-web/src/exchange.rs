//! One request, from its arrival to its last record.

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::OriginalUri;
use hedgelog_core::{Level, Record};
use hedgelog_layer::{Handle, SpanExt};
use http::header::CONTENT_LENGTH;
use http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode, Uri};
use http_body::Body;
use tracing::Span;
use tracing::field::Empty;

use crate::context::RequestContext;
use crate::outcome::{self, Ending, GrpcStatus};
use crate::settings::{LoggedHeader, Settings};
use crate::trace::Trace;
use crate::{TARGET, request_id};

/// A request in flight. It writes its last record once: when told how it ended, or else on drop.
pub(crate) struct Exchange {
    pub(crate) span: Span,
    /// Boxed, because the future and the body that carry it are moved many times.
    state: Box<State>,
}

/// What is known of a request so far.
pub(crate) struct State {
    settings: Arc<Settings>,
    context: RequestContext,
    start: Instant,
    method: Method,
    uri: Uri,
    status: Option<StatusCode>,
    grpc: Option<GrpcStatus>,
    /// The bytes of the body that the server has taken; `None` until it asks for some.
    sent: Option<u64>,
    /// The length that the response promises.
    length: Option<u64>,
    /// Set while the application's code runs, so it stays set if that panics.
    is_running: bool,
    has_ended: bool,
}

impl Exchange {
    /// Opens the request's span, and gives the request its id and its context.
    pub(crate) fn begin<B>(settings: Arc<Settings>, request: &mut Request<B>) -> Self {
        let start = Instant::now();
        let id = request_id::settle(request.headers_mut(), start);
        let (span, trace) = open_span(&id, Trace::from_headers(request.headers()), settings.hold);
        let context = RequestContext::new(&span, id, trace);
        context.note_route(request.extensions());
        add_headers(&context, &settings.request_headers, request.headers());
        request.extensions_mut().insert(context.clone());
        // A nested router sees its URIs without their prefix.
        let uri = request.extensions().get::<OriginalUri>().map_or(request.uri(), |uri| &uri.0);
        let state = Box::new(State {
            settings,
            context,
            start,
            method: request.method().clone(),
            uri: uri.clone(),
            status: None,
            grpc: None,
            sent: None,
            length: None,
            is_running: false,
            has_ended: false,
        });
        Self { span, state }
    }

    /// Runs the application's `work` in the span, and then `review`, which may say from its result
    /// how the request ended.
    pub(crate) fn run<T>(
        &mut self,
        work: impl FnOnce() -> T,
        review: impl for<'a> FnOnce(&mut State, &'a mut T) -> Option<Ending<'a>>,
    ) -> T {
        let _entered = self.span.enter();
        self.state.is_running = true;
        let mut result = work();
        self.state.is_running = false;
        if let Some(ending) = review(&mut self.state, &mut result) {
            self.state.end(&self.span, ending);
        }
        result
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.state.has_ended
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        if !self.has_ended() {
            let ending = self.state.ending_on_drop();
            self.span.in_scope(|| self.state.end(&self.span, ending));
        }
    }
}

impl State {
    /// Notes the response's head and gives it the id. Returns whether a body is yet to be sent.
    pub(crate) fn respond<B: Body>(&mut self, response: &mut Response<B>) -> bool {
        request_id::set(response.headers_mut(), self.context.id_header());
        let (status, headers, body) = (response.status(), response.headers(), response.body());
        add_headers(&self.context, &self.settings.response_headers, headers);
        self.status = Some(status);
        self.grpc = GrpcStatus::from_headers(headers);
        let is_bodiless = body.is_end_stream()
            || self.method == Method::HEAD
            || (self.method == Method::CONNECT && status.is_success())
            || status.is_informational()
            || matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
        if !is_bodiless {
            let declared = || headers.get(CONTENT_LENGTH)?.to_str().ok()?.parse().ok();
            self.length = body.size_hint().exact().or_else(declared);
        }
        !is_bodiless
    }

    /// Notes that the server has asked for the body, and got `bytes` more.
    pub(crate) fn note_sent(&mut self, bytes: usize) {
        self.sent = Some(self.sent.unwrap_or(0).saturating_add(bytes as u64));
    }

    pub(crate) fn note_trailers(&mut self, trailers: &HeaderMap) {
        self.grpc = GrpcStatus::from_headers(trailers).or(self.grpc.take());
    }

    fn ending_on_drop(&self) -> Ending<'static> {
        if self.is_running || std::thread::panicking() {
            return Ending::Panicked;
        }
        match (self.length, self.sent) {
            // hyper stops reading at the promised length, without waiting for the body's end.
            (Some(length), Some(sent)) if sent >= length => Ending::Completed,
            // Nobody wanted the body: an outer layer has replaced it, or a test only reads the head.
            (Some(_), None) => Ending::Completed,
            _ => Ending::Cancelled,
        }
    }

    /// Writes the last record, unless it is left out. `span` is the current one.
    fn end(&mut self, span: &Span, ending: Ending<'_>) {
        self.has_ended = true;
        let duration = self.start.elapsed();
        let fields = self.context.end();
        #[cfg(feature = "opentelemetry")]
        if crate::otel::has_run() {
            crate::otel::describe(span, &self.method, self.context.route(), self.status);
        }

        let is_slow = self.settings.slow.is_some_and(|limit| duration > limit);
        let grpc = self.grpc.as_ref();
        let others = [
            self.status.map(outcome::level_of),
            grpc.map(|grpc| grpc.level),
            is_slow.then_some(Level::WARN),
        ];
        let level = others.into_iter().flatten().fold(ending.level(), Level::max);
        let sampler = self.settings.sampler.as_ref().filter(|_| level == Level::INFO);
        if level == Level::INFO && self.settings.skips(self.uri.path(), self.context.route())
            || sampler.is_some_and(|sampler| !sampler.keeps_next())
        {
            return;
        }

        // An error writes the held records by itself. A request that was dropped before its answer
        // has failed too, but to leave a stream is an ordinary way to end it.
        let commits = level == Level::WARN && (is_slow || self.status.is_none());
        if commits {
            span.commit();
        }
        // Attached fields reach hedgelog's layers only, and so are always masked.
        for (key, value) in fields.iter().flat_map(Record::fields) {
            span.attach(&key, value);
        }
        if let Some(query) = self.uri.query().filter(|_| self.settings.logs_query) {
            span.attach("url.query", query_masked_as_url(query).as_deref().unwrap_or(query));
        }
        let sample_rate = sampler.map(|sampler| sampler.one_in);
        let summary = Summary { state: self, span, ending, level, duration, is_slow, sample_rate };
        match (ending, grpc.and_then(|grpc| grpc.message.as_deref())) {
            (Ending::Failed(failure), _) => outcome::as_error(failure, |it| summary.log(Some(it))),
            (_, message) => summary.log(message.map(|message| message as _)),
        }
        // At the level `error`, the last record has been held as well.
        if commits {
            span.commit();
        }
    }
}

/// The request's last record.
struct Summary<'a> {
    state: &'a State,
    span: &'a Span,
    ending: Ending<'a>,
    level: Level,
    duration: Duration,
    is_slow: bool,
    sample_rate: Option<u32>,
}

impl Summary<'_> {
    fn log(&self, error: Option<&(dyn Error + 'static)>) {
        let State { context, method, uri, status, grpc, sent, .. } = self.state;
        let message = match self.ending {
            Ending::Panicked => "request panicked",
            Ending::Cancelled => "request cancelled",
            _ if self.level == Level::ERROR => "request failed",
            _ => "request completed",
        };
        // Where the span is disabled, there is nothing to inherit the ids from.
        let ids = self.span.is_disabled().then_some(context);
        // The level of a call site is a constant.
        macro_rules! log_at {
            ($level:ident) => {
                tracing::event!(
                    target: TARGET,
                    tracing::Level::$level,
                    message,
                    http.request.method = method.as_str(),
                    url.path = uri.path(),
                    http.route = context.route(),
                    http.response.status_code = status.map(|status| status.as_u16()),
                    rpc.response.status_code = grpc.as_ref().map(|grpc| grpc.name),
                    http.response.body.size = sent,
                    duration_ms = self.duration.as_micros() as u64 as f64 / 1e3,
                    slow = self.is_slow.then_some(true),
                    sample_rate = self.sample_rate,
                    "error.type" = self.ending.error_type(),
                    error,
                    request_id = ids.map(RequestContext::request_id),
                    trace_id = ids.and_then(RequestContext::trace_id),
                    span_id = ids.and_then(RequestContext::span_id),
                )
            };
        }
        match self.level {
            Level::ERROR => log_at!(ERROR),
            Level::WARN => log_at!(WARN),
            _ => log_at!(INFO),
        }
    }
}

/// The request's span, and its place in a trace: OpenTelemetry's, or else the caller's.
fn open_span(id: &HeaderValue, caller: Option<Trace>, hold: Level) -> (Span, Option<Trace>) {
    // Fields cost least when a span is opened with them, but OpenTelemetry's ids come later.
    let known = caller.as_ref();
    #[cfg(feature = "opentelemetry")]
    let known = known.filter(|_| !crate::otel::has_run());
    let span = tracing::info_span!(
        target: TARGET,
        "request",
        request_id = request_id::as_str(id),
        trace_id = known.map(Trace::trace_id),
        span_id = known.map(Trace::span_id),
        trace_flags = known.map(Trace::flags),
        log.hold = (hold == Level::DEBUG).then_some(true),
        otel.kind = Empty,
    );
    if !matches!(hold, Level::DEBUG | Level::OFF) {
        span.hold(hold);
    }
    #[cfg(feature = "opentelemetry")]
    if let Some(trace) = crate::otel::join(&span, caller.as_ref())
        .or_else(|| caller.clone().filter(|_| known.is_none()))
    {
        let (trace_id, span_id, flags) = (trace.trace_id(), trace.span_id(), trace.flags());
        tracing::record_all!(span, trace_id = trace_id, span_id = span_id, trace_flags = flags);
        return (span, Some(trace));
    }
    (span, caller)
}

/// A name such as `key` is secret only after a `?` or `&`, and the first parameter has lost its `?`.
/// `None` if that makes no difference, so that the pipeline masks the query and applies its policy.
fn query_masked_as_url(query: &str) -> Option<String> {
    let (masker, marked) = (Handle::current()?.masker(), format!("?{query}"));
    let masked = masker.mask(&marked);
    masked.strip_prefix('?').filter(|&masked| masked != masker.mask(query)).map(str::to_owned)
}

/// Values are not cut here: a secret that is cut before it is masked would not be recognised.
fn add_headers(context: &RequestContext, wanted: &[LoggedHeader], headers: &HeaderMap) {
    let text = |value: &HeaderValue| match value.is_sensitive() {
        true => "[REDACTED]".to_owned(),
        false => String::from_utf8_lossy(value.as_bytes()).into_owned(),
    };
    for header in wanted {
        let values: Vec<String> = headers.get_all(&header.name).iter().map(text).collect();
        if !values.is_empty() {
            context.add_field(&header.field, values.join(", "));
        }
    }
}
