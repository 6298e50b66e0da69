//! The workloads for spdlog-rs. It has no context, so each record names its span's fields itself.

use std::io;
use std::net::Ipv4Addr;

use hedgelog_benches::loggers::Discard;
use hedgelog_benches::workloads::{IDS, METHODS, PATHS, REGIONS, TEXTS, USERS, pick};
use spdlog::formatter::JsonFormatter;
use spdlog::sink::WriteSink;
use spdlog::{Logger, info};

pub(crate) const ALL: [fn(&Logger, u64); 5] = [message, fields, context, request, long];

pub(crate) fn logger() -> io::Result<Logger> {
    let sink = WriteSink::builder().target(Discard).formatter(JsonFormatter::new()).build_arc();
    let logger = sink.and_then(|sink| Logger::builder().name("workloads").sink(sink).build());
    logger.map_err(|error| io::Error::other(error.to_string()))
}

fn message(log: &Logger, times: u64) {
    for _ in 0..times {
        info!(logger: log, "the order was stored and the customer was told");
    }
}

fn fields(log: &Logger, times: u64) {
    for i in 0..times {
        info!(logger: log, "request handled", kv: { order_id = 48_213 + i, status = 200 + i % 5,
            delta = 50 - (i % 100) as i64, elapsed_ms = (i % 4_000) as f64 / 16.0,
            cached = i % 3 == 0, method = pick(&METHODS, i), path = pick(&PATHS, i),
            user = pick(&USERS, i), region = pick(&REGIONS, i),
            peer: = Ipv4Addr::from(0x0a00_0000 + (i % 60_000) as u32) });
    }
}

fn context(log: &Logger, times: u64) {
    for i in 0..times {
        info!(logger: log, "query finished", kv: { rows = i % 1_000, table = pick(&PATHS, i),
            cached = i % 3 == 0, connection_id = 9_041, region = REGIONS[0], tls = true,
            protocol = "h2", port = 8_443, span = "request", request_id = IDS[0],
            method = METHODS[1], path = PATHS[1], user = USERS[1], attempt = 1 });
    }
}

fn request(log: &Logger, times: u64) {
    for i in 0..times {
        let (span, request_id, method) = ("request", pick(&IDS, i), pick(&METHODS, i));
        let (path, user) = (pick(&PATHS, i), pick(&USERS, i));
        info!(logger: log, "request started", kv: { span, request_id, method, path, user });
        info!(logger: log, "query finished", kv: { rows = i % 1_000, cached = i % 3 == 0,
            span, request_id, method, path, user });
        info!(logger: log, "response sent", kv: { bytes = 512 + i % 9_000, status = 200 + i % 5,
            span, request_id, method, path, user });
    }
}

fn long(log: &Logger, times: u64) {
    for i in 0..times {
        info!(logger: log, "", kv: { body = TEXTS[i as usize % TEXTS.len()].as_str() });
    }
}
