//! Takes apart the lines of the loggers that write text.

use std::sync::{LazyLock, OnceLock};

use regex::bytes::{Regex, RegexBuilder, RegexSet, RegexSetBuilder};

use super::dialect::{Dialect, Trailer};
use super::headers::{HEADED, SHORTHANDS};
use super::json;
use super::logfmt::{self, Syntax};
use super::raw::{Pair, Raw};

/// At how many places of a message its fields are looked for.
const ATTEMPTS: usize = 8;

struct Headers {
    any: RegexSet,
    each: Vec<(&'static Dialect, OnceLock<Regex>)>,
}

static HEADERS: LazyLock<Headers> = LazyLock::new(|| {
    let any = RegexSetBuilder::new(HEADED.iter().map(pattern)).unicode(false).build();
    let each = HEADED.iter().map(|dialect| (dialect, OnceLock::new())).collect();
    Headers { any: any.expect("the headers are valid"), each }
});

fn pattern(dialect: &Dialect) -> String {
    let header = format!("^{}", dialect.header);
    SHORTHANDS.iter().fold(header, |header, (word, meaning)| header.replace(word, meaning))
}

/// The logger whose header `line` has, and the pairs of the header, the message and the fields.
pub(super) fn pairs(line: &str) -> Option<(&'static Dialect, Vec<Pair<'_>>)> {
    let (dialect, header) = &HEADERS.each[HEADERS.any.matches(line.as_bytes()).iter().next()?];
    let header = header.get_or_init(|| {
        RegexBuilder::new(&pattern(dialect)).unicode(false).build().expect("the header is valid")
    });
    let groups = header.captures(line.as_bytes())?;
    let group =
        |name: &'static str| Some((name.into(), Raw::Word(line.get(groups.name(name)?.range())?)));
    let mut pairs: Vec<_> = header.capture_names().flatten().filter_map(group).collect();
    let rest = line.get(groups.get(0)?.end()..)?;
    let (message, fields) = match dialect.trailer {
        Trailer::None => None,
        Trailer::Logfmt => with_logfmt(rest),
        Trailer::Json => with_json(rest),
    }
    .unwrap_or((rest, Vec::new()));
    let message = message.trim_ascii_end();
    // klog quotes a message that fields may follow.
    let quoted = json::string(message, 0).filter(|&(_, end)| end == message.len());
    pairs.push(("message".into(), quoted.map_or(Raw::Text(message), |(text, _)| text)));
    pairs.extend(fields);
    Some((dialect, pairs))
}

/// The names and fields in tracing-subscriber's `request{id=1}:db`.
pub(super) fn spans(written: Raw<'_>) -> Option<Vec<(Raw<'_>, Vec<Pair<'_>>)>> {
    let (mut rest, mut spans) = (written.written(), Vec::new());
    while !rest.is_empty() {
        let (name, after) = rest.split_at(rest.find([':', '{']).unwrap_or(rest.len()));
        let braced = after.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let ((inside, after), mut fields) = (braced.unwrap_or(("", after)), Vec::new());
        logfmt::pairs(inside, Syntax::Loose, |key, value| fields.push((key, value)))
            .then_some(())?;
        spans.push((Raw::Text(name), fields));
        rest = after.get(1..).unwrap_or_default();
    }
    Some(spans)
}

/// Splits off the pairs at the end of `text`, among which hedgelog puts `#tags` and a `@span`.
fn with_logfmt(text: &str) -> Option<(&str, Vec<Pair<'_>>)> {
    let after_quotes = json::string(text, 0).map_or(0, |(_, end)| end);
    let words = text[after_quotes..]
        .split_inclusive(' ')
        .scan(after_quotes, |at, word| Some((std::mem::replace(at, *at + word.len()), word)));
    let is_name = |name: &str| name.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let starts = words.filter(|(_, word)| is_name(word) && word.contains('='));
    starts.take(ATTEMPTS).find_map(|(start, _)| {
        let (mut pairs, mut is_prose) = (Vec::new(), false);
        let is_valid = logfmt::pairs(&text[start..], Syntax::Loose, |key, value| {
            let mark = |sign| match &key {
                std::borrow::Cow::Borrowed(key) => key.strip_prefix(sign).map(Raw::Text),
                std::borrow::Cow::Owned(_) => None,
            };
            pairs.push(match (value, mark('#'), mark('@')) {
                (Raw::Literal(_), Some(tag), _) => ("tags".into(), tag),
                (Raw::Literal(_), _, Some(span)) => ("span".into(), span),
                _ => {
                    is_prose |= matches!(value, Raw::Literal(_));
                    (key, value)
                }
            });
        });
        (is_valid && !is_prose).then(|| (&text[..start], pairs))
    })
}

/// Splits off the object at the end of `text`. Monolog writes `[]` for one that is empty.
fn with_json(text: &str) -> Option<(&str, Vec<Pair<'_>>)> {
    let text = text.strip_suffix(" []").unwrap_or(text);
    let split = |(start, _)| Some((&text[..start], Raw::Object(&text[start..]).object()?));
    let found = text.match_indices("{\"").take(ATTEMPTS).find_map(split);
    found.or_else(|| Some((text.strip_suffix(" []").unwrap_or(text), Vec::new())))
}
