//! The values that are known to be secret, and where they come from.

mod dotenv;
mod forms;
mod learn;
mod sources;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub(crate) use forms::{decode_base64, forms};
pub(crate) use sources::Sources;

/// A value this long is masked anywhere and in every disguise; a shorter one only as a whole word.
pub(crate) const ANYWHERE: usize = 8;

/// A shorter value is too weak to mask.
const SHORTEST: usize = 4;

/// Masking these would ruin ordinary text, and hide nothing that could not be guessed.
const STOCK: &str = "123456 admin administrator change-me change_me changeit changeme database \
    debug default demo development disabled dummy empty enabled error example false guest info \
    local localhost minio minioadmin mongo mysql none null optional pass passwd password \
    placeholder postgres postgresql production rabbitmq redacted redis required root secret \
    staging test testing todo token true undefined unknown unset user username";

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
    is_part: bool,
}

/// Every value that was ever learned. A rotated key stays, since it may still be valid.
#[derive(Clone, Default)]
pub(crate) struct Secrets {
    values: BTreeMap<Vec<u8>, Secret>,
    pub(crate) masked: BTreeSet<Arc<str>>,
    pub(crate) weak: BTreeSet<Arc<str>>,
}

impl Secrets {
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (&[u8], &Secret)> {
        self.values.iter().map(|(value, secret)| (value.as_slice(), secret))
    }

    /// Adds those of `other`, and says whether any value was new.
    pub(crate) fn merge(&mut self, other: Self) -> bool {
        let before = self.values.len();
        other.values.into_iter().for_each(|(value, secret)| self.insert(value, secret));
        self.weak.retain(|name| !other.masked.contains(name));
        self.masked.extend(other.masked);
        self.weak.extend(other.weak);
        self.values.len() > before
    }

    /// A value keeps its first name, unless it is all that a later one holds.
    fn insert(&mut self, value: Vec<u8>, secret: Secret) {
        let known = self.values.entry(value).or_insert_with(|| secret.clone());
        if known.is_part && !secret.is_part {
            *known = secret;
        }
    }
}

/// Whether masking `value` wherever it occurs would do more harm than good.
fn is_weak(value: &[u8]) -> bool {
    value.len() < SHORTEST
        || value.len() < 6 && value.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.')
        || value.is_ascii()
            && !value.iter().any(u8::is_ascii_alphanumeric)
            && value.iter().all(|&byte| byte == value[0])
        || STOCK.split(' ').any(|word| word.as_bytes().eq_ignore_ascii_case(value))
}

/// `name` as a placeholder can show it, in JSON or any other format, without escapes.
pub(crate) fn label(name: &str) -> Arc<str> {
    let tame = |c: char| if c.is_ascii_alphanumeric() || "-_.".contains(c) { c } else { '_' };
    name.chars().take(crate::placeholder::MAX_LABEL).map(tame).collect::<String>().into()
}
