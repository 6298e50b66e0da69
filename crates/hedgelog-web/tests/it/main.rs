//! `RequestLog` and `Admin`, with real axum, hyper and tonic.

mod admin;
mod bodies;
mod grpc;
mod ids;
#[cfg(feature = "opentelemetry")]
mod opentelemetry;
mod records;
mod stacking;
mod support;
