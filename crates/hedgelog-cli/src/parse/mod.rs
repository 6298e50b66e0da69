//! From a line of JSON or logfmt back to a record, whichever logger wrote it.

mod envelope;
mod errors;
mod keys;
mod logfmt;
mod raw;
mod schemas;
pub(crate) mod spelling;
mod spread;

use std::borrow::Cow;

pub(crate) use envelope::{Envelopes, Opened};
use hedgelog_core::{Level, Limits, Record, Timestamp};

pub(crate) use spread::Spread;

use self::keys::Role;
use self::raw::Raw;

/// The most fields that are kept of one line, since adding one takes longer the more there are.
const MAX_FIELDS: usize = 1000;

/// How far into a line its record may start.
const MAX_PREFIX: usize = 512;

/// What a line turned out to be.
pub(crate) enum Parsed {
    /// A record, with its time if the line gives one.
    Record(Option<Timestamp>),
    /// A record below the wanted level, which was read no further.
    Unwanted,
    Other,
}

/// Fills `record` from `line`, unless its level shows early that it is below `wanted`.
pub(crate) fn parse(line: &str, wanted: Option<Level>, record: &mut Record) -> Parsed {
    let line = line.trim_ascii();
    // An item of a list of records.
    let line = line.strip_suffix(',').filter(|line| line.ends_with('}')).unwrap_or(line);
    match parse_pairs(line, wanted, record) {
        Parsed::Other if !line.starts_with('{') => {}
        parsed => return parsed,
    }
    let Some((prefix, rest)) = split_prefix(line) else { return Parsed::Other };
    let Parsed::Record(own_time) = parse_pairs(rest, None, record) else { return Parsed::Other };
    // Prose that ends in `level=info` is not a record.
    if own_time.is_none() && record.message().is_none() {
        return Parsed::Other;
    }
    let prefix = without_colors(prefix);
    let words = prefix.split_whitespace().filter(|&word| word != "|");
    let (times, names): (Vec<_>, Vec<_>) =
        words.partition(|word| word.contains('T') && spelling::time(word).is_some());
    let name = names.join(" ");
    let name = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(&name);
    if !name.is_empty() {
        let key = if record.get("prefix").is_none() { "prefix" } else { "log.prefix" };
        record.set(key, name);
    }
    Parsed::Record(own_time.or_else(|| spelling::time(times.first()?)))
}

fn parse_pairs<'a>(line: &'a str, wanted: Option<Level>, record: &mut Record) -> Parsed {
    let mut pairs = Vec::with_capacity(24);
    let (mut left_out, mut level) = (0_usize, None);
    // A kind may yet raise the level as far as the next named one.
    let is_unwanted = |level: Option<Level>| {
        level.zip(wanted).is_some_and(|(level, wanted)| Level::band(level.to_tracing()).1 < wanted)
    };
    let each = |key: Cow<'a, str>, value: Raw<'a>| {
        let role = Role::of(&key);
        if level.is_none() && role == Some(Role::Level) {
            level = spelling::level(&value.spelling());
        }
        if pairs.len() < MAX_FIELDS || (role.is_some() && pairs.len() < 2 * MAX_FIELDS) {
            pairs.push((key, value));
        } else {
            left_out += 1;
        }
        !is_unwanted(level)
    };
    let is_valid =
        if line.starts_with('{') { raw::members(line, each) } else { logfmt::pairs(line, each) };
    if is_unwanted(level) {
        return Parsed::Unwanted;
    }
    if !is_valid {
        return Parsed::Other;
    }
    record.reset(Limits::new());
    keys::fill(schemas::flatten(pairs), left_out, record)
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

fn without_colors(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next();
    first
        .into_iter()
        .chain(pieces.map(|piece| piece.split_once('m').map_or(piece, |(_, text)| text)))
        .collect()
}
