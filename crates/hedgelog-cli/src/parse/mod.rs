//! From a line back to a record, whichever logger wrote it.
//!
//! A line is split into pairs ([`json`], [`logfmt`] or [`text`]). Its keys name its logger
//! ([`loggers`]), which gives a [`plan`] of where the time, level and message are. That is enough
//! for most selections. Only a line that is shown is [built](build) into a whole record.

mod build;
mod dialect;
mod errors;
mod headers;
pub(crate) mod json;
mod levels;
mod logfmt;
mod loggers;
mod options;
mod parsed;
mod plan;
pub(crate) mod raw;
mod scan;
mod template;
mod text;
pub(crate) mod times;
mod values;

use std::borrow::Cow;
use std::cell::OnceCell;

use hedgelog_core::Level;
use hedgelog_core::internal::ansi;

pub(crate) use self::build::Purpose;
pub(crate) use self::dialect::is_alike;
use self::dialect::{Dialect, Role};
use self::logfmt::Syntax;
pub(crate) use self::options::{Options, zone};
pub(crate) use self::parsed::Parsed;
use self::plan::Planner;
pub(crate) use self::plan::Tested;
use self::raw::{Pair, Raw};
pub(crate) use self::template::fill_in;
use self::times::Clock;
pub(crate) use self::values::{Digits, restore_numbers};

/// The most fields that are kept of one line, since adding one takes longer the more there are.
const MAX_FIELDS: usize = 1000;

/// How far into a line its record may start.
const MAX_PREFIX: usize = 512;

/// Holds the texts that a [`Parsed`] borrows and its line does not have as they are.
#[derive(Default)]
pub(crate) struct Scratch {
    valid: OnceCell<String>,
    uncolored: OnceCell<String>,
    carried: OnceCell<String>,
}

pub(crate) struct Parser {
    planner: Planner,
    clock: Clock,
}

impl Parser {
    pub(crate) fn new(options: &Options, tested: Tested) -> Self {
        Self { planner: Planner::new(options.dialect(), tested), clock: options.clock() }
    }

    /// The pairs of `line`, if it has any. They need not [make a record](Parsed::is_record).
    pub(crate) fn parse<'a>(&mut self, line: &'a [u8], scratch: &'a Scratch) -> Option<Parsed<'a>> {
        let lossy = || scratch.valid.get_or_init(|| String::from_utf8_lossy(line).into_owned());
        let line = str::from_utf8(line).unwrap_or_else(|_| lossy()).trim_ascii();
        // An item of a list of records.
        let line = line.strip_suffix(',').filter(|line| line.ends_with('}')).unwrap_or(line);
        if !line.starts_with('{') {
            return self.other_than_json(line, scratch);
        }
        let parsed = self.structured(line, Syntax::Strict)?;
        Some(if parsed.plan.dialect.carries_records {
            self.carried(parsed, scratch)
        } else {
            parsed
        })
    }

    /// The level that the start of a damaged line gives.
    pub(crate) fn early_level(line: &[u8]) -> Option<Level> {
        let (line, mut level) = (line.utf8_chunks().next()?.valid().trim_ascii(), None);
        let each = |key: Cow<'_, str>, value: Raw<'_>| {
            if level.is_none() && Role::of(&key) == Some(Role::Level) {
                level = levels::word(value.written());
            }
        };
        match line.starts_with('{') {
            true => json::members(line, each),
            false => logfmt::pairs(line, Syntax::Strict, each),
        };
        level
    }

    fn other_than_json<'a>(&mut self, line: &'a str, scratch: &'a Scratch) -> Option<Parsed<'a>> {
        let strict = self.structured(line, Syntax::Strict);
        if strict.as_ref().is_some_and(Parsed::is_record) {
            return strict;
        }
        let line = match ansi::strip(line) {
            Cow::Borrowed(line) => line,
            Cow::Owned(uncolored) => scratch.uncolored.get_or_init(|| uncolored).trim_ascii(),
        };
        // RFC 7464 puts a record separator first.
        let line = line.strip_prefix('\x1e').unwrap_or(line);
        (self.in_prose(line, Syntax::Loose))
            .or_else(|| self.text(line))
            .or_else(|| self.prefixed(line))
            .or_else(|| self.prefixed_text(line))
            .or(strict)
    }

