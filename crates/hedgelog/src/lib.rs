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

mod config;
mod init;
mod macros;
pub mod test;

pub use config::Config;
#[cfg(feature = "console")]
pub use hedgelog_console::console;
pub use hedgelog_core::{
    Color, Enricher, ErrorChain, Filter, Format, Key, Kind, Level, Limits, Link, List, Map,
    ParseError, Record, Sink, Style, Timestamp, Value, json,
};
pub use hedgelog_layer::{
    Builder, Disabled, Error, ErrorKind, Guard, Handle, Layer, Output, Paused, Scope, SpanExt,
    Stats, Throttle, scope,
};
pub use init::{from_env, init, try_init};

/// Ready-made enrichers.
pub mod enrich {
    pub use hedgelog_enrich::*;
}

/// Timers, counters, groups, tables, boxes, assertions and prompts.
#[cfg(feature = "console")]
pub mod console {
    pub use hedgelog_console::*;
}

/// Directives and conditions that choose records.
pub mod filter {
    pub use hedgelog_filter::*;
}

/// Formats for machines and for people.
pub mod format {
    pub use hedgelog_core::{ColorDepth, Surface};
    pub use hedgelog_format::*;
}

/// Taking secrets out, in a pipeline, round any other layer, or from any text.
pub mod mask {
    pub use hedgelog_mask::*;
}

/// Sinks that send to aggregators, each behind the feature of its name.
#[cfg(any(
    feature = "elasticsearch",
    feature = "http",
    feature = "loki",
    feature = "otlp",
    feature = "syslog"
))]
pub mod ship {
    pub use hedgelog_ship::*;
}

/// Consoles, files, background writers and batches.
pub mod sink {
    pub use hedgelog_core::{Destination, Flush};
    pub use hedgelog_sink::*;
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

    pub use crate::macros::Tags;
}
