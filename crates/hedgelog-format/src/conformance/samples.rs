//! The awkward records that every format is tried on.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Name, Part};
use hedgelog_core::{Level, Record, Timestamp, Value};
use serde_json::json;

/// Follows each logged line break.
pub(super) const FORGED: &str = "forged";
/// The value of each field that a nearer one hides.
pub(super) const HIDDEN: &str = "overridden";

/// Keys that formats use themselves, or make from other keys.
const TAKEN_KEYS: &str = "timestamp time ts @timestamp level severity status log.level target \
    logger scope kind tags span spans name message msg @message fields @fields fields.level \
    fields.fields.level fields.message v pid host hostname id _id version service service.name \
    trace_id trace.id error err error.message error.stack httpRequest";

pub(super) struct Sample {
    pub(super) name: &'static str,
    pub(super) record: Record,
    /// What the output must hold.
    pub(super) shown: Vec<String>,
}

impl Sample {
    fn new(name: &'static str, fill: impl FnOnce(&mut Self)) -> Self {
        let mut sample = Self { name, record: plain(), shown: Vec::new() };
        fill(&mut sample);
        sample
    }

    /// A text found nowhere else, which the output must hold.
    fn marker(&mut self) -> String {
        let marker = format!("m{}m", self.shown.len());
        self.shown.push(marker.clone());
        marker
    }

    fn mark(&mut self, key: &str) {
        let marker = self.marker();
        self.record.set(key, &marker);
    }

    fn mark_error(&mut self, key: &str) {
        let chain = (0..3).fold(None, |source, _| Some(Box::new(Failure(self.marker(), source))));
        if let Some(error) = chain {
            self.record.set_error(key, &*error);
        }
    }

    /// Puts the record in a span and a pipeline with these fields.
    fn inherit(&mut self, span_name: &str, span: &[(&str, &str)], statics: &[(&str, &str)]) {
        let block = |fields: &[(&str, &str)]| {
            let mut record = Record::empty();
            fields.iter().for_each(|&(key, value)| record.set(key, value));
            record
        };
        // A format that lists the spans shows all their fields, so the hidden ones come from a
        // context that is not among `Record::spans`.
        let (hidden, shown): (Vec<_>, Vec<_>) =
            span.iter().partition(|(_, value)| *value == HIDDEN);
        let outer = Arc::new(Inherited::new(block(&hidden)));
        let mut span = block(&shown);
        span.set_part(Part::Span, span_name);
        self.record.inherit_spans(None, Arc::new(Inherited::of_span(Some(outer), &span)));
        self.record.blocks_mut()[1] = Some(Arc::new(Inherited::new(block(statics))));
    }
}

pub(super) fn plain() -> Record {
    let mut record = Record::new(Level::INFO, "shop::orders");
    record.set_time(Timestamp::from_unix(1_797_848_132, 123_456_789));
    record.set_message("stored");
    record
}

pub(super) fn all() -> Vec<Sample> {
    let mut samples = vec![
        Sample::new("nothing", |sample| sample.record = Record::empty()),
        Sample::new("every kind of value", values),
        Sample::new("errors", |sample| {
            ["error", "err", "level"].into_iter().for_each(|key| sample.mark_error(key));
        }),
        Sample::new("keys that formats use", |sample| {
            TAKEN_KEYS.split_whitespace().for_each(|key| sample.mark(key));
        }),
        Sample::new("keys like those of causes", |sample| {
            for key in ["io_causes", "fields.io_causes", "io.sources"] {
                sample.mark(key);
            }
            sample.mark_error("io");
        }),
        Sample::new("keys that differ only in punctuation", |sample| {
            ["a b", "a_b", "a=b", "a\"b", "", "_", "é"]
                .into_iter()
                .for_each(|key| sample.mark(key));
        }),
        Sample::new("inherited fields", inherited),
        Sample::new("a long text", |sample| {
            sample.record.set("long", &"é€😀\"\\ ".repeat(5_000));
        }),
    ];
    for (severity, seconds) in [(0, i64::MIN), (35, -1), (60, 0), (254, i64::MAX)] {
        samples.push(Sample::new("an unusual level and time", |sample| {
            sample.record.set_level(Level::new(severity));
            sample.record.set_time(Timestamp::from_unix(seconds, u32::MAX));
        }));
    }
    for (name, text) in [
        ("line breaks", format!("a\n{FORGED}\r\n{FORGED}")),
        (
            "control characters",
            "\0\x07\x08\r\x1b[2J\x7f\u{85}\u{9b}\u{61c}\u{2028}\u{202e}\u{2066}".into(),
        ),
        ("quotes", r#"","level":"x\" a='b' <i>&\"#.into()),
    ] {
        samples.push(Sample::new(name, |sample| everywhere(sample, &text)));
    }
    samples
}

fn values(sample: &mut Sample) {
    let [message, interned, bytes, item, leaf] = [(); 5].map(|()| sample.marker());
    sample.shown.extend([u64::MAX.to_string(), i64::MIN.to_string(), "0.375".to_owned()]);
    let record = &mut sample.record;
    record.set_message(message);
    record.set(Name::intern("interned"), &interned);
    record.set("bytes", &[bytes.as_bytes(), b"\xff\0"].concat()[..]);
    record.set_serialized("nested", &json!({"list": [item, [], {}, null], "leaf": leaf}));
    for (key, value) in [
        ("largest", Value::U64(u64::MAX)),
        ("smallest", Value::I64(i64::MIN)),
        ("fraction", Value::F64(0.375)),
        ("nan", Value::F64(f64::NAN)),
        ("infinity", Value::F64(f64::NEG_INFINITY)),
        ("truth", Value::Bool(true)),
        ("null", Value::Null),
        ("empty", Value::Str("")),
    ] {
        record.set(key, value);
    }
}

fn inherited(sample: &mut Sample) {
    let [span, clash, service] = [(); 3].map(|()| sample.marker());
    sample.mark("nearest");
    sample.mark_error("io");
    sample.inherit(
        "request",
        &[("nearest", HIDDEN), ("nearer", &span), ("io_causes", &clash)],
        &[("nearest", HIDDEN), ("nearer", HIDDEN), ("service", &service)],
    );
}

/// Puts `text` in every place that logged text can reach.
fn everywhere(sample: &mut Sample, text: &str) {
    let record = &mut sample.record;
    for part in [Part::Target, Part::Message, Part::Scope, Part::Kind, Part::Tags, Part::File] {
        record.set_part(part, text);
    }
    record.set(text, text);
    record.set("bytes", text.as_bytes());
    record.set_serialized("nested", &json!({text: [text]}));
    let cause = Some(Box::new(Failure(text.to_owned(), None)));
    record.set_error("error", &Failure(text.to_owned(), cause));
    sample.inherit(text, &[("in_span", text)], &[("service", text)]);
}

#[derive(Debug)]
struct Failure(String, Option<Box<Failure>>);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Failure {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}
