//! How a request ended, and how severe that is.

use std::any::Any;
use std::error::Error;
use std::fmt::Display;

use hedgelog_core::Level;
use http::{HeaderMap, HeaderName, StatusCode};
use percent_encoding::percent_decode;

const GRPC_STATUS: HeaderName = HeaderName::from_static("grpc-status");
const GRPC_MESSAGE: HeaderName = HeaderName::from_static("grpc-message");

/// gRPC's codes by number. The errors are those that OpenTelemetry blames on the server.
const GRPC_CODES: [(&str, Level); 17] = [
    ("OK", Level::INFO),
    ("CANCELLED", Level::WARN),
    ("UNKNOWN", Level::ERROR),
    ("INVALID_ARGUMENT", Level::WARN),
    ("DEADLINE_EXCEEDED", Level::ERROR),
    ("NOT_FOUND", Level::WARN),
    ("ALREADY_EXISTS", Level::WARN),
    ("PERMISSION_DENIED", Level::WARN),
    ("RESOURCE_EXHAUSTED", Level::WARN),
    ("FAILED_PRECONDITION", Level::WARN),
    ("ABORTED", Level::WARN),
    ("OUT_OF_RANGE", Level::WARN),
    ("UNIMPLEMENTED", Level::ERROR),
    ("INTERNAL", Level::ERROR),
    ("UNAVAILABLE", Level::ERROR),
    ("DATA_LOSS", Level::ERROR),
    ("UNAUTHENTICATED", Level::WARN),
];
const GRPC_UNKNOWN: usize = 2;

type BoxError = Box<dyn Error + Send + Sync>;

#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    /// The server has the whole response.
    Completed,
    /// The service or the response's body returned an error.
    Failed(&'a dyn Failure),
    /// The request was dropped: its client hung up, or an outer layer gave up on it.
    Cancelled,
    Panicked,
}

impl Ending<'_> {
    pub(crate) fn level(self) -> Level {
        match self {
            Self::Completed => Level::INFO,
            Self::Cancelled => Level::WARN,
            Self::Failed(_) | Self::Panicked => Level::ERROR,
        }
    }

    pub(crate) fn error_type(self) -> Option<&'static str> {
        match self {
            Self::Completed => None,
            Self::Failed(_) => Some("error"),
            Self::Cancelled => Some("cancelled"),
            Self::Panicked => Some("panic"),
        }
    }
}

/// The error of a service or a body. tower's `BoxError` is no `Error`, so `Display` is all that
/// can be asked of one.
pub(crate) trait Failure: Any + Display {}

impl<T: Any + Display> Failure for T {}

/// Calls `log` with `failure` as an error, which has its causes if its type is a usual one.
pub(crate) fn as_error(failure: &dyn Failure, log: impl FnOnce(&(dyn Error + 'static))) {
    let any: &dyn Any = failure;
    if let Some(error) = any.downcast_ref::<BoxError>() {
        log(&**error);
    } else if let Some(error) = any.downcast_ref::<axum::Error>() {
        // It displays as its source does.
        log(error.source().unwrap_or(error));
    } else if let Some(error) = any.downcast_ref::<std::io::Error>() {
        log(error);
    } else {
        log(&*BoxError::from(failure.to_string()));
    }
}

pub(crate) fn level_of(status: StatusCode) -> Level {
    match status.as_u16() {
        ..400 => Level::INFO,
        400..500 => Level::WARN,
        500.. => Level::ERROR,
    }
}

pub(crate) struct GrpcStatus {
    pub(crate) name: &'static str,
    pub(crate) level: Level,
    pub(crate) message: Option<BoxError>,
}

impl GrpcStatus {
    /// Reads the trailers, or the headers of an answer that has no message.
    pub(crate) fn from_headers(headers: &HeaderMap) -> Option<Self> {
        let code = headers.get(GRPC_STATUS)?.to_str().ok().and_then(|code| code.parse().ok());
        let known = code.and_then(|code: usize| GRPC_CODES.get(code));
        let &(name, level) = known.unwrap_or(&GRPC_CODES[GRPC_UNKNOWN]);
        let message = headers.get(GRPC_MESSAGE).filter(|it| level > Level::INFO && !it.is_empty());
        let message = message.map(|it| percent_decode(it.as_bytes()).decode_utf8_lossy().into());
        Some(Self { name, level, message })
    }
}
