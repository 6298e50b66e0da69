use std::sync::{Arc, Mutex};

use hedgelog_core::{ColorDepth, Format, Record, Surface};
use hedgelog_format::{Json, Pretty};
use hedgelog_layer::{Builder, Output};
use serde_json::Value;
use tracing_subscriber::layer::SubscriberExt;

pub(crate) const SECRET: &str = "correct-horse-battery-staple";

/// The masked records that a pipeline at `level`, which knows [`SECRET`], gets from `log`.
pub(crate) fn records_at(level: &str, log: impl FnOnce()) -> Vec<Record> {
    let records = Arc::new(Mutex::new(Vec::new()));
    let kept = Arc::clone(&records);
    let sink = move |record: &Record, _: &[u8]| {
        kept.lock().unwrap().push(record.clone());
        Ok(())
    };
    let (layer, guard) = Builder::new().level(level).output(Output::new(sink)).build().unwrap();
    guard.handle().masker().add_secret("KEY", SECRET);
    tracing::subscriber::with_default(tracing_subscriber::registry().with(layer), log);
    records.lock().unwrap().clone()
}

pub(crate) fn records(log: impl FnOnce()) -> Vec<Record> {
    records_at("info", log)
}

fn lines(format: &dyn Format, records: &[Record]) -> Vec<String> {
    let line = |record| {
        let mut line = Vec::new();
        format.format(record, &mut line).unwrap();
        String::from_utf8(line).unwrap()
    };
    records.iter().map(line).collect()
}

/// The JSON of each record, without its time and target.
pub(crate) fn json(log: impl FnOnce()) -> Vec<Value> {
    let parse = |line: &String| {
        let mut object: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
        object.retain(|key, _| key != "timestamp" && key != "target");
        object.into()
    };
    lines(&Json::new(), &records(log)).iter().map(parse).collect()
}

/// What a terminal shows, with only a badge before each message.
pub(crate) fn pretty_on(width: usize, colors: ColorDepth, log: impl FnOnce()) -> String {
    let mut format = Pretty::new().time(false).label(false).scope(false);
    format.prepare(&Surface::default().with_width(Some(width)).with_colors(colors));
    lines(&format, &records(log)).join("\n")
}

pub(crate) fn pretty(log: impl FnOnce()) -> String {
    pretty_on(80, ColorDepth::None, log)
}
