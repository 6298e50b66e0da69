//! Turns values as they are written into those of a record.

use std::cell::Cell;
use std::collections::HashMap;

use hedgelog_core::{Key, Record, Value};
use serde::{Serialize, Serializer};

use super::raw::{Pair, Raw};

/// Stands before the digits of a number that a record can hold only as text, until
/// [`restore_numbers`] takes it away. Unicode keeps this character for such private ends.
const NUMBER: &str = "\u{fdd0}";

/// What becomes of a number that an `f64` would not give back digit for digit, such as `19.90`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Digits {
    /// The nearest `f64`, for comparisons.
    Rounded,
    Text,
    /// Text that [`restore_numbers`] finds in the record's JSON.
    Marked,
}

/// Stores the values of one line.
pub(super) struct Values<'a> {
    digits: Digits,
    /// The nested values that have a role, and so are left out.
    taken: &'a [Raw<'a>],
    has_marked: Cell<bool>,
}

impl<'a> Values<'a> {
    pub(super) fn new(digits: Digits, taken: &'a [Raw<'a>]) -> Self {
        Self { digits, taken, has_marked: Cell::new(false) }
    }

    pub(super) fn has_marked(&self) -> bool {
        self.has_marked.get()
    }

    /// Sets the field `key` to `value`.
    #[inline]
    pub(super) fn set(&self, record: &mut Record, key: Key<'_>, value: Raw<'_>) {
        match value {
            Raw::Text(text) => record.set(key, text),
            Raw::Literal(_) | Raw::Word(_) if let Some(scalar) = self.scalar(value) => {
                record.set(key, scalar);
            }
            _ if self.is_taken(value) => {}
            _ => record.set_serialized(key, &Nested(self, &[value])),
        }
    }

    /// Sets the field `key` to the list of the values that a line has under it.
    pub(super) fn set_all(&self, record: &mut Record, key: Key<'_>, values: &[Raw<'_>]) {
        match values {
            [value] => self.set(record, key, *value),
            _ => record.set_serialized(key, &Nested(self, values)),
        }
    }

    /// Whether `value` has a role, or holds nothing but values that have.
    fn is_taken(&self, value: Raw<'_>) -> bool {
        let span = value.written().as_bytes().as_ptr_range();
        let is_within = |taken: &Raw<'_>| span.contains(&taken.written().as_ptr());
        let is_same = |taken: &Raw<'_>| std::ptr::eq(taken.written(), value.written());
        self.taken.iter().any(is_same)
            || self.taken.iter().any(is_within) && {
                let members =
                    || Some(value.object()?.into_iter().map(|(_, value)| value).collect());
                let inside = value.list().or_else(members);
                inside.is_some_and(|inside| inside.into_iter().all(|value| self.is_taken(value)))
            }
    }

    /// A number, boolean or null. Digits that a number would not give back stay text: `007`, an id
    /// such as `12e45`, or an integer beyond 64 bits.
    fn scalar(&self, value: Raw<'_>) -> Option<Value<'static>> {
        let (Raw::Literal(text) | Raw::Word(text)) = value else { return None };
        let is_json = matches!(value, Raw::Literal(_));
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        match unsigned.as_bytes() {
            [b'0', b'0'..=b'9', ..] => return None,
            [b'0'..=b'9', ..] => {}
            _ if text == "null" => return Some(Value::Null),
            _ if let Ok(flag) = text.parse() => return Some(Value::Bool(flag)),
            _ => return text.parse().ok().filter(|_| is_json).map(Value::F64),
        }
        let Some(point) = unsigned.bytes().position(|byte| !byte.is_ascii_digit()) else {
            let negative = || text.parse().ok().filter(|&number| number != 0).map(Value::I64);
            return text.parse().ok().map(Value::U64).or_else(negative);
        };
        if !is_json && unsigned.as_bytes()[point] != b'.' {
            return None;
        }
        let number = text.parse().ok().filter(|number: &f64| number.is_finite())?;
        let is_kept =
            (is_json && self.digits == Digits::Rounded) || is_exact(unsigned, point, number);
        is_kept.then_some(Value::F64(number))
    }
}

