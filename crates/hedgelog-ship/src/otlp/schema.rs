//! Records as the messages of `opentelemetry.proto.logs.v1`.

use hedgelog_core::internal::control;
use hedgelog_core::{Level, Record, Value};

use super::wire::{Field, Wire};
use crate::text::unix_nanos;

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

/// Appends a queue entry: the target's length, the target, and the `LogRecord`.
pub(super) fn entry<W: Wire>(record: &Record, out: &mut Vec<u8>) {
    out.extend_from_slice(&(record.target().len() as u32).to_le_bytes());
    out.extend_from_slice(record.target().as_bytes());
    W::root(out, |out| log_record::<W>(record, out));
}

/// The target and the `LogRecord` of an [`entry`].
fn split(entry: &[u8]) -> (&[u8], &[u8]) {
    let parts = entry.split_first_chunk();
    let parts = parts.and_then(|(&n, rest)| rest.split_at_checked(u32::from_le_bytes(n) as usize));
    parts.unwrap_or_default()
}

/// Appends a request. Each run of entries with one target is an instrumentation scope.
pub(super) fn request<W: Wire>(
    resource: impl Iterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    entries: &[&[u8]],
    out: &mut Vec<u8>,
) {
    let resource_logs = |out: &mut Vec<u8>| {
        W::message(out, RESOURCE, |out| {
            W::list(out, RESOURCE_ATTRIBUTES, |out| {
                for (key, value) in resource {
                    let value = |out: &mut Vec<u8>| W::string(out, STRING, &[value.as_ref()]);
                    pair::<W>(out, RESOURCE_ATTRIBUTES, &[key.as_ref()], value);
                }
            });
        });
        W::list(out, SCOPE_LOGS, |out| {
            for run in entries.chunk_by(|a, b| split(a).0 == split(b).0) {
                W::item(out, SCOPE_LOGS, |out| scope_logs::<W>(run, out));
            }
        });
    };
    W::root(out, |out| {
        W::list(out, RESOURCE_LOGS, |out| W::item(out, RESOURCE_LOGS, resource_logs));
    });
}

fn scope_logs<W: Wire>(run: &[&[u8]], out: &mut Vec<u8>) {
    let target = String::from_utf8_lossy(split(run[0]).0);
    W::message(out, SCOPE, |out| W::string(out, NAME, &[&target]));
    W::list(out, LOG_RECORDS, |out| {
        run.iter().for_each(|entry| W::copy(out, LOG_RECORDS, split(entry).1));
    });
}

fn log_record<W: Wire>(record: &Record, out: &mut Vec<u8>) {
    const NAMES: [&str; 6] = ["TRACE", "DEBUG", "INFO", "WARN", "ERROR", "FATAL"];
    let time = unix_nanos(record.time());
    W::fixed64(out, TIME, time);
    W::fixed64(out, OBSERVED_TIME, time);
    W::enumeration(out, SEVERITY_NUMBER, severity_number(record.level()));
    W::string(out, SEVERITY_TEXT, &[NAMES[record.level().index()]]);
    if let Some(message) = record.message() {
        W::message(out, BODY, |out| W::string(out, STRING, &[message]));
    }
    let trace_id = hex_id(record, "trace_id", 32);
    let span_id = trace_id.and_then(|_| hex_id(record, "span_id", 16));
    for (field, id) in [(TRACE_ID, trace_id), (SPAN_ID, span_id)] {
        if let Some(id) = id {
            W::id(out, field, id);
        }
    }
    W::list(out, ATTRIBUTES, |out| {
        for (key, value) in record.fields() {
            match key.as_str() {
                "trace_id" if trace_id.is_some() => {}
                "span_id" if span_id.is_some() => {}
                key => attribute::<W>(record, key, value, out),
            }
        }
        parts::<W>(record, out);
    });
}

/// Each named level has four numbers, which the kinds between two levels spread over.
fn severity_number(level: Level) -> u8 {
    let step = level.severity().saturating_sub(level.base().severity()) / 3;
    1 + 4 * level.index() as u8 + step.min(3)
}

/// The field `key`, if it is a valid id of `digits` hex digits.
fn hex_id<'r>(record: &'r Record, key: &str, digits: usize) -> Option<&'r str> {
    let id = record.get(key)?.as_str()?;
    let is_hex = id.len() == digits && id.bytes().all(|byte| byte.is_ascii_hexdigit());
    (is_hex && id.bytes().any(|byte| byte != b'0')).then_some(id)
}

fn attribute<W: Wire>(record: &Record, key: &str, value: Value<'_>, out: &mut Vec<u8>) {
    const CAUSES: &str = "_causes";
    let error = match value {
        Value::Error(error) if error.causes().len() > 0 => error,
        _ => return pair::<W>(out, ATTRIBUTES, &[key], |out| any::<W>(value, 0, out)),
    };
    // Keys are unique, so where a field has the name for the causes, they stay with the message.
    if record.fields().any(|(other, _)| other.strip_suffix(CAUSES) == Some(key)) {
        let chain = std::iter::once(error.message()).chain(error.causes());
        pair::<W>(out, ATTRIBUTES, &[key], |out| array::<W>(chain.map(Value::Str), 0, out));
    } else {
        let causes = error.causes().map(Value::Str);
        pair::<W>(out, ATTRIBUTES, &[key], |out| any::<W>(value, 0, out));
        pair::<W>(out, ATTRIBUTES, &[key, CAUSES], |out| array::<W>(causes, 0, out));
    }
}

/// What a record has beside its fields, under the names that set it in `tracing`.
fn parts<W: Wire>(record: &Record, out: &mut Vec<u8>) {
    let texts = [
        (control::SCOPE, record.scope()),
        (control::KIND, record.kind()),
        ("log.span", record.span_name()),
    ];
    for (key, text) in texts {
        if let Some(text) = text.filter(|_| record.get(key).is_none()) {
            pair::<W>(out, ATTRIBUTES, &[key], |out| W::string(out, STRING, &[text]));
        }
    }
    if record.tags().next().is_some() && record.get(control::TAGS).is_none() {
        let tags = record.tags().map(Value::Str);
        pair::<W>(out, ATTRIBUTES, &[control::TAGS], |out| array::<W>(tags, 0, out));
    }
}

/// A `KeyValue` in the list `field`. `value` writes the content of its `AnyValue`.
fn pair<W: Wire>(out: &mut Vec<u8>, field: Field, key: &[&str], value: impl FnOnce(&mut Vec<u8>)) {
    W::item(out, field, |out| {
        W::string(out, KEY, key);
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
                    pair::<W>(out, VALUES, &[&key], |out| any::<W>(value, depth + 1, out));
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
