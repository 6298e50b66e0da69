//! Keys and values as they stand in a line, decoded only when they are needed.

use std::borrow::Cow;
use std::fmt;

use hedgelog_core::{Record, Value};
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::ser::{self, SerializeMap, SerializeSeq};
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use super::MAX_FIELDS;
use super::logfmt::unescape_go;

#[derive(Clone, Copy)]
pub(super) enum Raw<'a> {
    /// A JSON value, or a quoted one of logfmt.
    Json(&'a str),
    /// A value of logfmt without quotes.
    Word(&'a str),
}

pub(super) type Pair<'a> = (Cow<'a, str>, Raw<'a>);

impl<'a> Raw<'a> {
    /// The text of a string or a word.
    pub(super) fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Word(word) => Some(word.into()),
            Self::Json(json) => {
                let inside = json.strip_prefix('"')?.strip_suffix('"')?;
                let decode = || serde_json::from_str(json).ok().or_else(|| unescape_go(inside));
                let decoded = inside.contains('\\').then(decode).flatten();
                // Escapes that stand for no text, such as half a surrogate pair, stay as they are.
                Some(decoded.map_or(inside.into(), Cow::Owned))
            }
        }
    }

    /// The text of a string, or else the value as it is written.
    pub(super) fn spelling(self) -> Cow<'a, str> {
        let (Self::Json(written) | Self::Word(written)) = self;
        self.text().unwrap_or(written.into())
    }

    /// The members of an object, unless they are too many to take apart.
    pub(super) fn object(self) -> Option<Vec<Pair<'a>>> {
        let Self::Json(json) = self else { return None };
        let mut pairs = Vec::new();
        let keep = |key, value| {
            pairs.push((key, value));
            pairs.len() <= MAX_FIELDS
        };
        (json.starts_with('{') && members(json, keep)).then_some(pairs)
    }

    /// The items of a list, unless they are too many to take apart.
    pub(super) fn list(self) -> Option<Vec<Self>> {
        let Self::Json(json) = self else { return None };
        let mut items = Vec::new();
        let keep = Items(|item| {
            items.push(item);
            items.len() <= MAX_FIELDS
        });
        serde_json::Deserializer::from_str(json).deserialize_seq(keep).ok().map(|()| items)
    }

    /// Sets the field `key` to this value.
    pub(super) fn store(self, key: &str, record: &mut Record) {
        match (self.scalar(), self) {
            (Some(value), _) => record.set(key, value),
            (None, Self::Json(json)) if json.starts_with(['{', '[']) => {
                record.set_serialized(key, &self);
            }
            (None, _) => record.set(key, &*self.spelling()),
        }
    }

    /// A number, boolean or null. Digits that a number would not give back stay text: `007`, an id
    /// such as `12e45`, or an integer beyond 64 bits.
    fn scalar(self) -> Option<Value<'static>> {
        let (Self::Json(text) | Self::Word(text)) = self;
        let is_float = match (self, text.strip_prefix('-').unwrap_or(text).as_bytes()) {
            _ if text == "null" => return Some(Value::Null),
            (_, [b'0', b'0'..=b'9', ..]) => return None,
            (Self::Json(_), [b'0'..=b'9', ..]) => text.contains(['.', 'e', 'E']),
            (Self::Word(_), [b'0'..=b'9', ..]) => text.contains('.'),
            _ => return text.parse().ok().map(Value::Bool),
        };
        if !is_float {
            return text.parse().map(Value::U64).or_else(|_| text.parse().map(Value::I64)).ok();
        }
        let is_faithful = |number: &f64| match self {
            Self::Json(_) => number.is_finite(),
            Self::Word(_) => format!("{number:?}") == text,
        };
        text.parse().ok().filter(is_faithful).map(Value::F64)
    }
}

/// Calls `each` with the members of the object `json` while it returns true. Says whether all of
/// the object was read and is valid.
pub(super) fn members<'a>(json: &'a str, each: impl FnMut(Cow<'a, str>, Raw<'a>) -> bool) -> bool {
    struct Members<F>(F);

    impl<'a, F: FnMut(Cow<'a, str>, Raw<'a>) -> bool> Visitor<'a> for Members<F> {
        type Value = bool;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<bool, A::Error> {
            while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
                if !self.0(Raw::Json(key.get()).spelling(), Raw::Json(value.get())) {
                    return Ok(false);
                }
            }
            Ok(true)
        }
    }

    let mut reader = serde_json::Deserializer::from_str(json);
    reader.deserialize_map(Members(each)).unwrap_or(false) && reader.end().is_ok()
}

/// Reads one level at a time, so the record's limit on depth also bounds the recursion.
impl Serialize for Raw<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (*self, self.scalar()) {
            (_, Some(value)) => value.serialize(serializer),
            (Self::Json(json), _) if json.starts_with('{') => {
                let (mut map, mut result) = (serializer.serialize_map(None)?, Ok(()));
                members(json, |key, value| {
                    result = map.serialize_entry(&key, &value);
                    result.is_ok()
                });
                result.and_then(|()| map.end())
            }
            (Self::Json(json), _) if json.starts_with('[') => {
                let (mut list, mut result) = (serializer.serialize_seq(None)?, Ok(()));
                let items = Items(|item| {
                    result = list.serialize_element(&item);
                    result.is_ok()
                });
                let read = serde_json::Deserializer::from_str(json).deserialize_seq(items);
                result.and(read.map_err(ser::Error::custom)).and_then(|()| list.end())
            }
            _ => serializer.serialize_str(&self.spelling()),
        }
    }
}

struct Items<F>(F);

impl<'a, F: FnMut(Raw<'a>) -> bool> Visitor<'a> for Items<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            if !self.0(Raw::Json(item.get())) {
                return Err(de::Error::custom("stopped"));
            }
        }
        Ok(())
    }
}
