//! The workloads. Values change from one event to the next, and none is a secret.

use std::hint::black_box;
use std::net::Ipv4Addr;
use std::sync::LazyLock;

use tracing::field::Empty;
use tracing::{info, info_span};

/// A named operation, and a function that does it a number of times.
#[derive(Clone, Copy, Debug)]
pub struct Workload {
    /// What tables call it.
    pub name: &'static str,
    /// Does the operation this many times.
    pub run: fn(u64),
}

/// The five workloads.
pub const ALL: [Workload; 5] = [
    Workload { name: "message", run: message },
    Workload { name: "fields", run: fields },
    Workload { name: "context", run: context },
    Workload { name: "request", run: request },
    Workload { name: "long", run: long },
];

/// Methods to [`pick`] from.
pub const METHODS: [&str; 4] = ["GET", "POST", "PUT", "DELETE"];
/// Paths to [`pick`] from.
pub const PATHS: [&str; 5] =
    ["/api/orders", "/api/orders/48213/items", "/health", "/api/customers/search", "/login"];
/// Names of users to [`pick`] from.
pub const USERS: [&str; 7] =
    ["ada", "grace.h", "linus", "barbara_l", "ken", "margaret", "dennis.r"];
/// Regions to [`pick`] from.
pub const REGIONS: [&str; 3] = ["eu-west-1", "us-east-2", "ap-southeast-1"];
/// Request ids to [`pick`] from.
pub const IDS: [&str; 4] =
    ["7f3c9a1e5b2d4c68", "0b8e41d7c39fa256", "e5a0c47b918d3f62", "3d96f8b20c7e15a4"];

/// One of `values` by turns, which the compiler cannot foresee.
pub fn pick<'a>(values: &[&'a str], index: u64) -> &'a str {
    black_box(values[index as usize % values.len()])
}

/// A fixed message.
pub fn message(times: u64) {
    for _ in 0..times {
        info!("the order was stored and the customer was told");
    }
}

/// A message and ten mixed fields.
pub fn fields(times: u64) {
    for i in 0..times {
        info!(
            order_id = 48_213 + i,
            status = 200 + i % 5,
            delta = 50 - (i % 100) as i64,
            elapsed_ms = (i % 4_000) as f64 / 16.0,
            cached = i % 3 == 0,
            method = pick(&METHODS, i),
            path = pick(&PATHS, i),
            user = pick(&USERS, i),
            region = pick(&REGIONS, i),
            peer = %Ipv4Addr::from(0x0a00_0000 + (i % 60_000) as u32),
            "request handled"
        );
    }
}

/// Three fields, inside two spans of five fields each.
pub fn context(times: u64) {
    let _outer = info_span!(
        "connection",
        connection_id = 9_041,
        region = pick(&REGIONS, 0),
        tls = true,
        protocol = "h2",
        port = 8_443
    )
    .entered();
    let _inner = info_span!(
        "request",
        request_id = pick(&IDS, 0),
        method = pick(&METHODS, 1),
        path = pick(&PATHS, 1),
        user = pick(&USERS, 1),
        attempt = 1
    )
    .entered();
    for i in 0..times {
        info!(rows = i % 1_000, table = pick(&PATHS, i), cached = i % 3 == 0, "query finished");
    }
}

/// Opens a span of five fields, logs three events, records one value, and closes the span.
pub fn request(times: u64) {
    for i in 0..times {
        let span = info_span!(
            "request",
            request_id = pick(&IDS, i),
            method = pick(&METHODS, i),
            path = pick(&PATHS, i),
            user = pick(&USERS, i),
            status = Empty
        );
        let _inside = span.enter();
        info!("request started");
        info!(rows = i % 1_000, cached = i % 3 == 0, "query finished");
        span.record("status", 200 + i % 5);
        info!(bytes = 512 + i % 9_000, "response sent");
    }
}

/// Eight texts of 1 KiB, like the bodies and explanations that get logged.
pub static TEXTS: LazyLock<Vec<String>> = LazyLock::new(|| {
    const SENTENCES: [&str; 8] = [
        "The warehouse confirmed 14 of the 16 items; the rest ship on 2026-03-04, subject to stock. ",
        "Customer note: please leave the parcel with the neighbour at number 27, or call ahead. ",
        "Retrying GET https://stock.example.com/v2/items?page=3&size=50 after a timeout of 1500 ms. ",
        "Invoice 9c41e7d2-58ab-4f06-b3d1-7a20c95e6f18 was sent, total=129.90 currency=EUR. ",
        "The carrier reported a delay near the border, and the estimate moved by two working days. ",
        "Cache refreshed from /var/lib/shop/catalogue.db in 38 ms (4,096 rows, 12 of them changed). ",
        "A discount of 15% applies to this order because it is the third one within thirty days. ",
        "Nothing further is needed from support; the case closes by itself when delivery is confirmed. ",
    ];
    let text = |start| {
        SENTENCES
            .iter()
            .cycle()
            .skip(start)
            .flat_map(|sentence| sentence.chars())
            .take(1024)
            .collect()
    };
    (0..SENTENCES.len()).map(text).collect()
});

/// One string field of 1 KiB.
pub fn long(times: u64) {
    let texts = &*TEXTS;
    for i in 0..times {
        info!(body = black_box(texts[i as usize % texts.len()].as_str()));
    }
}

/// Opens a span that holds debug records, logs two, and closes it, which discards them.
pub fn held(times: u64) {
    for i in 0..times {
        let _inside =
            info_span!("request", request_id = pick(&IDS, i), log.hold = "debug").entered();
        tracing::debug!(table = pick(&PATHS, i), "query started");
        tracing::debug!(rows = i % 1_000, cached = i % 3 == 0, "query finished");
    }
}

/// An event below the level.
pub fn disabled(times: u64) {
    for i in 0..times {
        tracing::debug!(order_id = black_box(i), "never written");
    }
}
