//! The destinations, through a real pipeline, against receivers on loopback.

mod credentials;
mod elasticsearch;
mod faults;
mod http;
mod loki;
mod otlp;
mod process;
mod settings;
mod support;
mod syslog;
mod tls;
