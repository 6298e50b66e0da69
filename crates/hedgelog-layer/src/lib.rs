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

mod builder;
mod error;
mod exit;
mod handle;
mod interest;
mod layer;
mod levels;
mod local;
mod output;
mod panic;
mod pipeline;
mod port;
mod report;
mod scope;
mod settings;
mod spans;
mod stats;
mod subscriber;
mod throttle;

pub use builder::Builder;
pub use error::{Error, ErrorKind};
pub use handle::{Guard, Handle, Paused};
pub use layer::Layer;
pub use output::Output;
pub use scope::{Disabled, Scope, scope};
pub use spans::SpanExt;
pub use stats::Stats;
pub use throttle::Throttle;

/// What hedgelog's own crates and macros share. Not part of the public API.
#[doc(hidden)]
pub mod internal {
    pub use crate::interest::{PROBE, is_wanted};
    pub use crate::subscriber::refresh_interest;
}
