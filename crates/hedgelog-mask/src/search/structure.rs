//! Fits spans to the JSON, YAML or TOML around them, so that what parsed before masking parses after.

use std::ops::Range;

use super::escapes::Encoding;
use super::pairs::block::indentation;
use super::spans::{Cause, Span, Spans};
use super::syntax::{BLANK, Nesting, Quote, step};
use crate::sieve::ByteSet;

/// What a bare number, date or time is made of.
const NUMBER: ByteSet = ByteSet::DIGIT.and(b".-+_eE");

/// Widens `spans`, which are in order, and says which need quotes.
pub(crate) fn fit(text: &[u8], spans: &mut [Span]) {
    let (mut nesting, mut fitted_to) = (Nesting::default(), 0);
    for span in spans {
        let before = nesting.advance(text, span.range.start);
        if before.is_inside(Quote::PLAIN) {
            keep_string(text, span, before, fitted_to);
            fitted_to = span.range.end;
        }
        if span.quotes.is_none()
            && !quote_bare(text, span, before)
            && !before.is_in_string()
            && !quote_key(text, span)
        {
            quote_yaml(text, span);
        }
    }
}

/// Widens each of `spans`, which are in order, to the content of the string of JSON that holds it.
pub(crate) fn fill_strings(text: &[u8], spans: &mut Vec<Span>) {
    let places = std::iter::successors(Some(0), |&at| (at < text.len()).then(|| step(text, at)));
    let quotes: Vec<usize> = places.filter(|&at| text.get(at) == Some(&b'"')).collect();
    let (strings, _) = quotes.as_chunks();
    let mut filled = Spans::default();
    for span in spans.drain(..) {
        let Range { start, end } = span.range;
        match strings.get(strings.partition_point(|&[_, close]| close < end)) {
            Some(&[open, close]) if open < start => filled.add(open + 1..close, span.cause),
            _ => filled.push(span),
        }
    }
    *spans = filled.merged();
}

/// Takes whole escapes, and leaves a string its closing quote. No escape runs across `from`.
fn keep_string(text: &[u8], span: &mut Span, nesting: Nesting, from: usize) {
    let range = &mut span.range;
    if let Cause::Pattern(_) = span.cause {
        let mut places = std::iter::successors(Some(range.start), |&at| Some(step(text, at)));
        let is_wall = |at: usize| {
            nesting.ends_at(text, at) && matches!(text.get(at + 1), Some(b',' | b'}' | b']'))
        };
        let end = places.find(|&at| at >= range.end || at > range.start && is_wall(at));
        range.end = end.map_or(range.end, |end| end.min(range.end));
    }
    // The escape that `at` would split. A pair of surrogates takes twelve bytes.
    let split = |at: usize| {
        let starts = (at.saturating_sub(11).max(from)..at).filter(|&start| {
            text[start] == b'\\'
                && ByteSet::of(b"\\").run_back(&text[from..start], usize::MAX).is_multiple_of(2)
        });
        let mut escapes = starts.filter_map(|start| Encoding::Backslash.escape_at(text, start));
        escapes.find(|escape| escape.range.end > at).map(|escape| escape.range)
    };
    range.start = split(range.start).map_or(range.start, |escape| escape.start);
    range.end = split(range.end).map_or(range.end, |escape| escape.end);
}

/// Makes a string of a bare value of JSON or TOML that holds the span, if there is one.
fn quote_bare(text: &[u8], span: &mut Span, nesting: Nesting) -> bool {
    let content = &text[span.range.clone()];
    let is_nested = matches!(content, [b'[', .., b']'] | [b'{', .., b'}']);
    let is_list = content.contains(&b',') && NUMBER.and(b", \r\n").has_all(content);
    if !is_nested && !is_list && !NUMBER.has_all(content) {
        return false;
    }
    let start = span.range.start - NUMBER.run_back(&text[..span.range.start], 64);
    let end =
        span.range.end + NUMBER.run(&text[span.range.end..text.len().min(span.range.end + 64)]);
    let (before, after) = (&text[..start], &text[end..]);
    let lead = before.trim_ascii_end();
    let is_whole =
        matches!(after[BLANK.run(after)..], [] | [b',' | b'}' | b']' | b'\r' | b'\n' | b'#', ..]);
    // The quote of the key before a value, or else the blanks that TOML has and a shell has not.
    let key = |lead: &[u8]| match lead.strip_suffix(b":") {
        Some(key) => Quote::ending(key.trim_ascii_end())
            .filter(|&quote| quote.mark == b'"' && !nesting.is_inside(quote)),
        None => (lead.ends_with(b" =") && !nesting.is_in_string()).then_some(Quote::PLAIN),
    };
    let quote = if is_list {
        let items = NUMBER.and(b", \r\n").run_back(before, 1 << 16);
        before[..start - items].strip_suffix(b"[").and_then(|lead| key(lead.trim_ascii_end()))
    } else {
        let is_item = matches!(lead, [.., b'[' | b',']) && nesting.brackets > 0
            || matches!(before[..start - BLANK.run_back(before, 256)], [] | [.., b'\n'])
                && before.ends_with(b"  ");
        key(lead).or((is_item && !is_nested && !nesting.is_in_string()).then_some(Quote::PLAIN))
    };
    let Some(quote) = quote.filter(|_| is_whole) else { return false };
    (span.range, span.quotes) = (start..end, Some(quote.backslashes));
    true
}

