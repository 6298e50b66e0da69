//! The syntax of JSON as loggers write it, with `NaN`, the infinities and a comma at the end.
//!
//! It takes apart one level at a time, and copies nothing. serde_json refuses those words, and
//! checks every nested value and escape, though most lines of a search are never shown.

use std::borrow::Cow;

use super::raw::{Pair, Raw};
use super::scan;

/// Calls `each` with the members of the object `json`. Says whether all of it is valid.
#[inline]
pub(crate) fn members<'a>(json: &'a str, mut each: impl FnMut(Cow<'a, str>, Raw<'a>)) -> bool {
    sequence(json, *b"{}", |at| {
        let (key, at) = string(json, at)?;
        let (b':', at) = token(json, at)? else { return None };
        let (value, at) = value(json, at + 1)?;
        each(key.spelling(), value);
        Some(at)
    })
    .is_some()
}

impl<'a> Raw<'a> {
    /// The members of a valid object.
    pub(crate) fn object(self) -> Option<Vec<Pair<'a>>> {
        let Self::Object(json) = self else { return None };
        let mut pairs = Vec::with_capacity(8);
        members(json, |key, value| pairs.push((key, value))).then_some(pairs)
    }

    /// The items of a valid list.
    pub(crate) fn list(self) -> Option<Vec<Self>> {
        let Self::List(json) = self else { return None };
        let mut items = Vec::new();
        sequence(json, *b"[]", |at| {
            let (item, at) = value(json, at)?;
            items.push(item);
            Some(at)
        })?;
        Some(items)
    }

    /// The value that a dotted `path` leads to. A key may hold dots, and a number picks an item.
    pub(crate) fn get(self, path: &str) -> Option<Self> {
        if path.is_empty() {
            return Some(self);
        }
        if let Self::List(_) = self {
            let (index, rest) = path.split_once('.').unwrap_or((path, ""));
            return self.list()?.get(index.parse::<usize>().ok()?)?.get(rest);
        }
        self.object()?.into_iter().find_map(|(key, value)| value.get(below(path, &key)?))
    }
}

/// What is left of a dotted `path` below `key`.
pub(crate) fn below<'p>(path: &'p str, key: &str) -> Option<&'p str> {
    let rest = path.strip_prefix(key)?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
}

/// Reads all of `json` as items between brackets. `item` reads one, and returns where it ends.
#[inline(always)]
fn sequence(
    json: &str,
    [open, close]: [u8; 2],
    mut item: impl FnMut(usize) -> Option<usize>,
) -> Option<()> {
    json.as_bytes().first().filter(|&&first| first == open)?;
    let (mut byte, mut at) = token(json, 1)?;
    while byte != close {
        (byte, at) = token(json, item(at)?)?;
        if byte == b',' {
            (byte, at) = token(json, at + 1)?;
        } else if byte != close {
            return None;
        }
    }
    (at + 1 == json.len()).then_some(())
}

/// The first byte from `at` on that is not white space, and its place.
#[inline(always)]
fn token(json: &str, mut at: usize) -> Option<(u8, usize)> {
    loop {
        match *json.as_bytes().get(at)? {
            byte @ b'!'.. => return Some((byte, at)),
            _ => at += 1,
        }
    }
}

/// The value from `at` on, and where it ends.
#[inline(always)]
fn value(json: &str, at: usize) -> Option<(Raw<'_>, usize)> {
    let (first, start) = token(json, at)?;
    match first {
        b'"' => string(json, start),
        b'{' | b'[' => nested(json, start),
        _ => {
            let rest = json.as_bytes().get(start..)?;
            let is_numeric = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'.' | b'-');
            let mut end = start + rest.iter().take_while(is_numeric).count();
            if end == start || !matches!(json.as_bytes().get(end), Some(b',' | b'}')) {
                end = literal_end(json, start)?;
            }
            Some((Raw::Literal(&json[start..end]), end))
        }
    }
}

fn literal_end(json: &str, start: usize) -> Option<usize> {
    let rest = json.get(start..)?;
    let is_end = |byte: u8| !byte.is_ascii_alphanumeric() && !b"+-.".contains(&byte);
    let word = &rest[..rest.bytes().position(is_end)?];
    // A float may be `NaN`, `inf` or `Infinity`, with a sign and in any letter case.
    let is_valid = matches!(word, "true" | "false" | "null") || word.parse::<f64>().is_ok();
    is_valid.then_some(start + word.len())
}

/// The object or list that opens at `start`, and where it ends.
fn nested(json: &str, start: usize) -> Option<(Raw<'_>, usize)> {
    let (mut at, mut depth) = (start, 0_usize);
    loop {
        match json.as_bytes().get(at)? {
            b'"' => at = string(json, at)?.1 - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth == 1 => break,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    let written = json.get(start..=at)?;
    Some((if written.starts_with('{') { Raw::Object(written) } else { Raw::List(written) }, at + 1))
}

/// The string whose quote is at `start`, and where it ends.
#[inline(always)]
pub(super) fn string(json: &str, start: usize) -> Option<(Raw<'_>, usize)> {
    let bytes = json.as_bytes();
    bytes.get(start).filter(|&&first| first == b'"')?;
    let mut at = scan::find(json, start + 1, *b"\"\\", 0)?;
    if bytes[at] == b'"' {
        return Some((Raw::Text(&json[start + 1..at]), at + 1));
    }
    while bytes[at] == b'\\' {
        at += 2 + memchr::memchr2(b'"', b'\\', bytes.get(at + 2..)?)?;
    }
    Some((Raw::Escaped(json.get(start..=at)?), at + 1))
}
