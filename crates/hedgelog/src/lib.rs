//! Structured logging on [`tracing`]: readable in a terminal, JSON in production, and with the
//! environment's secrets taken out before anything is formatted.
//!
//! ```
//! let _guard = hedgelog::init();
//!
//! let request = tracing::info_span!("request", request_id = "7f3c", log.scope = "shop");
//! request.in_scope(|| tracing::info!(order_id = 48213, log.kind = "success", "stored"));
//! ```
//!
//! [`init`] takes its settings from the environment. [`builder`] takes them from code, and gives a
//! [`Layer`] that stacks with any others:
//!
//! ```
//! use hedgelog::{Output, format::Json};
//! use tracing_subscriber::prelude::*;
//!
//! let (layer, _guard) = hedgelog::builder()
//!     .level("info,db:pool=debug")
//!     .output(Output::writer(std::io::stdout).format(Json::new()))
//!     .build()?;
//! tracing_subscriber::registry().with(layer).init();
//! # Ok::<(), hedgelog::Error>(())
//! ```
//!
//! # The way of a record
//!
//! An event is captured once into a [`Record`]. It meets the level and the [`Filter`]s, then the
//! [`Enricher`]s, and is then [masked](mask). Each [`Output`] applies its own level and filters, a
//! [`Format`] and a [`Sink`]. A [`Handle`] changes any of this while the program runs.
//!
//! Libraries need only `tracing`: the fields `log.scope`, `log.kind` and `log.tags` set an event's
//! [`Scope`], [`Kind`] and tags. [`info!`] and its siblings are a friendlier way to write them.

#[cfg(feature = "macros")]
mod attribute;
mod config;
mod init;
mod macros;
mod shipping;
pub mod test;
mod variables;

pub use config::Config;
#[cfg(feature = "console")]
pub use hedgelog_console::console;
pub use hedgelog_core::{
    Color, Enricher, ErrorChain, Filter, Format, Key, Kind, Level, Limits, Link, List, Map,
    ParseError, Record, Sink, Style, Timestamp, Value, json,
};
pub use hedgelog_layer::{
    Builder, Disabled, Enabled, Error, ErrorKind, Guard, Handle, Layer, LevelOverride, Output,
    Paused, Scope, SpanExt, Stats, Throttle, scope,
};
/// Runs a function, usually `main`, under [`run`]. Needs the feature `macros`.
///
/// ```
/// #[hedgelog::main]
/// fn main() -> std::io::Result<()> {
///     tracing::info!(directory = %std::env::current_dir()?.display(), "started");
///     Ok(())
/// }
/// ```
///
#[cfg(feature = "macros")]
pub use hedgelog_macros::main;
pub use init::{from_env, init, run, try_init};

/// Ready-made enrichers.
pub mod enrich {
    pub use hedgelog_enrich::{
        Dynamic, Environment, Label, Location, Process, Sequence, SincePrevious, Static, TraceIds,
    };
}

/// Timers, counters, groups, tables, boxes, assertions and prompts.
#[cfg(feature = "console")]
pub mod console {
    #[cfg(feature = "prompts")]
    pub use hedgelog_console::prompt;
    pub use hedgelog_console::{Assert, Console, Styled, Timer, align, strip_colors, width};
}

/// Directives and conditions that choose records.
pub mod filter {
    pub use hedgelog_filter::{
        Condition, Directives, FilterLayer, Subject, field, kind, level, levels, metadata, not,
        predicate, scope, span, tag, target,
    };
}

/// Formats for machines and for people.
pub mod format {
    pub use hedgelog_core::{ColorDepth, Surface};
    pub use hedgelog_format::{
        Builtin, ByScope, Html, Journal, Json, KeyPath, Logfmt, Padding, Pretty, Schema, Template,
        TemplateBuilder, Text, TimeFormat, by_name, conformance,
    };
}

/// Taking secrets out, in a pipeline, round any other layer, or from any text.
pub mod mask {
    pub use hedgelog_mask::{
        Builder, Error, Finding, MaskLayer, MaskWriter, Masker, Placeholder, Policy, Report, Rule,
    };
}

/// Sinks that send to aggregators, each behind the feature of its name.
#[cfg(any(
    feature = "elasticsearch",
    feature = "http",
    feature = "journald",
    feature = "loki",
    feature = "otlp",
    feature = "syslog"
))]
pub mod ship {
    #[cfg(feature = "elasticsearch")]
    pub use hedgelog_ship::Elasticsearch;
    #[cfg(any(
        feature = "elasticsearch",
        feature = "http",
        feature = "loki",
        feature = "otlp",
        feature = "syslog"
    ))]
    pub use hedgelog_ship::Endpoint;
    #[cfg(feature = "journald")]
    pub use hedgelog_ship::Journald;
    #[cfg(feature = "loki")]
    pub use hedgelog_ship::Loki;
    #[cfg(feature = "syslog")]
    pub use hedgelog_ship::Syslog;
    #[cfg(feature = "http")]
    pub use hedgelog_ship::{Http, HttpBody};
    #[cfg(feature = "otlp")]
    pub use hedgelog_ship::{Otlp, OtlpEncoding};
}

/// Consoles, files, background writers and batches.
pub mod sink {
    pub use hedgelog_core::{Destination, Flush};
    #[cfg(feature = "appender")]
    pub use hedgelog_sink::DatedFile;
    pub use hedgelog_sink::{
        Background, Batch, Batcher, Console, Deliver, Entry, File, FileHandle, Overflow, Period,
        Spool, Writer,
    };
    #[cfg(unix)]
    pub use hedgelog_sink::{StdioGuard, capture_stdio};
}

/// Request logging for axum, hyper and tonic: ids, trace context and one record a request.
#[cfg(feature = "web")]
pub mod web {
    pub use hedgelog_web::{
        Admin, RequestContext, RequestLog, RequestLogService, ResponseBody, ResponseFuture,
        add_field, outgoing_headers,
    };
}

/// A [`Builder`] with the default settings. It reads none from the environment, but learns its
/// secrets.
pub fn builder() -> Builder {
    Builder::new()
}

/// What the macros expand to. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use hedgelog_layer::internal::{PROBE, is_wanted};
    pub use {tracing, tracing_core};

    #[cfg(feature = "macros")]
    pub use crate::attribute::{AnyMain, Main, MainResult};
    pub use crate::macros::Tags;
}