/// Makes a string of a bare key of TOML or YAML that holds the span, if there is one.
fn quote_key(text: &[u8], span: &mut Span) -> bool {
    const KEY: ByteSet = ByteSet::URL64;
    let start = span.range.start - KEY.run_back(&text[..span.range.start], 64);
    let end = span.range.end + KEY.run(&text[span.range.end..text.len().min(span.range.end + 64)]);
    let lead = text[start.saturating_sub(256)..start].rsplit(|&byte| byte == b'\n').next();
    let lead = lead.unwrap_or_default();
    let is_path = |lead: &[u8]| matches!(lead, [] | [.., b'.']) && ByteSet::NAME.has_all(lead);
    let is_key = match (lead, &text[end..]) {
        (_, [b' ', b'=', b' ', ..]) => is_path(lead.trim_ascii_start()),
        ([b'[', path @ ..], [b']', b'\r' | b'\n', ..]) => is_path(path),
        // An unindented `name: some words` is more likely a sentence.
        (_, [b':', b' ', rest @ ..]) if lead.is_empty() => {
            let word = ByteSet::ANY.without(b" \r\n").run(&rest[..rest.len().min(256)]);
            matches!(rest[word..], [b'\r' | b'\n', ..])
        }
        (_, [b':', b' ' | b'\r' | b'\n', ..]) => indentation(lead) == lead.len(),
        _ => false,
    };
    if is_key && KEY.has_all(&text[span.range.clone()]) {
        (span.range, span.quotes) = (start..end, Some(0));
    }
    span.quotes.is_some()
}

/// A plain scalar of YAML cannot start with a bracket, unless that makes all of it a list.
fn quote_yaml(text: &[u8], span: &mut Span) {
    let (near, rest) =
        (&text[span.range.start.saturating_sub(256)..span.range.start], &text[span.range.end..]);
    let (above, lead) = near.split_at(memchr::memrchr(b'\n', near).map_or(0, |end| end + 1));
    let after_key = |line: &[u8]| {
        let key = indentation(line) + ByteSet::NAME.run(&line[indentation(line)..]);
        matches!(line[key..], [b':'] | [b':', b' ' | b'\r' | b'\n', ..]).then_some(key + 1)
    };
    let is_item = lead.ends_with(b"- ") && indentation(lead) == lead.len();
    let is_value =
        after_key(lead).is_some_and(|end| end < lead.len() && BLANK.has_all(&lead[end..]));
    // A row of a dump starts with its offset.
    if !is_item && !is_value || lead.trim_ascii_start().starts_with(b"0") {
        return;
    }
    let rest = &rest[..rest.len().min(4096)];
    let (rest, below) =
        rest.split_at(memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1));
    let is_header = lead[0].is_ascii_uppercase() && lead.contains(&b'-') && rest.ends_with(b"\r\n");
    let rest = rest[..memchr::memmem::find(rest, b" #").unwrap_or(rest.len())].trim_ascii_end();
    // One line such as `error: … was refused` is more likely a sentence, and `Set-Cookie: …` is HTTP.
    let above = above.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let is_yaml = indentation(lead) > 0
        || !is_header && after_key(above).or(after_key(below)).is_some()
        || matches!(rest, [b'@' | b'/' | b':' | b'-' | b'_', ..]);
    if is_yaml
        && !matches!(rest, [] | [.., b',' | b':'])
        && memchr::memmem::find(rest, b": ").is_none()
    {
        let end = span.range.end + rest.len();
        match [&b"\"\\"[..], b"'"]
            .into_iter()
            .find(|marks| !rest.iter().any(|byte| marks.contains(byte)))
        {
            Some(marks) => span.scalar = Some((marks[0], end)),
            None => span.range.end = end,
        }
    }
}
