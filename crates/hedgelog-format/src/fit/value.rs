//! Shortens one value to about a number of bytes, and keeps its type.

use std::borrow::Cow;
use std::error::Error;
use std::fmt;

use hedgelog_core::internal::sort_by_key;
use hedgelog_core::{Key, Record, Value};
use serde::ser::{Serialize, SerializeMap, Serializer};

const CUT: &str = "[cut]";

/// A value of this many bytes is rather left out than cut: it is likely an id.
pub(super) const WHOLE: usize = 64;

/// Longer text in brackets is not taken for a placeholder.
const MAX_PLACEHOLDER: usize = 256;

/// Sets `key` to a shorter `value`, if that is over `bytes`.
pub(super) fn shorten(record: &mut Record, key: Key<'_>, value: Value<'_>, bytes: usize) {
    match value {
        _ if size(value) <= bytes => {}
        Value::Error(error) => {
            let messages = std::iter::once(error.message()).chain(error.causes());
            let (each, count) = share(messages.clone().map(|text| (0, text.len())), bytes);
            let mut kept: Vec<_> = messages.take(count).map(|text| cut_text(text, each)).collect();
            kept.extend((count <= error.causes().len()).then_some(CUT.into()));
            let link = |cause: Option<Chain>, text: Cow<'_, str>| {
                Some(Chain(text.into(), cause.map(Box::new)))
            };
            if let Some(error) = kept.into_iter().rfold(None, link) {
                record.set_error(key, &error);
            }
        }
        Value::Str(text) => record.set(key, &*cut_text(text, bytes)),
        Value::Bytes(data) => record.set(key, &*cut_bytes(data, bytes)),
        _ => record.set_serialized(key, &Short(value, bytes)),
    }
}

/// At most `bytes` of `text`, or just the mark of a cut.
pub(super) fn cut_text(text: &str, bytes: usize) -> Cow<'_, str> {
    if text.len() <= bytes.max(CUT.len()) {
        return text.into();
    }
    [&text[..text.floor_char_boundary(end(text.as_bytes(), bytes))], CUT].concat().into()
}

fn cut_bytes(data: &[u8], bytes: usize) -> Vec<u8> {
    [&data[..end(data, bytes)], CUT.as_bytes()].concat()
}

/// Where to cut `text`, which is over `bytes`. A placeholder stays whole or goes whole, since a part
/// of one could pass for the start of a secret, or name another.
fn end(text: &[u8], bytes: usize) -> usize {
    let end = bytes.saturating_sub(CUT.len());
    let is_bracket = |at: &usize| b"[]<>".contains(&text[*at]);
    let before = (end.saturating_sub(MAX_PLACEHOLDER)..end).rfind(is_bracket);
    let after = (end..text.len()).take(MAX_PLACEHOLDER).find(is_bracket);
    match before.zip(after) {
        Some((open, close)) if matches!(&[text[open], text[close]], b"[]" | b"<>") => open,
        _ => end,
    }
}

/// About the bytes that `value` takes in a line.
fn size(value: Value<'_>) -> usize {
    match value {
        Value::Str(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        Value::Error(error) => error.message().len() + error.causes().map(str::len).sum::<usize>(),
        Value::List(list) => list.iter().map(|item| 1 + size(item)).sum(),
        Value::Map(map) => map.iter().map(|(key, item)| 1 + key.len() + size(item)).sum(),
        _ => 0,
    }
}

/// Divides `bytes` among items, each given as the size of its key and of its value. Returns the most
/// that one value may take, and how many of the items are kept.
fn share(items: impl Iterator<Item = (usize, usize)>, bytes: usize) -> (usize, usize) {
    let mut used = 0;
    let kept: Vec<_> = (items.enumerate())
        .take_while(|&(index, (key, value))| {
            used += 1 + key + value.min(WHOLE);
            used <= bytes || (index == 0 && key <= WHOLE)
        })
        .map(|(_, sizes)| sizes)
        .collect();
    let mut room = bytes.saturating_sub(kept.iter().map(|(key, _)| 1 + key).sum());
    let mut values: Vec<_> = kept.iter().map(|&(_, value)| value).collect();
    // What a small value leaves of its share goes to the larger ones.
    sort_by_key(&mut values, |&value| value);
    for (index, &value) in values.iter().enumerate() {
        let each = room / (values.len() - index);
        if value > each {
            return (each.max(WHOLE), kept.len());
        }
        room -= value;
    }
    (bytes, kept.len())
}

/// Nested data within about so many bytes. A list that lacks items ends in `"[cut]"`, and a map in
/// `"[cut]"` with their number.
struct Short<'a>(Value<'a>, usize);

impl Serialize for Short<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(value, bytes) = *self;
        match value {
            Value::Str(text) => serializer.serialize_str(&cut_text(text, bytes)),
            Value::Bytes(data) if data.len() > bytes => {
                serializer.serialize_bytes(&cut_bytes(data, bytes))
            }
            Value::List(list) => {
                let (each, count) = share(list.iter().map(|item| (0, size(item))), bytes);
                let mark = (count < list.iter().len()).then_some(CUT.into());
                serializer
                    .collect_seq(list.iter().take(count).chain(mark).map(|item| Short(item, each)))
            }
            Value::Map(map) => {
                let (each, count) =
                    share(map.iter().map(|(key, item)| (key.len(), size(item))), bytes);
                let mut entries = serializer.serialize_map(None)?;
                for (key, item) in map.iter().take(count) {
                    entries.serialize_entry(key.as_str(), &Short(item, each))?;
                }
                if count < map.iter().len() {
                    entries.serialize_entry(CUT, &(map.iter().len() - count))?;
                }
                entries.end()
            }
            _ => value.serialize(serializer),
        }
    }
}

/// An error's message, and its cause.
#[derive(Debug)]
struct Chain(String, Option<Box<Chain>>);

impl fmt::Display for Chain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Error for Chain {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.1.as_deref().map(|cause| cause as _)
    }
}
