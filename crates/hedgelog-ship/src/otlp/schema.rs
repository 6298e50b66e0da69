//! Records as the messages of `opentelemetry.proto.logs.v1`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Write;

use hedgelog_core::{Level, Record, Value};

use super::attributes::{self, Item, Trace};
use super::limits::Limits;
use super::wire::{Field, Wire};
use crate::text::{cut, unix_nanos};

// ExportLogsServiceRequest, ResourceLogs, Resource, ScopeLogs and InstrumentationScope
const RESOURCE_LOGS: Field = Field(1, "resourceLogs");
const RESOURCE: Field = Field(1, "resource");
const SCOPE_LOGS: Field = Field(2, "scopeLogs");
const RESOURCE_ATTRIBUTES: Field = Field(1, "attributes");
const SCOPE: Field = Field(1, "scope");
const LOG_RECORDS: Field = Field(2, "logRecords");
const NAME: Field = Field(1, "name");

// LogRecord
const TIME: Field = Field(1, "timeUnixNano");
const SEVERITY_NUMBER: Field = Field(2, "severityNumber");
const SEVERITY_TEXT: Field = Field(3, "severityText");
const BODY: Field = Field(5, "body");
const ATTRIBUTES: Field = Field(6, "attributes");
const DROPPED_ATTRIBUTES: Field = Field(7, "droppedAttributesCount");
const FLAGS: Field = Field(8, "flags");
const TRACE_ID: Field = Field(9, "traceId");
const SPAN_ID: Field = Field(10, "spanId");
const OBSERVED_TIME: Field = Field(11, "observedTimeUnixNano");

// KeyValue, AnyValue, ArrayValue and KeyValueList
const KEY: Field = Field(1, "key");
const VALUE: Field = Field(2, "value");
const STRING: Field = Field(1, "stringValue");
const BOOL: Field = Field(2, "boolValue");
const INT: Field = Field(3, "intValue");
const DOUBLE: Field = Field(4, "doubleValue");
const ARRAY: Field = Field(5, "arrayValue");
const KVLIST: Field = Field(6, "kvlistValue");
const BYTES: Field = Field(7, "bytesValue");
const VALUES: Field = Field(1, "values");

/// Deeper data is sent as JSON text. A map costs three protobuf levels or four of JSON, and
/// decoders refuse a whole request at 100 or 128.
const MAX_DEPTH: usize = 16;

/// The attributes of a resource.
pub(super) type Resource<'a> = BTreeMap<Cow<'a, str>, Cow<'a, str>>;

/// Appends a queue entry: the record's part of the resource, its target, and the `LogRecord`.
///
/// The first is a chunk of chunks, keys and values by turns. It is in each entry because a spool
/// also holds those of earlier processes.
pub(super) fn entry<W: Wire>(record: &Record, limits: &Limits, out: &mut Vec<u8>) {
    put_chunk(out, |out| {
        attributes::of_resource(record, |key, value| {
            put_chunk(out, |out| out.extend_from_slice(key.as_bytes()));
            put_chunk(out, |out| _ = write!(out, "{value}"));
        });
    });
    put_chunk(out, |out| out.extend_from_slice(record.target().as_bytes()));
    W::root(out, |out| log_record::<W>(record, limits, out));
}

/// Appends what `content` writes, after its length.
fn put_chunk(out: &mut Vec<u8>, content: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[0; 4]);
    let start = out.len();
    content(out);
    let length = (out.len() - start) as u32;
    out[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

fn take_chunk<'b>(bytes: &mut &'b [u8]) -> Option<&'b [u8]> {
    let length = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
    bytes.split_off(..length as usize)
}

/// The parts of an [`entry`].
struct Entry<'b> {
    resource: &'b [u8],
    target: &'b [u8],
    record: &'b [u8],
}

impl<'b> Entry<'b> {
    fn read(mut bytes: &'b [u8]) -> Option<Self> {
        Some(Self {
            resource: take_chunk(&mut bytes)?,
            target: take_chunk(&mut bytes)?,
            record: bytes,
        })
    }

    fn resource(&self) -> impl Iterator<Item = (Cow<'b, str>, Cow<'b, str>)> {
        let mut bytes = self.resource;
        let mut text = move || take_chunk(&mut bytes).map(String::from_utf8_lossy);
        std::iter::from_fn(move || Some((text()?, text()?)))
    }
}

/// Appends a request. Each run of entries with one target is an instrumentation scope.
///
/// What the records say of the resource wins over `defaults`, and what was `set` wins over that.
pub(super) fn request<W: Wire>(
    defaults: &Resource<'_>,
    set: &Resource<'_>,
    entries: &[&[u8]],
    out: &mut Vec<u8>,
) {
    let entries: Vec<_> = entries.iter().filter_map(|entry| Entry::read(entry)).collect();
    W::root(out, |out| {
        W::list(out, RESOURCE_LOGS, |out| {
            for run in entries.chunk_by(|a, b| a.resource == b.resource) {
                let mut resource = defaults.clone();
                resource.extend(run[0].resource().chain(set.clone()));
                W::item(out, RESOURCE_LOGS, |out| resource_logs::<W>(&resource, run, out));
            }
        });
    });
}

