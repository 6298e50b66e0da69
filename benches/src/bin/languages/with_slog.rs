//! The workloads for slog with slog-json. A child logger stands for a span.

use std::net::Ipv4Addr;
use std::sync::Mutex;

use hedgelog_benches::loggers::Discard;
use hedgelog_benches::workloads::{IDS, METHODS, PATHS, REGIONS, TEXTS, USERS, pick};
use slog::{Drain, Logger, info, o};

pub(crate) const ALL: [fn(&Logger, u64); 5] = [message, fields, context, request, long];

pub(crate) fn logger() -> Logger {
    // The buffer makes one write of each line, as the others do.
    let lines = std::io::BufWriter::new(Discard);
    let json = slog_json::Json::new(lines).set_flush(true).add_default_keys().build();
    Logger::root(Mutex::new(json).fuse(), o!("target" => module_path!()))
}

fn message(log: &Logger, times: u64) {
    for _ in 0..times {
        info!(log, "the order was stored and the customer was told");
    }
}

fn fields(log: &Logger, times: u64) {
    for i in 0..times {
        info!(log, "request handled"; "order_id" => 48_213 + i, "status" => 200 + i % 5,
            "delta" => 50 - (i % 100) as i64, "elapsed_ms" => (i % 4_000) as f64 / 16.0,
            "cached" => i % 3 == 0, "method" => pick(&METHODS, i), "path" => pick(&PATHS, i),
            "user" => pick(&USERS, i), "region" => pick(&REGIONS, i),
            "peer" => %Ipv4Addr::from(0x0a00_0000 + (i % 60_000) as u32));
    }
}

fn context(log: &Logger, times: u64) {
    let log = log.new(o!("connection_id" => 9_041, "region" => REGIONS[0], "tls" => true,
        "protocol" => "h2", "port" => 8_443, "span" => "request", "request_id" => IDS[0],
        "method" => METHODS[1], "path" => PATHS[1], "user" => USERS[1], "attempt" => 1));
    for i in 0..times {
        info!(log, "query finished"; "rows" => i % 1_000, "table" => pick(&PATHS, i),
            "cached" => i % 3 == 0);
    }
}

fn request(log: &Logger, times: u64) {
    for i in 0..times {
        let log = log.new(o!("span" => "request", "request_id" => pick(&IDS, i),
            "method" => pick(&METHODS, i), "path" => pick(&PATHS, i), "user" => pick(&USERS, i)));
        info!(log, "request started");
        info!(log, "query finished"; "rows" => i % 1_000, "cached" => i % 3 == 0);
        info!(log, "response sent"; "bytes" => 512 + i % 9_000, "status" => 200 + i % 5);
    }
}

fn long(log: &Logger, times: u64) {
    for i in 0..times {
        info!(log, ""; "body" => &TEXTS[i as usize % TEXTS.len()]);
    }
}
