//! The destinations, through a real pipeline, against receivers on loopback.

mod credentials;
mod elasticsearch;
mod faults;
mod grpc;
mod http;
mod local;
mod loki;
mod otlp;
mod otlp_limits;
mod process;
mod settings;
mod spool;
mod support;
mod syslog;
mod tls;
