//! Private keys in PEM's armour.

use std::ops::Range;

use memchr::memmem;

use super::syntax::{Nesting, Quote, line_end, step};
use crate::looks::{is_scrambled, is_words};
use crate::sieve::ByteSet;

/// What the lines of a key are made of.
pub(crate) const BASE64: ByteSet = ByteSet::BASE64.and(b"=");

const LABEL: ByteSet = ByteSet::UPPER.or(ByteSet::DIGIT).and(b" ");

/// The end of the header whose `-BEGIN` is at `at`, unless a sentence goes on after it.
pub(crate) fn header(text: &[u8], at: usize) -> Option<usize> {
    let rest = text[at..].strip_prefix(b"-BEGIN ")?;
    let label = &rest[..LABEL.run(&rest[..rest.len().min(64)])];
    let dashes = ByteSet::of(b"-").run(&rest[label.len()..rest.len().min(label.len() + 5)]);
    let after = &rest[label.len() + dashes..];
    let word = &after[ByteSet::of(b" \"'`,").run(&after[..after.len().min(3)])..];
    let word = &word[..BASE64.run(&word[..word.len().min(32)])];
    let is_spoken_of = word.first().is_some_and(u8::is_ascii_lowercase)
        && is_words(word)
        && !matches!(after, [b'"', b',', b'"', ..]);
    (dashes > 0 && memmem::find(label, b"PRIVATE KEY").is_some() && !is_spoken_of)
        .then_some(text.len() - after.len())
}

/// The end of the first footer in `text`.
pub(crate) fn footer(text: &[u8]) -> Option<usize> {
    let label = memmem::find(text, b"-END ")? + 5;
    let dashes = label + LABEL.run(&text[label..]);
    Some(dashes + ByteSet::of(b"-").run(&text[dashes..]).min(5))
}

/// Whether a `run` of base64 is a line of a key, and no hash, path or name.
pub(crate) fn is_material(run: &[u8]) -> bool {
    run.len() >= 32
        && is_scrambled(run)
        && run.iter().filter(|&&byte| byte == b'/').count() * 6 < run.len()
}

/// The key whose `-BEGIN` is at `at`: up to its footer, or else to the end of its last line.
pub(super) fn find(text: &[u8], at: usize, nesting: Nesting) -> Option<Range<usize>> {
    let body = header(text, at)?;
    let near = &text[body..text.len().min(body + 400)];
    let near = &near[..memmem::find(near, b"-----").unwrap_or(near.len())];
    // The `n` of an escaped line end is a run too.
    let mut runs = near.split(|&byte| !BASE64.has(byte)).filter(|run| run.len() > 1);
    let starts_key = runs.clone().next().is_some_and(|run| run.len() >= 16 && !is_words(run));
    (starts_key || runs.any(is_material)).then_some(())?;
    let start = at - ByteSet::of(b"-").run_back(&text[..at], 4);
    // Lines may have a time before them, and others between them.
    let (mut at, mut end, mut is_key_line) = (body, body, true);
    let in_json = nesting.is_inside(Quote::PLAIN);
    let mut string_end = None;
    while at < text.len() && at < end + 1024 && !text[at..].starts_with(b"-BEGIN ") {
        let run = &text[at..at + BASE64.run(&text[at..])];
        if text[at..].starts_with(b"-END ") {
            let is_alike = string_end.is_none() || { nesting }.advance(text, at).is_like(&nesting);
            if let Some(length) = footer(&text[at..]).filter(|_| is_alike) {
                return Some(start..at + length);
            }
            break;
        } else if nesting.ends_at(text, at) {
            string_end = string_end.or(Some(at));
            is_key_line = false;
        } else if line_end(text, at) > 0 {
            let next = at + line_end(text, at);
            let next = next + ByteSet::of(b" \t").run(&text[next..]);
            let line = &text[next..next + BASE64.run(&text[next..])];
            // The last line is short.
            is_key_line = at == end
                && line.len() >= 4
                && !is_words(line)
                && !text[next + line.len()..].starts_with(b":");
            at = next;
            continue;
        }
        is_key_line |= is_material(run);
        at = step(text, at).max(at + run.len());
        end = if is_key_line { at } else { end };
    }
    Some(start..string_end.filter(|_| in_json).map_or(end, |wall| wall.min(end)))
}
