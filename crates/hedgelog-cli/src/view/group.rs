//! The field that tells which request a record belongs to.

use hedgelog_core::{Record, Value};

use crate::parse::is_alike;

/// The value of the first of `names` that `record` has, as text.
///
/// Services spell and place one id differently. So a name is also looked for in any letter case and
/// punctuation, and then inside nested values.
pub(super) fn id(record: &Record, names: &[String]) -> Option<String> {
    let as_id = |value: Value<'_>| match value {
        Value::Null | Value::Map(_) | Value::List(_) => None,
        // OpenTelemetry's id of no trace is all zeros, and access logs have `-` for no value.
        Value::Str(text) if matches!(text, "" | "-") => None,
        Value::Str(text) if text.len() >= 16 && text.bytes().all(|byte| b"0x".contains(&byte)) => {
            None
        }
        value => Some(value.to_string()),
    };
    names.iter().find_map(|name| {
        let fields = || record.fields().map(|(key, value)| (key.as_str(), value));
        (record.get(name).and_then(as_id))
            .or_else(|| fields().find_map(|(key, value)| as_id(at_path(key, value, name)?)))
            .or_else(|| fields().find_map(|(_, value)| inside(value, name, &as_id)))
    })
}

/// The value at `path`, which starts at the field `key`.
fn at_path<'v>(key: &str, value: Value<'v>, path: &str) -> Option<Value<'v>> {
    if is_alike(key, path) {
        return Some(value);
    }
    let (Value::Map(map), Some(rest)) = (value, path.strip_prefix(key)) else { return None };
    map.iter().find_map(|(key, value)| at_path(&key, value, rest.strip_prefix('.')?))
}

fn inside(
    value: Value<'_>,
    name: &str,
    as_id: &dyn Fn(Value<'_>) -> Option<String>,
) -> Option<String> {
    match value {
        Value::Map(map) => map.iter().find_map(|(key, value)| {
            at_path(&key, value, name).and_then(as_id).or_else(|| inside(value, name, as_id))
        }),
        Value::List(list) => list.iter().find_map(|item| inside(item, name, as_id)),
        _ => None,
    }
}
