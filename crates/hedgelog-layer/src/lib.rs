//! hedgelog's `tracing` layer: span context, scopes, the pipeline and its [`Handle`].
//!
//! Applications depend on the `hedgelog` crate, which re-exports this one.
//!
//! ```
//! use hedgelog_layer::{Builder, Output};
//! use tracing_subscriber::prelude::*;
//!
//! let (layer, guard) = Builder::new().level("debug").output(Output::stdout()).build()?;
//! tracing_subscriber::registry().with(layer).init();
//! tracing::debug!(port = 8080, "listening");
//! assert_eq!(guard.handle().stats().written(), 1);
//! # Ok::<(), hedgelog_layer::Error>(())
//! ```

// What users hold.
mod control;
mod layer;
mod output;
mod process;
mod scope;
mod span_ext;
mod subscriber;

// The pipeline, and what it is set to.
mod callsites;
mod pipeline;
mod settings;

// Its parts. None of them knows the pipeline.
mod enrichers;
mod filters;
mod hold;
mod levels;
mod masking;
mod outputs;
mod scopes;
mod spans;
mod throttle;

// The base.
mod bridge;
mod error;
mod interest;
mod report;
mod stats;
mod swap;
mod sync;
mod thread;

pub use control::{Builder, Guard, Handle, LevelOverride, Paused};
pub use error::{Error, ErrorKind};
pub use layer::Layer;
pub use output::Output;
pub use scope::{Disabled, Enabled, Scope, scope};
pub use span_ext::SpanExt;
pub use stats::Stats;
pub use throttle::Throttle;

/// What hedgelog's own crates and macros share. Not part of the public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::bridge::install as bridge_log;
    pub use crate::callsites::PROBE;
    pub use crate::interest::refresh as refresh_interest;
    pub use crate::subscriber::{find_in_context, is_wanted};
}