fn resource_logs<W: Wire>(resource: &Resource<'_>, entries: &[Entry<'_>], out: &mut Vec<u8>) {
    W::message(out, RESOURCE, |out| {
        W::list(out, RESOURCE_ATTRIBUTES, |out| {
            for (key, text) in resource {
                let pid = text.parse().ok().filter(|_| key == attributes::PID);
                let value = pid.map_or(Value::Str(text), Value::I64);
                pair::<W>(out, RESOURCE_ATTRIBUTES, key, |out| any::<W>(value, 0, out));
            }
        });
    });
    W::list(out, SCOPE_LOGS, |out| {
        for run in entries.chunk_by(|a, b| a.target == b.target) {
            W::item(out, SCOPE_LOGS, |out| scope_logs::<W>(run, out));
        }
    });
}

fn scope_logs<W: Wire>(run: &[Entry<'_>], out: &mut Vec<u8>) {
    let target = String::from_utf8_lossy(run[0].target);
    W::message(out, SCOPE, |out| W::string(out, NAME, &[&target]));
    W::list(out, LOG_RECORDS, |out| {
        run.iter().for_each(|entry| W::copy(out, LOG_RECORDS, entry.record));
    });
}

fn log_record<W: Wire>(record: &Record, limits: &Limits, out: &mut Vec<u8>) {
    const NAMES: [&str; 6] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
    let time = unix_nanos(record.time());
    W::fixed64(out, TIME, time);
    W::fixed64(out, OBSERVED_TIME, time);
    W::uint32(out, SEVERITY_NUMBER, severity_number(record.level()).into());
    W::string(out, SEVERITY_TEXT, &[NAMES[record.level().index()]]);
    if let Some(message) = record.message() {
        let body = cut(message, limits.body_bytes.unwrap_or(usize::MAX));
        W::message(out, BODY, |out| W::string(out, STRING, &body));
    }
    let trace = Trace::of(record);
    for (field, id) in [(TRACE_ID, trace.id), (SPAN_ID, trace.span_id)] {
        id.into_iter().for_each(|id| W::id(out, field, id));
    }
    if let Some(flags) = trace.flags {
        W::fixed32(out, FLAGS, flags.into());
    }
    let flattens = limits.flattens(record);
    let (mut count, most) = (0, limits.attributes.unwrap_or(usize::MAX));
    W::list(out, ATTRIBUTES, |out| {
        attributes::of_record(record, |key, item| {
            count += 1;
            if count <= most {
                pair::<W>(out, ATTRIBUTES, key, |out| match item {
                    Item::One(map @ Value::Map(_)) if flattens => any::<W>(map, MAX_DEPTH, out),
                    Item::One(value) => any::<W>(value, 0, out),
                    Item::Texts(all) => array::<W>(all.iter().copied().map(Value::Str), 0, out),
                });
            }
        });
    });
    if count > most {
        W::uint32(out, DROPPED_ATTRIBUTES, (count - most) as u32);
    }
}

/// Each named level has four numbers, which the kinds between two levels spread over.
fn severity_number(level: Level) -> u8 {
    let step = level.severity().saturating_sub(level.base().severity()) / 3;
    1 + 4 * level.index() as u8 + step.min(3)
}

/// A `KeyValue` in the list `field`. `value` writes the content of its `AnyValue`.
fn pair<W: Wire>(out: &mut Vec<u8>, field: Field, key: &str, value: impl FnOnce(&mut Vec<u8>)) {
    W::item(out, field, |out| {
        W::string(out, KEY, &[key]);
        W::message(out, VALUE, value);
    });
}

/// The content of an `AnyValue`.
fn any<W: Wire>(value: Value<'_>, depth: usize, out: &mut Vec<u8>) {
    match value {
        Value::Null if W::HAS_NULL => {}
        Value::Bool(value) => W::bool(out, BOOL, value),
        Value::I64(value) => W::int64(out, INT, value),
        Value::U64(value) if value.cast_signed() >= 0 => W::int64(out, INT, value.cast_signed()),
        Value::F64(value) if value.is_finite() => W::double(out, DOUBLE, value),
        Value::Bytes(bytes) => W::bytes(out, BYTES, bytes),
        Value::List(list) if depth < MAX_DEPTH => array::<W>(list.iter(), depth, out),
        Value::Map(map) if depth < MAX_DEPTH => W::message(out, KVLIST, |out| {
            W::list(out, VALUES, |out| {
                for (key, value) in map.iter() {
                    pair::<W>(out, VALUES, &key, |out| any::<W>(value, depth + 1, out));
                }
            });
        }),
        _ => match value.as_str() {
            Some(text) => W::string(out, STRING, &[text]),
            None => W::string(out, STRING, &[&value.to_string()]),
        },
    }
}

fn array<'v, W: Wire>(items: impl Iterator<Item = Value<'v>>, depth: usize, out: &mut Vec<u8>) {
    W::message(out, ARRAY, |out| {
        W::list(out, VALUES, |out| {
            items.for_each(|item| W::item(out, VALUES, |out| any::<W>(item, depth + 1, out)));
        });
    });
}
