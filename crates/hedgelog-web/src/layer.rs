//! The tower layer and its service.

use std::fmt::Display;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use hedgelog_core::Level;
use http::{HeaderName, Request, Response};
use http_body::Body;
use tower_layer::Layer;
use tower_service::Service;

use crate::context::RequestContext;
use crate::exchange::Exchange;
use crate::response::{ResponseBody, ResponseFuture};
use crate::settings::{LoggedHeader, Sampler, Settings};

/// A tower layer that gives each request an id, and ends it with one record.
///
/// - Every record of the request has `request_id` and, in a trace, `trace_id` and `span_id`. The
///   response has the id in `x-request-id`.
/// - The last record has the method, path, route, status and duration. It is an error for a 5xx, a
///   warning for a 4xx, and else `info`; gRPC's status counts likewise.
/// - Debug records are held, and written only if the request fails or is slow.
///
/// Where a request passes several, the outermost logs it, and the others only tell it the route.
///
/// ```
/// use std::time::Duration;
/// use axum::{Router, http::header::USER_AGENT, routing::get};
/// use hedgelog_web::RequestLog;
///
/// let log = RequestLog::new()
///     .slow_after(Duration::from_secs(1))
///     .skip("/healthz")
///     .request_header(USER_AGENT);
/// let app: Router = Router::new().route("/healthz", get("ok")).layer(log);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RequestLog {
    settings: Arc<Settings>,
}

impl RequestLog {
    /// Logs every request, without its query or headers, and holds its debug records.
    pub fn new() -> Self {
        Self::default()
    }

    /// Holds the records below the threshold down to `level`, instead of `debug`. `Level::OFF`
    /// holds none, and saves the cost of capturing them.
    pub fn hold(self, level: impl Into<Level>) -> Self {
        self.with(|settings| settings.hold = level.into())
    }

    /// A request that takes longer than `limit`, its body included, has its held records written.
    /// Its last record is at least a warning, and has `slow = true`.
    pub fn slow_after(self, limit: Duration) -> Self {
        self.with(|settings| settings.slow = Some(limit))
    }

    /// Leaves out the last record of the successes at this path or axum route. A final `*` stands
    /// for any rest of a path. Warnings and errors are still logged.
    pub fn skip(self, path: impl Into<String>) -> Self {
        self.with(|settings| settings.skipped.push(path.into()))
    }

    /// Writes the last record of one success in `one_in`, with that number as `sample_rate`.
    /// Warnings and errors are all written, and so is everything for 0 or 1.
    pub fn sample_successes(self, one_in: u32) -> Self {
        self.with(|settings| settings.sampler = (one_in > 1).then(|| Sampler::new(one_in).into()))
    }

    /// Adds the query to the last record, masked, as `url.query`.
    pub fn query(self, is_logged: bool) -> Self {
        self.with(|settings| settings.logs_query = is_logged)
    }

    /// Adds a header to the last record, masked, as `http.request.header.NAME`.
    pub fn request_header(self, name: HeaderName) -> Self {
        self.with(|settings| settings.request_headers.push(LoggedHeader::new("request", name)))
    }

    /// Adds a header to the last record, masked, as `http.response.header.NAME`.
    pub fn response_header(self, name: HeaderName) -> Self {
        self.with(|settings| settings.response_headers.push(LoggedHeader::new("response", name)))
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(Arc::make_mut(&mut self.settings));
        self
    }
}

impl<S> Layer<S> for RequestLog {
    type Service = RequestLogService<S>;

    fn layer(&self, inner: S) -> RequestLogService<S> {
        RequestLogService { inner, settings: Arc::clone(&self.settings) }
    }
}

/// A service inside a [`RequestLog`].
#[derive(Clone, Debug)]
pub struct RequestLogService<S> {
    inner: S,
    settings: Arc<Settings>,
}

impl<S, In, Out> Service<Request<In>> for RequestLogService<S>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Display + 'static>,
    Out: Body,
{
    type Response = Response<ResponseBody<Out>>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, mut request: Request<In>) -> ResponseFuture<S::Future> {
        let outer = request.extensions().get::<RequestContext>();
        if let Some(outer) = outer.filter(|outer| !outer.has_ended()) {
            outer.note_route(request.extensions());
            return ResponseFuture::new(self.inner.call(request), None);
        }
        let mut exchange = Exchange::begin(Arc::clone(&self.settings), &mut request);
        let future = exchange.run(|| self.inner.call(request), |_, _| None);
        ResponseFuture::new(future, Some(exchange))
    }
}
