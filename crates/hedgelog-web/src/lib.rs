//! Request logging for axum, hyper and tonic.
//!
//! Applications depend on the `hedgelog` crate, whose feature `web` re-exports this one as
//! `hedgelog::web`.
//!
//! ```
//! use axum::{Router, routing::post};
//! use hedgelog_web::{RequestLog, add_field};
//!
//! async fn place_order() {
//!     tracing::debug!("written only if the request fails");
//!     add_field("items", 3);
//! }
//!
//! let app: Router = Router::new().route("/orders", post(place_order)).layer(RequestLog::new());
//! ```

mod admin;
mod context;
mod exchange;
mod layer;
#[cfg(feature = "opentelemetry")]
mod otel;
mod outcome;
mod request_id;
mod response;
mod settings;
mod trace;

pub use admin::Admin;
pub use context::{RequestContext, add_field, outgoing_headers};
pub use layer::{RequestLog, RequestLogService};
pub use response::{ResponseBody, ResponseFuture};

/// The target of the request's span and of this crate's records.
const TARGET: &str = "hedgelog::web";