    fn structured<'a>(&mut self, line: &'a str, syntax: Syntax) -> Option<Parsed<'a>> {
        let (mut pairs, mut left_out) = (Vec::with_capacity(20), 0);
        let each = |key: Cow<'a, str>, value: Raw<'a>| {
            if pairs.len() < MAX_FIELDS
                || (pairs.len() < 2 * MAX_FIELDS && Role::of(&key).is_some())
            {
                pairs.push((key, value));
            } else {
                left_out += 1;
            }
        };
        let is_json = line.starts_with('{');
        let is_valid =
            if is_json { json::members(line, each) } else { logfmt::pairs(line, syntax, each) };
        if !is_valid || pairs.is_empty() {
            return None;
        }
        self.planner.turn_to(&pairs);
        let dialect = self.planner.dialect(&pairs);
        let mut spans = Vec::new();
        if !(dialect.wrappers.is_empty() && dialect.dotted.is_empty()) {
            spans = unwrap(dialect, &mut pairs);
            left_out += pairs.len().saturating_sub(2 * MAX_FIELDS);
            pairs.truncate(2 * MAX_FIELDS);
            self.planner.turn_to(&pairs);
        }
        let mut parsed = Parsed::new(pairs, &self.planner.plan(dialect), &self.clock);
        (parsed.spans, parsed.left_out) = (spans, left_out);
        parsed.is_loose = !is_json && syntax == Syntax::Loose;
        Some(parsed)
    }

    /// Prose that ends in `level=info` is not a record.
    fn in_prose<'a>(&mut self, text: &'a str, syntax: Syntax) -> Option<Parsed<'a>> {
        let parsed = self.structured(text, syntax).filter(Parsed::is_record)?;
        (parsed.time.is_some() || parsed.has_message()).then_some(parsed)
    }

    fn text<'a>(&mut self, line: &'a str) -> Option<Parsed<'a>> {
        let (dialect, mut pairs) =
            text::pairs(line).filter(|(_, pairs)| pairs.len() <= MAX_FIELDS)?;
        let spans = dialect.has_spans.then(|| raw::take(&mut pairs, "spans", text::spans));
        self.planner.turn_to(&pairs);
        let mut parsed = Parsed::new(pairs, &self.planner.plan(dialect), &self.clock);
        (parsed.spans, parsed.is_loose) = (spans.flatten().unwrap_or_default(), true);
        // A header before a whole record is a prefix.
        let is_prefix =
            parsed.message().is_some_and(|text| text.is_empty() || text.starts_with('{'));
        is_prefix
            .then(|| self.prefixed(line))
            .flatten()
            .or(Some(parsed).filter(|parsed| parsed.level.is_some() && parsed.is_record()))
    }

    /// A record after a prefix such as `web-1 |`, in which there may be a time.
    fn prefixed<'a>(&mut self, line: &'a str) -> Option<Parsed<'a>> {
        let structured = split_prefix(line).and_then(|(prefix, rest)| {
            let parsed = self.in_prose(rest, Syntax::Strict);
            Some((prefix, parsed.or_else(|| self.in_prose(rest, Syntax::Loose))?))
        });
        structured.map(|(prefix, parsed)| self.with_prefix(prefix, parsed))
    }

    /// A record of text after what Compose or kubectl puts before a line. Nothing else is taken for
    /// a prefix here, since prose may quote a record.
    fn prefixed_text<'a>(&mut self, line: &'a str) -> Option<Parsed<'a>> {
        let (name, after) = line.split_once(' ').filter(|(name, _)| name.len() <= MAX_PREFIX)?;
        let is_pod = name.starts_with("[pod/") && name.ends_with(']');
        let rest = after.trim_ascii_start().strip_prefix("| ");
        let rest = rest.unwrap_or(if is_pod { after } else { line });
        let stamped = rest.split_once(' ').filter(|(time, _)| times::rfc3339(time).is_some());
        let starts =
            [Some(rest).filter(|rest| rest.len() < line.len()), stamped.map(|(_, rest)| rest)];
        let (rest, parsed) =
            starts.into_iter().flatten().find_map(|rest| Some((rest, self.text(rest)?)))?;
        Some(self.with_prefix(&line[..line.len() - rest.len()], parsed))
    }

    fn with_prefix<'a>(&self, prefix: &str, mut parsed: Parsed<'a>) -> Parsed<'a> {
        let words = prefix.split_whitespace().filter(|&word| word != "|");
        let (times, names): (Vec<_>, Vec<_>) =
            words.partition(|word| word.contains('T') && self.clock.text(word).is_some());
        let name = names.join(" ");
        let name = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(&name);
        parsed.prefix = Some(name.to_owned()).filter(|name| !name.is_empty());
        parsed.time = parsed.time.or_else(|| self.clock.text(times.first()?));
        parsed
    }

    /// The record that is the message of `outer`, with the fields of both; or else `outer`.
    fn carried<'a>(&mut self, outer: Parsed<'a>, scratch: &'a Scratch) -> Parsed<'a> {
        let Some(message) = outer.message() else { return outer };
        let message = scratch.carried.get_or_init(|| message.into_owned()).trim_ascii();
        let inner = self.in_prose(message, Syntax::Strict).or_else(|| {
            // The times in text seldom name their zone.
            let inner = self.text(message)?;
            Some(Parsed { time: outer.time.or(inner.time), ..inner })
        });
        let Some(mut inner) = inner else { return outer };
        let used =
            [Role::Time, Role::Message].map(|role| outer.place(role).map(|place| place.index));
        let others = outer.pairs.into_iter().enumerate();
        inner
            .outer
            .extend(others.filter(|(at, _)| !used.contains(&Some(*at))).map(|(_, pair)| pair));
        inner.time = inner.time.or(outer.time);
        inner.level = inner.level.or(outer.level);
        inner
    }
}

