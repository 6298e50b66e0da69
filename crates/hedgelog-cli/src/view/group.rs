//! The field that tells which request a record belongs to.

use hedgelog_core::{Record, Value};

use crate::parse::is_alike;

/// The first of `names` that `record` has, and its value as text.
///
/// Services spell and place one id differently. So a name is also looked for in any letter case and
/// punctuation, and then inside nested values.
pub(super) fn id<'n>(record: &Record, names: &'n [String]) -> Option<(&'n str, String)> {
    let as_id = |value: Value<'_>| match value {
        Value::Null | Value::Map(_) | Value::List(_) => None,
        // OpenTelemetry's id of no trace is all zeros, and access logs have `-` for no value.
        Value::Str("" | "-") => None,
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
            .map(|id| (&**name, id))
    })
}

/// Takes out the field that only repeats the heading of the record's group.
pub(super) fn remove_id(record: &mut Record, names: &[String]) {
    let Some((name, id)) = id(record, names) else { return };
    let found = record.fields().find(|(key, value)| is_alike(key, name) && value.to_string() == id);
    if let Some(key) = found.map(|(key, _)| key.to_string()) {
        record.remove(&*key);
    }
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
