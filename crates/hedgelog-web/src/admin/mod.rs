//! A service that shows and sets the level.

mod level;

use std::convert::Infallible;
use std::fmt;
use std::future::{Ready, ready};
use std::sync::Arc;
use std::task::{Context, Poll};

use hedgelog_layer::Handle;
use http::header::{ALLOW, AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode};
use serde_json::{Value, json};
use subtle::ConstantTimeEq;
use tower_service::Service;

use self::level::{Change, Switch};

/// A tower service that shows the level and the counters as JSON, and sets the level.
///
/// It listens nowhere: mount it at a path of your choice. It changes nothing unless it has a
/// [`token`](Self::token) or a [check](Self::authorize), which then guards reading too.
///
/// | Request | Effect |
/// |---|---|
/// | `GET` | Shows the level and the counters |
/// | `PUT ?level=info,db=debug` | Sets the level |
/// | `PUT ?level=debug&seconds=600` | Sets it, and then brings back the one before |
///
/// ```
/// use hedgelog_web::Admin;
///
/// let token = std::env::var("LOG_ADMIN_TOKEN").unwrap_or_default();
/// let app: axum::Router = axum::Router::new().route_service("/log", Admin::new().token(token));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Admin {
    handle: Option<Handle>,
    guard: Option<Guard>,
    switch: Switch,
}

#[derive(Clone)]
enum Guard {
    Token(Arc<str>),
    Check(Arc<dyn Fn(&Parts) -> bool + Send + Sync>),
}

/// A status, and the reason that is sent with it.
type Refusal = (StatusCode, String);

impl Admin {
    /// A service that only reads, from the pipeline of the subscriber that it runs under.
    pub fn new() -> Self {
        Self::default()
    }

    /// Serves this pipeline instead.
    pub fn handle(self, handle: Handle) -> Self {
        Self { handle: Some(handle), switch: Switch::default(), ..self }
    }

    /// Admits only requests with `Authorization: Bearer TOKEN`. A blank token admits none. It
    /// replaces an earlier token or check.
    pub fn token(self, token: impl AsRef<str>) -> Self {
        Self { guard: Some(Guard::Token(token.as_ref().trim().into())), ..self }
    }

    /// Admits only the requests that `check` accepts. It replaces an earlier token or check.
    pub fn authorize(self, check: impl Fn(&Parts) -> bool + Send + Sync + 'static) -> Self {
        Self { guard: Some(Guard::Check(Arc::new(check))), ..self }
    }

    fn answer(&self, request: &Parts) -> Result<Value, Refusal> {
        let refuse = |status, reason: &str| Err((status, reason.to_owned()));
        let changes = request.method == Method::PUT;
        match &self.guard {
            Some(Guard::Token(token)) if !has_token(request, token) => {
                return refuse(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong");
            }
            Some(Guard::Check(check)) if !check(request) => {
                return refuse(StatusCode::FORBIDDEN, "the request is not authorized");
            }
            None if changes => {
                return refuse(StatusCode::FORBIDDEN, "read-only: no token or check is set up");
            }
            _ if !changes && !matches!(request.method, Method::GET | Method::HEAD) => {
                return refuse(StatusCode::METHOD_NOT_ALLOWED, "use GET or PUT");
            }
            _ => {}
        }
        let Some(handle) = self.handle.clone().or_else(Handle::current) else {
            return refuse(StatusCode::SERVICE_UNAVAILABLE, "hedgelog is not set up");
        };
        if changes {
            let change = Change::from_query(request.uri.query().unwrap_or_default())
                .map_err(|reason| (StatusCode::BAD_REQUEST, reason))?;
            self.switch
                .apply(&handle, &change)
                .map_err(|error| (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))?;
        }
        let stats = handle.stats();
        let restores = self.switch.pending(&handle).map(
            |(level, left)| json!({"level": level, "in_seconds": left.as_secs_f64().ceil() as u64}),
        );
        Ok(json!({
            "level": handle.level(),
            "restores": restores,
            "stats": {
                "written": stats.written(),
                "dropped": stats.dropped(),
                "failed": stats.failed(),
                "masked": stats.masked(),
                "suppressed": stats.suppressed(),
            },
        }))
    }
}

/// The time that the comparison takes does not tell how much of a guess was right.
fn has_token(request: &Parts, token: &str) -> bool {
    let header = request.headers.get(AUTHORIZATION).map_or(&[][..], HeaderValue::as_bytes);
    header.split_at_checked("bearer ".len()).is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case(b"bearer ")
            && !token.is_empty()
            && given.trim_ascii().ct_eq(token.as_bytes()).into()
    })
}

impl<B> Service<Request<B>> for Admin {
    type Response = Response<String>;
    type Error = Infallible;
    type Future = Ready<Result<Response<String>, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let (status, body) = match self.answer(&request.into_parts().0) {
            Ok(body) => (StatusCode::OK, body),
            Err((status, reason)) => (status, json!({"error": reason})),
        };
        let mut response = Response::new(format!("{body}\n"));
        *response.status_mut() = status;
        let required = match status {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Bearer")),
            StatusCode::METHOD_NOT_ALLOWED => Some((ALLOW, "GET, HEAD, PUT")),
            _ => None,
        };
        let always = [(CONTENT_TYPE, "application/json"), (CACHE_CONTROL, "no-store")];
        for (name, value) in always.into_iter().chain(required) {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        ready(Ok(response))
    }
}

impl fmt::Debug for Admin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Admin").field("is_guarded", &self.guard.is_some()).finish_non_exhaustive()
    }
}
