//! OpenTelemetry's files, in which a line is a batch of records.

use crate::parse::raw::{Pair, Raw, find};

/// The longest line of this kind. A collector's batch has thousands of records.
pub(super) const MAX_BATCH: usize = 64 << 20;

/// More levels of nesting than a record keeps.
const MAX_DEPTH: usize = 40;

#[inline]
pub(super) fn is_batch(line: &[u8]) -> bool {
    let key = line.trim_ascii_start().strip_prefix(b"{").map(<[u8]>::trim_ascii_start);
    key.is_some_and(|key| key.starts_with(br#""resourceLogs""#))
}

/// The records of `batch` as flat JSON, each with its attributes and those of its scope and
/// resource. `None` if the batch is damaged, or its records would take more than `limit` bytes.
pub(super) fn records(batch: &[u8], limit: usize) -> Option<Vec<String>> {
    let batch = String::from_utf8_lossy(batch);
    let (mut lines, mut size) = (Vec::new(), 0);
    for of_resource in children(&Raw::Object(batch.trim_ascii()).object()?, "resourceLogs")? {
        let resource = member(&of_resource, "resource")?;
        let older = children(&of_resource, "instrumentationLibraryLogs")?;
        for of_scope in children(&of_resource, "scopeLogs")?.into_iter().chain(older) {
            let (scope, mut shared) = (member(&of_scope, "scope")?, String::new());
            for (key, value) in scope.iter().filter(|(key, _)| key == "name" || key == "version") {
                write_key(&format!("otel.scope.{key}"), &mut shared);
                write_raw(*value, &mut shared);
            }
            write_attributes(&scope, "attributes", 0, &mut shared)?;
            write_attributes(&resource, "attributes", 0, &mut shared)?;
            for record in children(&of_scope, "logRecords")? {
                let line = flat(&record, &shared)?;
                size = Some(size + line.len()).filter(|&size| size <= limit)?;
                lines.push(line);
            }
        }
    }
    Some(lines)
}

fn flat(record: &[Pair<'_>], shared: &str) -> Option<String> {
    let mut line = String::new();
    for (key, value) in record {
        match &**key {
            "attributes" => {}
            // Protobuf's default stands for a value that was not set.
            _ if matches!(value.written(), "" | "{}") => {}
            "body" => {
                write_key(key, &mut line);
                write_any(*value, 0, &mut line)?;
            }
            _ => {
                write_key(key, &mut line);
                write_raw(*value, &mut line);
            }
        }
    }
    write_attributes(record, "attributes", 0, &mut line)?;
    line.push_str(shared);
    Some(format!("{{{}}}", line.strip_prefix(',').unwrap_or_default()))
}

/// The members of the object under `key`. An absent one is empty.
fn member<'a>(pairs: &[Pair<'a>], key: &str) -> Option<Vec<Pair<'a>>> {
    find(pairs, key).map_or(Some(Vec::new()), Raw::object)
}

/// The objects in the list under `key`. An absent one is empty.
fn children<'a>(pairs: &[Pair<'a>], key: &str) -> Option<Vec<Vec<Pair<'a>>>> {
    find(pairs, key)
        .map_or(Some(Vec::new()), |list| list.list()?.into_iter().map(Raw::object).collect())
}

/// Writes a list of `KeyValue` as members, each after a comma.
fn write_attributes(pairs: &[Pair<'_>], key: &str, depth: usize, out: &mut String) -> Option<()> {
    for attribute in children(pairs, key)? {
        write_key(&find(&attribute, "key")?.spelling(), out);
        write_any(find(&attribute, "value").unwrap_or(Raw::Object("{}")), depth, out)?;
    }
    Some(())
}

/// Writes an `AnyValue` as the JSON that it stands for.
fn write_any(any: Raw<'_>, depth: usize, out: &mut String) -> Option<()> {
    match any.object()?.first().map(|(sort, value)| (&**sort, *value)) {
        None => out.push_str("null"),
        Some(_) if depth > MAX_DEPTH => out.push_str(r#""[cut]""#),
        Some(("intValue", Raw::Text(digits))) if digits.parse::<i64>().is_ok() => {
            out.push_str(digits)
        }
        Some(("arrayValue", array)) => {
            let items = find(&array.object()?, "values").map_or(Some(Vec::new()), Raw::list)?;
            out.push('[');
            for (index, item) in items.into_iter().enumerate() {
                out.push_str(if index > 0 { "," } else { "" });
                write_any(item, depth + 1, out)?;
            }
            out.push(']');
        }
        Some(("kvlistValue", list)) => {
            let mut members = String::new();
            write_attributes(&list.object()?, "values", depth + 1, &mut members)?;
            out.extend(["{", members.strip_prefix(',').unwrap_or_default(), "}"]);
        }
        Some((_, value)) => write_raw(value, out),
    }
    Some(())
}

fn write_key(key: &str, out: &mut String) {
    out.extend([",", &serde_json::Value::from(key).to_string(), ":"]);
}

fn write_raw(value: Raw<'_>, out: &mut String) {
    let quote = if let Raw::Text(_) = value { "\"" } else { "" };
    out.extend([quote, value.written(), quote]);
}
