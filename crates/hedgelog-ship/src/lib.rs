//! Outputs that ship records to aggregators, each behind the feature of its name.
//!
//! | Sink | Feature | Receiver |
//! |---|---|---|
//! | `Otlp` | `otlp` | An OpenTelemetry collector, over HTTP, or over gRPC with the feature `grpc` |
//! | `Loki` | `loki` | Grafana Loki |
//! | `Elasticsearch` | `elasticsearch` | The bulk API |
//! | `Http` | `http` | Datadog, Splunk, or any intake of JSON |
//! | `Syslog` | `syslog` | RFC 5424 over TCP, TLS or UDP, or this machine's daemon |
//! | `Journald` | `journald` | systemd's journal |
//!
//! Each but the last takes a URL, or an `Endpoint` with the settings that they share. A sink sends
//! batches from a thread of its own, with no async runtime, and retries by its protocol's rules. What
//! it cannot deliver is counted and reported.
//!
//! ```
//! # #[cfg(feature = "loki")] {
//! use hedgelog_ship::{Endpoint, Loki};
//!
//! let endpoint = Endpoint::new("http://127.0.0.1:3100/loki/api/v1/push").gzip(true);
//! let sink = Loki::new(endpoint).label("service_name", "shop"); // for `Output::new`
//! # }
//! ```

#![cfg(any(feature = "_net", feature = "journald"))]
// Each shared helper serves some of the destinations. A build with all of them finds the unused.
#![cfg_attr(
    not(all(
        feature = "elasticsearch",
        feature = "grpc",
        feature = "http",
        feature = "journald",
        feature = "loki",
        feature = "syslog"
    )),
    allow(dead_code)
)]

#[cfg(feature = "_net")]
mod address;
#[cfg(feature = "_client")]
mod client;
#[cfg(feature = "elasticsearch")]
mod elasticsearch;
#[cfg(feature = "_net")]
mod endpoint;
#[cfg(feature = "http")]
mod http;
#[cfg(feature = "journald")]
mod journald;
#[cfg(feature = "loki")]
mod loki;
#[cfg(feature = "_client")]
mod loki_rules;
#[cfg(feature = "otlp")]
mod otlp;
#[cfg(feature = "otlp")]
mod protobuf;
mod running;
#[cfg(feature = "syslog")]
mod syslog;
mod text;
#[cfg(feature = "_net")]
#[cfg_attr(all(target_arch = "wasm32", target_os = "unknown"), path = "tls/browser.rs")]
mod tls;

#[cfg(all(
    target_arch = "wasm32",
    target_os = "unknown",
    any(feature = "grpc", feature = "syslog")
))]
compile_error!("the features `grpc` and `syslog` need sockets, which a browser does not have");

use std::io;

#[cfg(feature = "elasticsearch")]
pub use elasticsearch::Elasticsearch;
#[cfg(feature = "_net")]
pub use endpoint::Endpoint;
#[cfg(feature = "http")]
pub use http::{Http, HttpBody};
#[cfg(feature = "journald")]
pub use journald::Journald;
#[cfg(feature = "loki")]
pub use loki::Loki;
#[cfg(feature = "otlp")]
pub use otlp::{Otlp, OtlpEncoding};
#[cfg(feature = "syslog")]
pub use syslog::Syslog;

/// Checks that open nothing, for the config file. Not part of the public API.
#[cfg(feature = "_net")]
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "syslog")]
    pub use crate::syslog::{check_url as check_syslog_url, facility_number};

    /// Whether `url` is a full address with one of `schemes`.
    pub fn check_url(url: &str, schemes: &[&'static str]) -> std::io::Result<()> {
        let any_port: Vec<_> = schemes.iter().map(|&scheme| (scheme, 1)).collect();
        crate::address::Address::parse(url, &any_port).map(drop)
    }
}

/// The error for a bad setting.
fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, problem.into())
}

/// A variable of the environment, trimmed. An empty one is not set.
fn variable(name: &str) -> Option<String> {
    let value = hedgelog_core::platform::variable(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}
