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
        if !each(key, value) {
            return false;
        }
        rest = after.trim_ascii_start();
    }
    true
}

fn pair(text: &str) -> Option<(Cow<'_, str>, Raw<'_>, &str)> {
    // Go's slog quotes a key as it does a value.
    let (key, rest) = if text.starts_with('"') {
        quoted(text).map(|(key, rest)| (Raw::Json(key).spelling(), rest))?
    } else {
        let end = text.bytes().position(|b| b <= b' ' || b == b'=' || b == b'"')?;
        (text[..end].into(), &text[end..])
    };
    let rest = rest.strip_prefix('=').filter(|_| !key.is_empty())?;
    if rest.starts_with('"') {
        return quoted(rest).map(|(value, after)| (key, Raw::Json(value), after));
    }
    let (word, after) = rest.split_at(rest.bytes().position(|b| b <= b' ').unwrap_or(rest.len()));
    Some((key, Raw::Word(word), after))
}

/// Splits `text`, which starts with a quote, after the quote that closes it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.as_bytes().get(at..)?)?;
        if text.as_bytes()[at] == b'"' {
            return Some(text.split_at(at + 1));
        }
        at += 2;
    }
}

/// What stands between the quotes of Go's `strconv.Quote`, which has escapes that JSON lacks.
pub(super) fn unescape_go(mut rest: &str) -> Option<String> {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((before, escape)) = rest.split_once('\\') {
        bytes.extend_from_slice(before.as_bytes());
        let (letter, after) = escape.split_at_checked(1)?;
        let digits = match letter {
            "x" => 2,
            "u" => 4,
            "U" => 8,
            _ => 0,
        };
        let hex;
        (hex, rest) = after.split_at_checked(digits)?;
        match letter {
            "x" => bytes.push(u8::from_str_radix(hex, 16).ok()?),
            "u" | "U" => {
                let character = char::from_u32(u32::from_str_radix(hex, 16).ok()?)?;
                bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            }
            _ => bytes.push(b"\x07\x08\x0c\n\r\t\x0b\\\""["abfnrtv\\\"".find(letter)?]),
        }
    }
    bytes.extend_from_slice(rest.as_bytes());
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
