//! The syntax of logfmt.

use std::borrow::Cow;

use super::raw::Raw;

/// Calls `each` with the pairs of `line` while it returns true. Says whether all of the line was
/// read, and is nothing but pairs.
pub(super) fn pairs<'a>(
    line: &'a str,
    mut each: impl FnMut(Cow<'a, str>, Raw<'a>) -> bool,
) -> bool {
    let mut rest = line;
    while !rest.is_empty() {
        let Some((key, value, after)) = pair(rest) else { return false };
        if !each(key.into(), value) {
            return false;
        }
        rest = after.trim_ascii_start();
    }
    true
}

fn pair(text: &str) -> Option<(&str, Raw<'_>, &str)> {
    let (key, rest) =
        text.split_at(text.bytes().position(|b| b <= b' ' || b == b'=' || b == b'"')?);
    let rest = rest.strip_prefix('=').filter(|_| !key.is_empty())?;
    if !rest.starts_with('"') {
        let (word, after) =
            rest.split_at(rest.bytes().position(|b| b <= b' ').unwrap_or(rest.len()));
        return Some((key, Raw::Word(word), after));
    }
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', rest.as_bytes().get(at..)?)?;
        if rest.as_bytes()[at] == b'"' {
            let (quoted, after) = rest.split_at(at + 1);
            return Some((key, Raw::Json(quoted), after));
        }
        at += 2;
    }
}
