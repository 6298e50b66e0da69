//! The values that are known to be secret.

mod forms;

use crate::word_list::WordList;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(crate) use forms::{decode_base64, forms};

/// A value this long is masked anywhere and in every disguise; a shorter one only as a whole word.
pub(crate) const ANYWHERE: usize = 8;

/// A shorter value is too weak to mask.
const SHORTEST: usize = 4;

/// Masking these would ruin ordinary text, and hide nothing that could not be guessed.
static STOCK: WordList = WordList::new(
    "123456 admin administrator change-me change_me changeit changeme database \
    debug default demo development disabled dummy empty enabled error example false guest info \
    local localhost minio minioadmin mongo mysql none null optional pass passwd password \
    placeholder postgres postgresql production rabbitmq redacted redis required root secret \
    staging test testing todo token true undefined unknown unset user username",
);

/// How much of a value must be in a text for it to be masked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// Any long piece.
    Pieces,
    /// All of it, since parts of it are harmless: the host of a URL, the keys of JSON.
    Whole,
}

#[derive(Clone)]
pub(crate) struct Secret {
    pub(crate) name: Arc<str>,
    pub(crate) extent: Extent,
    /// It is only a part of what `name` holds.
    pub(crate) is_part: bool,
}

/// Every value that was ever learned. A rotated key stays, since it may still be valid.
#[derive(Clone, Default)]
pub(crate) struct Secrets {
    values: BTreeMap<Vec<u8>, Secret>,
    pub(crate) masked: BTreeSet<Arc<str>>,
    pub(crate) weak: BTreeSet<Arc<str>>,
    /// The variables whose whole value is weak. It is masked only under that name.
    pub(crate) by_name: BTreeSet<Arc<str>>,
}

impl Secrets {
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (&[u8], &Secret)> {
        self.values.iter().map(|(value, secret)| (value.as_slice(), secret))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Adds those of `other`, and says whether that changes what is masked.
    pub(crate) fn merge(&mut self, other: Self) -> bool {
        let before = self.values.len() + self.by_name.len();
        other.values.into_iter().for_each(|(value, secret)| self.insert(value, secret));
        self.weak.retain(|name| !other.masked.contains(name));
        self.masked.extend(other.masked);
        self.weak.extend(other.weak);
        self.by_name.extend(other.by_name);
        self.values.len() + self.by_name.len() > before
    }

    /// A value keeps its first name, unless it is all that a later one holds.
    pub(crate) fn insert(&mut self, value: Vec<u8>, secret: Secret) {
        let known = self.values.entry(value).or_insert_with(|| secret.clone());
        if known.is_part && !secret.is_part {
            *known = secret;
        }
    }
}

/// Whether masking `value` wherever it occurs would do more harm than good.
pub(crate) fn is_weak(value: &[u8]) -> bool {
    value.len() < SHORTEST
        || value.len() < 6 && value.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.')
        || value.is_ascii()
            && !value.iter().any(u8::is_ascii_alphanumeric)
            && value.iter().all(|&byte| byte == value[0])
        || STOCK.has(value)
}

/// `name` as a placeholder can show it, in JSON or any other format, without escapes.
pub(crate) fn label(name: &str) -> Arc<str> {
    let tame = |c: char| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '_' };
    name.chars().take(crate::placeholder::MAX_LABEL).map(tame).collect::<String>().into()
}
