//! What a receiver said to one request.

use std::fmt;
use std::time::Duration;

use hedgelog_core::platform::system_time;
use http::{HeaderMap, StatusCode, header};

use super::credentials::Credentials;

/// No more of an answer is read.
pub(super) const ANSWER_BYTES: usize = 4 << 20;

/// It displays as the status and the start of the body.
pub(crate) struct Answer<'c> {
    /// For gRPC, the HTTP status that calls for the same handling.
    pub(crate) status: u16,
    pub(super) grpc_status: Option<&'static str>,
    pub(crate) retry_after: Option<Duration>,
    /// As much as arrived in time.
    pub(crate) body: Vec<u8>,
    /// Whether the connection failed before the end of the body.
    pub(crate) is_broken_off: bool,
    credentials: &'c Credentials,
}

impl<'c> Answer<'c> {
    /// An answer with no body yet.
    pub(super) fn new(status: StatusCode, head: &HeaderMap, credentials: &'c Credentials) -> Self {
        let retry_after = head.get(header::RETRY_AFTER).and_then(|v| retry_after(v.to_str().ok()?));
        Self {
            status: status.as_u16(),
            grpc_status: None,
            retry_after,
            body: Vec::new(),
            is_broken_off: false,
            credentials,
        }
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// Whether the request was refused for its size, so that its halves may be taken.
    ///
    /// gRPC has no status for this, and Loki passes on the words of its own gRPC under a 500.
    pub(super) fn is_too_large(&self) -> bool {
        const WORDS: [&str; 3] =
            ["larger than max", "message length too large", "exceeds maximum size"];
        let says_so = || {
            let body = String::from_utf8_lossy(&self.body);
            WORDS.iter().any(|words| body.contains(words))
        };
        self.status == 413 || ((self.status == 500 || self.grpc_status.is_some()) && says_so())
    }

    /// Whether it is a web page, as a dashboard or a login form serves for any path.
    pub(crate) fn is_web_page(&self) -> bool {
        let body = self.body.trim_ascii_start();
        let starts_with = |start: &str| {
            body.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start.as_bytes()))
        };
        starts_with("<!doctype html") || starts_with("<html")
    }

    /// Part of the answer, made fit for a report.
    pub(crate) fn quote(&self, text: &str) -> String {
        self.credentials.quote(text)
    }

    /// The status, what to do about it, and `detail` from the answer.
    pub(crate) fn explain(&self, detail: &str) -> String {
        let reason = StatusCode::from_u16(self.status).ok().and_then(|s| s.canonical_reason());
        let status = match (self.grpc_status, reason) {
            (Some(name), _) => format!("gRPC {name}"),
            (None, Some(reason)) => format!("HTTP {} {reason}", self.status),
            (None, None) => format!("HTTP {}", self.status),
        };
        let advice = match self.status {
            _ if self.is_too_large() => " (for one record alone)",
            200..300 if self.is_web_page() => " (the answer is a web page; check the URL)",
            300..400 => " (redirects are not followed)",
            404 | 405 => " (the URL must be the full address)",
            _ => "",
        };
        let detail = self.quote(detail);
        format!("{status}{advice}{}{detail}", if detail.is_empty() { "" } else { ": " })
    }
}

impl fmt::Display for Answer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.explain(&String::from_utf8_lossy(&self.body)))
    }
}

/// Reads seconds or a date.
fn retry_after(text: &str) -> Option<Duration> {
    let text = text.trim();
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let date = || httpdate::parse_http_date(text).ok()?.duration_since(system_time()).ok();
    seconds.or_else(date)
}