/// Puts the members of the dialect's wrappers in their place, and takes out its spans.
fn unwrap<'a>(dialect: &Dialect, pairs: &mut Vec<Pair<'a>>) -> Vec<(Raw<'a>, Vec<Pair<'a>>)> {
    let mut spans = Vec::new();
    if dialect.has_spans {
        let span = |value: Raw<'a>| {
            let mut fields = value.object()?;
            // A field called `name` comes before the span's name.
            let name = fields.remove(fields.iter().rposition(|(key, _)| key == "name")?).1;
            Some((name, fields))
        };
        let innermost = raw::take(pairs, "span", span);
        let all = |value: Raw<'a>| value.list()?.into_iter().map(span).collect();
        spans = raw::take(pairs, "spans", all).unwrap_or_default();
        if spans.is_empty() {
            spans.extend(innermost);
        }
    }
    for wrapper in dialect.wrappers {
        let members = raw::take(pairs, wrapper, Raw::object);
        pairs.extend(members.into_iter().flatten());
    }
    for parent in dialect.dotted {
        let members = raw::take(pairs, parent, Raw::object).into_iter().flatten();
        pairs.extend(members.map(|(key, value)| (format!("{parent}.{key}").into(), value)));
    }
    spans
}

/// Splits a line where JSON starts, or else before the first word with a `=` in it.
fn split_prefix(line: &str) -> Option<(&str, &str)> {
    let near = &line[..line.floor_char_boundary(MAX_PREFIX)];
    let logfmt =
        near.find('=').and_then(|equals| near[..equals].rfind([' ', '\t'])).map(|at| at + 1);
    let start = match (near.find('{'), logfmt) {
        (Some(json), _) if line.ends_with('}') => json,
        (_, logfmt) => logfmt?,
    };
    Some(line.split_at(start))
}
