//! The names and globs that users give.

use super::starts_word;

/// A name in which `*` stands for any text and `?` for any byte.
///
/// Letter case and the style of word breaks do not matter: `tenant_key`, `TENANT-KEY` and
/// `tenantKey` are one name. A glob also matches what follows any dot of a name.
#[derive(Clone, Debug)]
pub(crate) struct Glob {
    /// With a `_` at each change of case, and without.
    spellings: [Vec<u8>; 2],
}

impl Glob {
    pub(crate) fn new(pattern: &str) -> Self {
        let pattern = pattern.trim().as_bytes();
        Self { spellings: [true, false].map(|split| spell(pattern, split).collect()) }
    }

    pub(super) fn matches(&self, name: &[u8]) -> bool {
        let after_dots = memchr::memchr_iter(b'.', name).map(|dot| &name[dot + 1..]);
        std::iter::once(name).chain(after_dots).any(|name| {
            matches(&self.spellings[0], spell(name, true))
                || matches(&self.spellings[1], spell(name, false))
        })
    }

    /// The longest run of letters and digits that every matching name holds.
    pub(super) fn stem(&self) -> &[u8] {
        let runs = self.spellings[0].split(|byte| !byte.is_ascii_alphanumeric());
        runs.max_by_key(|run| run.len()).unwrap_or_default()
    }
}

fn spell(name: &[u8], split: bool) -> impl Iterator<Item = u8> + Clone {
    name.iter().enumerate().flat_map(move |(index, &byte)| {
        let gap = (split && starts_word(name, index)).then_some(b'_');
        let is_break = matches!(byte, b'-' | b'.' | b' ');
        gap.into_iter().chain([if is_break { b'_' } else { byte.to_ascii_lowercase() }])
    })
}

fn matches(mut pattern: &[u8], mut name: impl Iterator<Item = u8> + Clone) -> bool {
    // Where to try again, with the last star taking one byte more.
    let mut retry = None;
    loop {
        if let [b'*', rest @ ..] = pattern {
            pattern = rest;
            retry = Some((rest, name.clone()));
            continue;
        }
        match (pattern, name.next(), &mut retry) {
            ([], None, _) => return true,
            ([wanted, rest @ ..], Some(byte), _) if *wanted == byte || *wanted == b'?' => {
                pattern = rest;
            }
            (_, Some(_), Some((rest, start))) => {
                start.next();
                (pattern, name) = (rest, start.clone());
            }
            _ => return false,
        }
    }
}
