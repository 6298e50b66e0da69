//! The keys that a user's fields are written under, so that no object has a key twice.
//!
//! A field whose name the schema uses gets `fields.` in front, and so does one whose name is such a
//! result. That rule never gives two fields one key and looks at no other field, so its answers can
//! be remembered. Only a list of causes, or a key that the syntax cannot hold, can still clash,
//! and only under Elasticsearch's mapping does a value matter. [`Notes`] tell when, and [`Names`] then
//! settles it for that one record.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::BitOrAssign;

use hedgelog_core::internal::with_scratch;
use hedgelog_core::{Record, Value};

use super::values::Syntax;
use crate::schema::mapping::Mapping;

const ASIDE: &str = "fields.";

/// What was met among some fields that the writer of the whole record must know.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Notes(pub(super) u8);

impl Notes {
    pub(super) const NONE: Self = Self(0);
    /// A key that ends as the keys of causes do.
    pub(super) const LIKE_CAUSES: Self = Self(1);
    /// A key that another field might be given too.
    pub(super) const AMBIGUOUS: Self = Self(2);
    /// A list of causes.
    pub(super) const CAUSES: Self = Self(4);
    /// A field that was left out, because the schema may have a place for it.
    pub(super) const PICKED: Self = Self(8);
    /// A key that may be an [exception](Naming::exception).
    pub(super) const MAPPED: Self = Self(16);

    pub(super) fn has(self, note: Self) -> bool {
        self.0 & note.0 != 0
    }

    pub(super) fn may_clash(self) -> bool {
        self.has(Self::AMBIGUOUS) || (self.has(Self::CAUSES) && self.has(Self::LIKE_CAUSES))
    }

    /// Where two fields want one key, the one with the lower rank gets it.
    pub(super) fn rank(self) -> u8 {
        self.0 & !Self::MAPPED.0
    }
}

impl BitOrAssign for Notes {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The rule for the fields of one object. Keys here are without the prefix.
pub(super) struct Naming {
    pub(super) syntax: Syntax,
    /// Goes before every key.
    pub(super) prefix: String,
    /// Goes after an error's key, for its causes.
    pub(super) causes: &'static str,
    /// The keys that the schema uses, or keeps free.
    pub(super) reserved: Vec<String>,
    pub(super) reserved_starts: &'static [&'static str],
    /// The mapping that the keys must suit.
    pub(super) mapping: Option<&'static Mapping>,
}

impl Naming {
    pub(super) fn key<'k>(&self, field: &'k str) -> (Cow<'k, str>, Notes) {
        let (mut key, mut notes) = (Cow::Borrowed(field), Notes::NONE);
        if !self.syntax.allows(field) {
            key = self.syntax.mend(field).into();
            notes |= Notes::AMBIGUOUS;
        }
        let mut stems = std::iter::successors(Some(&*key), |key| key.strip_prefix(ASIDE));
        let is_object = |stem| self.mapping.is_some_and(|mapping| mapping.is_object(stem));
        if stems.any(|stem| self.is_reserved(stem) || is_object(stem)) {
            key = format!("{ASIDE}{key}").into();
            if self.is_reserved(&key) {
                notes |= Notes::AMBIGUOUS;
            }
        }
        if key.ends_with(self.causes) {
            notes |= Notes::LIKE_CAUSES;
        }
        if self.mapping.is_some_and(|mapping| mapping.depends_on_value(field)) {
            notes |= Notes::MAPPED;
        }
        (key, notes)
    }

    /// The key of a field whose value calls for another than [`key`](Self::key) gives.
    ///
    /// A nested value that suits one of the mapping's objects keeps its name. Whatever the mapping
    /// would refuse goes aside, under a key that nothing else makes an object or a plain value.
    pub(super) fn exception(
        &self,
        field: &str,
        value: Value<'_>,
        record: &Record,
    ) -> Option<String> {
        let mapping = self.mapping?;
        if !mapping.depends_on_value(field) || self.is_reserved(field) {
            return None;
        }
        let is_taken = || (mapping.takes)(field, value, record, &|key| self.is_reserved(key));
        if !mapping.is_object(field) {
            let flat = || self.syntax.mend(&field.replace(['.', ' '], "_"));
            return (!is_taken()).then(|| format!("{ASIDE}{:_<1}", flat()));
        }
        let is_map = |value| matches!(value, Value::Map(_));
        let is_nested =
            is_map(value) || matches!(value, Value::List(all) if all.iter().any(is_map));
        match is_nested && self.syntax == Syntax::Json {
            true if is_taken() && field != "fields" => Some(field.to_owned()),
            true => Some(format!("{ASIDE}{field}_object")),
            false => None,
        }
    }

    /// Writes `key`, then `suffix`, as the key of a member.
    pub(super) fn write(&self, key: &str, suffix: &str, out: &mut Vec<u8>) {
        if self.prefix.is_empty() && suffix.is_empty() {
            return self.syntax.key(key, out);
        }
        with_scratch(|whole| {
            for part in [&self.prefix, key, suffix] {
                whole.extend_from_slice(part.as_bytes());
            }
            self.syntax.key(&String::from_utf8_lossy(whole), out);
        });
    }

    /// What holds of every record.
    pub(super) fn notes(&self) -> Notes {
        let like_causes = self.reserved.iter().any(|key| key.ends_with(self.causes));
        if like_causes { Notes::LIKE_CAUSES } else { Notes::NONE }
    }

    pub(super) fn names(&self) -> Names {
        Names { taken: self.reserved.iter().cloned().collect(), number: 1 }
    }

    fn is_reserved(&self, key: &str) -> bool {
        self.reserved.iter().any(|reserved| reserved == key)
            || self.reserved_starts.iter().any(|start| key.starts_with(start))
    }
}

/// The keys that one object has given out.
pub(super) struct Names {
    taken: HashSet<String>,
    /// One counter for all keys keeps the work linear.
    number: u64,
}

impl Names {
    /// `wanted` if it is free, else a key like it that is.
    pub(super) fn take(&mut self, wanted: &str) -> String {
        let mut key = wanted.to_owned();
        if self.taken.contains(&key) {
            key.insert_str(0, ASIDE);
        }
        while !self.taken.insert(key.clone()) {
            self.number += 1;
            key = format!("{ASIDE}{wanted}_{}", self.number);
        }
        key
    }
}
