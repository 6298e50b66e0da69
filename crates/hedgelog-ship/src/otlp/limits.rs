//! Keeps a record within what a receiver takes.
//!
//! Attributes are measured as Loki does: it makes each value inside a map an attribute of its own,
//! named by its path, and every value text.

use std::borrow::Cow;

use hedgelog_core::{Record, Value};
use hedgelog_format::internal::fit;

use super::attributes::{self, Item, OF_RESOURCE};
use crate::loki_rules::{LINE_BYTES, METADATA_BYTES, METADATA_FIELDS};

/// Loki also counts the record's ids, flags, severity and observed time, and the scope's name.
const PARTS: usize = 9;
const PARTS_BYTES: usize = 256;
/// The longest text of a number.
const NUMBER_BYTES: usize = 25;

#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub(super) attribute_bytes: Option<usize>,
    pub(super) attributes: Option<usize>,
    pub(super) body_bytes: Option<usize>,
}

impl Limits {
    /// With Loki's for those that are not set, beside a resource of so many attributes.
    pub(super) fn or_lokis(self, resource: usize) -> Self {
        let attributes = METADATA_FIELDS.saturating_sub(PARTS + OF_RESOURCE + resource);
        Self {
            attribute_bytes: self.attribute_bytes.or(Some(METADATA_BYTES)),
            attributes: self.attributes.or(Some(attributes)),
            body_bytes: self.body_bytes.or(Some(LINE_BYTES)),
        }
    }

    /// `record`, with its largest values cut if it has too many bytes beside the resource's.
    pub(super) fn shortened<'r>(&self, record: &'r Record, resource: usize) -> Cow<'r, Record> {
        let bytes = |record: &Record| resource + self.bytes(record);
        let Some(limit) = self.attribute_bytes.filter(|&limit| bytes(record) > limit) else {
            return Cow::Borrowed(record);
        };
        let mut short = record.clone();
        // The last guess that is measured is the one that fits.
        _ = fit(record, limit, &mut Vec::new(), |guess, line| {
            short.clone_from(guess);
            line.resize(bytes(guess).min(limit + 1), 0);
            Ok(())
        });
        // The body is no attribute.
        record.message().into_iter().for_each(|message| short.set_message(message));
        Cow::Owned(short)
    }

    /// Whether maps go as JSON text, each one attribute, because their values would be too many.
    pub(super) fn flattens(&self, record: &Record) -> bool {
        fn values(value: Value<'_>) -> usize {
            match value {
                Value::Map(map) => map.iter().map(|(_, value)| values(value)).sum::<usize>().max(1),
                _ => 1,
            }
        }
        self.attributes.is_some_and(|limit| {
            let mut count = 0;
            attributes::of_record(record, |_, item| match item {
                Item::One(value) => count += values(value),
                Item::Texts(_) => count += 1,
            });
            count > limit
        })
    }

    fn bytes(&self, record: &Record) -> usize {
        let flattens = self.flattens(record);
        let mut total = PARTS_BYTES + record.target().len();
        attributes::of_resource(record, |key, value| total += value_bytes(key.len(), value));
        attributes::of_record(record, |key, item| {
            total += match item {
                Item::One(map @ Value::Map(_)) if flattens => key.len() + json_bytes(&map),
                Item::One(value) => value_bytes(key.len(), value),
                Item::Texts(texts) => key.len() + json_bytes(&texts),
            };
        });
        total
    }
}

/// The bytes of `value`, with a key of `key` bytes.
fn value_bytes(key: usize, value: Value<'_>) -> usize {
    match value {
        Value::Map(map) => {
            map.iter().map(|(name, value)| value_bytes(key + 1 + name.len(), value)).sum()
        }
        Value::List(_) => key + json_bytes(&value),
        Value::Bytes(bytes) => key + bytes.len().div_ceil(3) * 4,
        _ => key + value.as_str().map_or(NUMBER_BYTES, str::len),
    }
}

/// The length of `value` in Go's JSON, which has six bytes for each of `<`, `>` and `&`.
fn json_bytes(value: &impl serde::Serialize) -> usize {
    let json = serde_json::to_vec(value).unwrap_or_default();
    json.len() + 5 * json.iter().filter(|byte| b"<>&".contains(byte)).count()
}
