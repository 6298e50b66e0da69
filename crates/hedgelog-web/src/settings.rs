//! What the user chose for a `RequestLog`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hedgelog_core::Level;
use http::HeaderName;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) hold: Level,
    pub(crate) slow: Option<Duration>,
    pub(crate) skipped: Vec<String>,
    pub(crate) sampler: Option<Arc<Sampler>>,
    pub(crate) logs_query: bool,
    pub(crate) request_headers: Vec<LoggedHeader>,
    pub(crate) response_headers: Vec<LoggedHeader>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            hold: Level::DEBUG,
            slow: None,
            skipped: Vec::new(),
            sampler: None,
            logs_query: false,
            request_headers: Vec::new(),
            response_headers: Vec::new(),
        }
    }
}

impl Settings {
    pub(crate) fn skips(&self, path: &str, route: Option<&str>) -> bool {
        self.skipped.iter().any(|pattern| match pattern.strip_suffix('*') {
            Some(prefix) => path.starts_with(prefix),
            None => path == pattern || route == Some(pattern),
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct LoggedHeader {
    pub(crate) name: HeaderName,
    pub(crate) field: String,
}

impl LoggedHeader {
    /// `side` is `request` or `response`.
    pub(crate) fn new(side: &str, name: HeaderName) -> Self {
        Self { field: format!("http.{side}.header.{name}"), name }
    }
}

/// Keeps the first of every `one_in` successes.
#[derive(Debug)]
pub(crate) struct Sampler {
    pub(crate) one_in: u32,
    seen: AtomicU64,
}

impl Sampler {
    pub(crate) fn new(one_in: u32) -> Self {
        Self { one_in, seen: AtomicU64::new(0) }
    }

    pub(crate) fn keeps_next(&self) -> bool {
        self.seen.fetch_add(1, Ordering::Relaxed).is_multiple_of(self.one_in.into())
    }
}
