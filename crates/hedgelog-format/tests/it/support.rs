use std::error::Error;
use std::fmt;
use std::sync::{Arc, Mutex};

use hedgelog_core::internal::{Inherited, Site};
use hedgelog_core::{Format, Level, Record, Timestamp};
use hedgelog_format::{Json, Schema};
use tracing::{Event, Subscriber, span};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

/// 2026-12-21T10:15:32.123456789Z
pub(crate) fn moment() -> Timestamp {
    Timestamp::from_unix(1_797_848_132, 123_456_789)
}

/// A record with a fixed time and nothing optional.
pub(crate) fn bare() -> Record {
    let mut record = Record::new(Level::INFO, "shop");
    record.set_time(moment());
    record
}

pub(crate) fn line(format: &dyn Format, record: &Record) -> String {
    let mut out = Vec::new();
    format.format(record, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

pub(crate) fn json(schema: Schema, record: &Record) -> String {
    line(&Json::with_schema(schema), record)
}

pub(crate) fn parsed(schema: Schema, record: &Record) -> serde_json::Value {
    serde_json::from_str(&json(schema, record)).unwrap()
}

/// Format 1 without the keys that every record has.
pub(crate) fn short() -> Schema {
    Schema::new().omit("timestamp").omit("level").omit("target")
}

/// An error with the first message, caused by errors with the others.
pub(crate) fn chain(messages: &[&'static str]) -> Chain {
    Chain(messages[0], (messages.len() > 1).then(|| Box::new(chain(&messages[1..]))))
}

#[derive(Debug)]
pub(crate) struct Chain(&'static str, Option<Box<Chain>>);

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl Error for Chain {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(|source| source as _)
    }
}

/// The records of the events that `log` emits.
pub(crate) fn capture(log: impl FnOnce()) -> Vec<Record> {
    let capture = Capture::default();
    tracing::subscriber::with_default(tracing_subscriber::registry().with(capture.clone()), log);
    capture.records()
}

#[derive(Clone, Default)]
pub(crate) struct Capture(Arc<Mutex<Vec<Record>>>);

impl Capture {
    pub(crate) fn records(&self) -> Vec<Record> {
        self.0.lock().unwrap().clone()
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Capture {
    fn on_new_span(
        &self,
        attributes: &span::Attributes<'_>,
        id: &span::Id,
        context: Context<'_, S>,
    ) {
        let mut own = Record::empty();
        Site::of(attributes.metadata())
            .capture_span(&span::Record::new(attributes.values()), &mut own);
        let span = context.span(id).unwrap();
        let parent: Option<Arc<Inherited>> =
            span.parent().and_then(|parent| parent.extensions().get().cloned());
        span.extensions_mut().insert(Arc::new(Inherited::of_span(parent, &own)));
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let (mut record, site) = (Record::empty(), Site::of(event.metadata()));
        site.capture_head(event, &mut record);
        site.capture_body(event, &mut record);
        record.set_time(moment());
        if let Some(span) = context.event_span(event) {
            record.inherit_spans(None, span.extensions().get::<Arc<Inherited>>().unwrap().clone());
        }
        self.0.lock().unwrap().push(record);
    }
}
