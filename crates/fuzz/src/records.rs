//! Events of any content, through a real pipeline into every format.

use std::io;
use std::sync::{Arc, LazyLock, Mutex};

use hedgelog::format::by_name;
use hedgelog::{Limits, Output, Record, SpanExt};
use serde_json::Value;
use tracing::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

use crate::checks::{self, MASKER};

const FORMATS: [&str; 13] = [
    "json", "ecs", "gcp", "datadog", "logstash", "bunyan", "pino", "gelf", "tracing", "logfmt",
    "text", "html", "pretty",
];

/// Low enough for inputs to reach.
const VALUE_BYTES: usize = 300;

type Lines = Arc<Mutex<Vec<(&'static str, Vec<u8>)>>>;

static PIPELINE: LazyLock<(Dispatch, Lines)> = LazyLock::new(|| {
    let lines = Lines::default();
    let mut builder = hedgelog::builder()
        .masker(MASKER.clone())
        .limits(Limits::new().value_bytes(VALUE_BYTES).depth(6))
        .field("service", "shop")
        // Gives the event a field whose name the input chooses.
        .enrich(|record: &mut Record| {
            let key = record.get("key").map(|key| key.to_string()).unwrap_or_default();
            record.set(&key, 1);
        });
    for name in FORMATS {
        let lines = Arc::clone(&lines);
        let sink = move |_: &Record, line: &[u8]| {
            lines.lock().unwrap().push((name, line.to_vec()));
            Ok(())
        };
        builder = builder.output(Output::new(sink).format(by_name(name).unwrap()));
    }
    let (layer, _) = builder.build().unwrap();
    (tracing_subscriber::registry().with(layer).into(), lines)
});

/// The input is the parts of one event, separated by `|`. Each format gets one line, with no secret
/// and no control character; JSON has no key twice, and gives a clean message back as it was.
pub(crate) fn records(data: &[u8]) {
    let mut parts = data.split(|&byte| byte == b'|');
    let [message, key, nested, scope, tags, kind, cause, bytes] =
        [(); 8].map(|()| parts.next().unwrap_or_default());
    let [message, key, scope, tags, kind, cause] =
        [message, key, scope, tags, kind, cause].map(String::from_utf8_lossy);
    let nested: Value = serde_json::from_slice(nested).unwrap_or_default();
    let error = io::Error::other(&*cause);

    let (dispatch, lines) = &*PIPELINE;
    tracing::dispatcher::with_default(dispatch, || {
        let span = tracing::info_span!("request", log.scope = &*scope, log.tags = &*tags, %cause);
        while let (Some(key), Some(value)) = (parts.next(), parts.next()) {
            span.attach(&String::from_utf8_lossy(key), &*String::from_utf8_lossy(value));
        }
        tracing::warn!(
            parent: &span,
            key = &*key,
            nested = %hedgelog::json(&nested),
            quoted = ?message,
            error = &error as &dyn std::error::Error,
            bytes,
            log.kind = &*kind,
            "{message}"
        );
    });

    let lines = std::mem::take(&mut *lines.lock().unwrap());
    assert_eq!(lines.len(), FORMATS.len());
    for (name, line) in lines {
        checks::no_secret(&line);
        let allowed: &[char] = if name == "pretty" { &['\n'] } else { &[] };
        let line = checks::only_text(&line[..line.len() - 1], allowed);
        if !["logfmt", "text", "html", "pretty"].contains(&name) {
            checks::json(line);
        }
        if name == "json" && message.len() <= VALUE_BYTES && !MASKER.holds_secret(&*message) {
            let written: Value = serde_json::from_str(line).unwrap();
            assert_eq!(written["message"].as_str().unwrap_or_default(), message);
        }
    }
}