/// Whether `number` is written as `digits`, in which the whole part ends at `point`.
fn is_exact(digits: &str, point: usize, number: f64) -> bool {
    let Some(fraction) = digits[point..].strip_prefix('.') else { return false };
    let is_plain = fraction.bytes().all(|byte| byte.is_ascii_digit());
    // Any decimal of 15 digits survives.
    if digits.len() <= 16 && !digits.starts_with("0.0000") {
        return is_plain && (fraction == "0" || !(fraction.is_empty() || fraction.ends_with('0')));
    }
    is_plain && format!("{:?}", number.abs()) == digits
}

/// The distinct values under each key, in the order of the line.
pub(super) fn by_key<'p, 'a>(pairs: &'p [Pair<'a>]) -> Vec<(&'p str, Vec<Raw<'a>>)> {
    let mut groups: Vec<(&str, Vec<Raw<'_>>)> = Vec::with_capacity(pairs.len());
    let mut places = HashMap::with_capacity(pairs.len());
    for (key, value) in pairs {
        let place = *places.entry(&**key).or_insert_with(|| {
            groups.push((key, Vec::new()));
            groups.len() - 1
        });
        let values = &mut groups[place].1;
        if values.last().is_none_or(|last| last.written() != value.written()) {
            values.push(*value);
        }
    }
    groups
}

/// One value, or several as a list. It reads one level at a time, so the record's limit on depth
/// also bounds the recursion.
struct Nested<'v, 'a>(&'v Values<'v>, &'v [Raw<'a>]);

impl Serialize for Nested<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(values, all) = *self;
        let nested = |value| Nested(values, std::slice::from_ref(value));
        let &[value] = all else { return serializer.collect_seq(all.iter().map(nested)) };
        if let Some(scalar) = values.scalar(value) {
            return scalar.serialize(serializer);
        }
        if let Some(mut items) = value.list() {
            items.retain(|item| !values.is_taken(*item));
            let each = items.iter().map(|item| Nested(values, std::slice::from_ref(item)));
            return serializer.collect_seq(each);
        }
        if let Some(mut pairs) = value.object() {
            pairs.retain(|(_, value)| !values.is_taken(*value));
            let is_new = |at: usize| pairs[..at].iter().all(|(key, _)| *key != pairs[at].0);
            if pairs.len() <= 16 && (1..pairs.len()).all(is_new) {
                let each =
                    pairs.iter().map(|(key, one)| (key, Nested(values, std::slice::from_ref(one))));
                return serializer.collect_map(each);
            }
            let groups = by_key(&pairs);
            return serializer
                .collect_map(groups.iter().map(|(key, all)| (key, Nested(values, all))));
        }
        if let (Raw::Literal(digits), Digits::Marked) = (value, values.digits) {
            values.has_marked.set(true);
            return serializer.collect_str(&format_args!("{NUMBER}{digits}"));
        }
        serializer.serialize_str(&value.spelling())
    }
}

/// Makes numbers again of the marked strings in the JSON from `start` on.
pub(crate) fn restore_numbers(out: &mut Vec<u8>, start: usize) {
    let json = out.split_off(start);
    let mut rest = &json[..];
    while let Some(at) = memchr::memmem::find(rest, NUMBER.as_bytes()) {
        let (before, after) = (&rest[..at], &rest[at + NUMBER.len()..]);
        let digits = &after[..memchr::memchr(b'"', after).unwrap_or(0)];
        // Masking may have replaced the digits, and a schema may have put them into a longer text.
        let is_number = serde_json::from_slice::<serde::de::IgnoredAny>(digits).is_ok()
            && matches!(digits, [b'-' | b'0'..=b'9', ..]);
        match before {
            [kept @ .., b'"'] if is_number && matches!(kept, [.., b':' | b'[' | b',']) => {
                out.extend_from_slice(kept);
                out.extend_from_slice(digits);
                rest = &after[digits.len() + 1..];
            }
            _ => {
                out.extend_from_slice(before);
                rest = after;
            }
        }
    }
    out.extend_from_slice(rest);
}
