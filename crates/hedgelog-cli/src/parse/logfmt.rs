//! The syntax of logfmt.

use std::borrow::Cow;

use super::raw::Raw;
use super::{json, scan};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    /// Nothing but pairs.
    Strict,
    /// After the first pair, a key may stand alone for `true`. A value may be in single quotes.
    Loose,
}

/// Calls `each` with the pairs of `line`. Says whether the line holds nothing else.
pub(super) fn pairs<'a>(
    line: &'a str,
    syntax: Syntax,
    mut each: impl FnMut(Cow<'a, str>, Raw<'a>),
) -> bool {
    let mut rest = line;
    while !rest.is_empty() {
        let allows_bare = syntax == Syntax::Loose && rest.len() < line.len();
        let Some((key, value, after)) =
            pair(rest, syntax).or_else(|| bare_key(rest).filter(|_| allows_bare))
        else {
            return false;
        };
        each(key, value);
        rest = after.trim_ascii_start();
    }
    true
}

#[inline(always)]
fn pair(text: &str, syntax: Syntax) -> Option<(Cow<'_, str>, Raw<'_>, &str)> {
    // Go's slog quotes a key as it does a value.
    let (key, end) = if text.starts_with('"') {
        json::string(text, 0).map(|(key, end)| (key.spelling(), end))?
    } else {
        let end = scan::find(text, 0, *b"=\"", b'!')?;
        (text[..end].into(), end)
    };
    let rest = text[end..].strip_prefix('=').filter(|_| !key.is_empty())?;
    let (value, end) = match rest.as_bytes().first() {
        Some(b'"') => json::string(rest, 0)?,
        Some(b'\'') if syntax == Syntax::Loose => single_quoted(rest)?,
        _ => {
            let word = word(rest);
            (Raw::Word(word), word.len())
        }
    };
    Some((key, value, &rest[end..]))
}

/// A string as Python writes it, and where it ends.
fn single_quoted(text: &str) -> Option<(Raw<'_>, usize)> {
    let bytes = text.as_bytes();
    let mut at = 1 + memchr::memchr2(b'\'', b'\\', &bytes[1..])?;
    if bytes[at] == b'\'' {
        return Some((Raw::Text(&text[1..at]), at + 1));
    }
    while bytes[at] == b'\\' {
        at += 2 + memchr::memchr2(b'\'', b'\\', bytes.get(at + 2..)?)?;
    }
    Some((Raw::Escaped(&text[..=at]), at + 1))
}

fn bare_key(text: &str) -> Option<(Cow<'_, str>, Raw<'_>, &str)> {
    let key = word(text);
    let is_key = !key.is_empty() && !key.contains(['=', '"']);
    is_key.then(|| (key.into(), Raw::Literal("true"), &text[key.len()..]))
}

fn word(text: &str) -> &str {
    &text[..scan::find(text, 0, [], b'!').unwrap_or(text.len())]
}
