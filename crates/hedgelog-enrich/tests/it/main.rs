//! The enrichers, in a real pipeline.

mod fields;
#[cfg(feature = "opentelemetry")]
mod opentelemetry;
mod trace_ids;

use std::io;
use std::sync::{Arc, Mutex};

use hedgelog_layer::{Builder, Layer, Output};
use serde_json::Value;
use tracing::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

#[derive(Clone, Default)]
struct Buffer(Arc<Mutex<Vec<u8>>>);

impl io::Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The JSON records that `log` makes under the subscriber that `stack` builds around the layer.
fn records_with(
    builder: Builder,
    stack: impl FnOnce(Layer) -> Dispatch,
    log: impl FnOnce(),
) -> Vec<Value> {
    let buffer = Buffer::default();
    let writer = buffer.clone();
    let (layer, guard) = builder.output(Output::writer(move || writer.clone())).build().unwrap();
    tracing::dispatcher::with_default(&stack(layer), log);
    guard.shutdown().unwrap();
    let text = String::from_utf8(buffer.0.lock().unwrap().clone()).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn records(builder: Builder, log: impl FnOnce()) -> Vec<Value> {
    records_with(builder, |layer| tracing_subscriber::registry().with(layer).into(), log)
}

/// The field `key` of each record, as a JSON list; `null` where it is missing.
fn column(records: &[Value], key: &str) -> Value {
    records.iter().map(|record| record[key].clone()).collect()
}
