//! Fields on one line: `key=value`.

use hedgelog_core::internal::Inherited;
use hedgelog_core::{Color, ColorDepth, Key, Record, Style, Value};

use super::ink::{DIM, PLAIN, Pen};
use crate::escape::find_escape;
use crate::numbers::{push_f64, push_i64, push_u64};

pub(super) const ERROR: Style = Style::new().fg(Color::RED);

/// Writes a field with a faint key.
pub(super) fn write_field(pen: &mut Pen<'_>, key: Key<'_>, value: Value<'_>) {
    pen.styled(DIM, |pen| write_key(pen, key));
    pen.styled(value_style(value), |pen| write_value(pen, value));
    if let Value::Error(_) = value {
        pen.styled(DIM, |pen| write_causes(pen, key, value));
    }
}

/// Writes a field in the style that is open.
#[inline(always)]
pub(super) fn write_plain_field(pen: &mut Pen<'_>, key: Key<'_>, value: Value<'_>) {
    write_key(pen, key);
    write_value(pen, value);
    write_causes(pen, key, value);
}

pub(super) fn value_style(value: Value<'_>) -> Style {
    match value {
        Value::Null => DIM,
        Value::Bool(_) | Value::I64(_) | Value::U64(_) | Value::F64(_) => Color::CYAN.into(),
        Value::Error(_) => ERROR,
        _ => PLAIN,
    }
}

#[inline(always)]
fn write_key(pen: &mut Pen<'_>, key: Key<'_>) {
    write_name(pen, key);
    pen.ascii("=");
}

/// As [`write_word`], for what is usually interned.
#[inline(always)]
pub(super) fn write_name(pen: &mut Pen<'_>, name: Key<'_>) {
    if !pen.try_name(name) {
        write_word(pen, &name);
    }
}

fn write_causes(pen: &mut Pen<'_>, key: Key<'_>, value: Value<'_>) {
    if let Value::Error(error) = value
        && error.causes().len() > 0
    {
        pen.ascii(" ");
        write_word(pen, &key);
        pen.ascii("_causes=");
        write_joined(pen, ["[", "]"], error.causes(), write_quoted);
    }
}

/// Writes a value, in quotes where its end would otherwise be in doubt.
#[inline(always)]
pub(super) fn write_value(pen: &mut Pen<'_>, value: Value<'_>) {
    match value {
        Value::Str(text) => write_word(pen, text),
        Value::U64(number) => pen.ascii_with(|out| push_u64(number, out)),
        _ => write_other(pen, value),
    }
}

fn write_other(pen: &mut Pen<'_>, value: Value<'_>) {
    match value {
        Value::I64(number) => pen.ascii_with(|out| push_i64(number, out)),
        Value::F64(number) if number.is_finite() => pen.ascii_with(|out| push_f64(number, out)),
        Value::F64(number) => pen.ascii(zmij::Buffer::new().format(number)),
        Value::Bool(true) => pen.ascii("true"),
        Value::Bool(false) => pen.ascii("false"),
        Value::Error(error) => write_word(pen, error.message()),
        Value::Bytes(_) => pen.display(format_args!("b\"{value}\"")),
        Value::List(list) => write_joined(pen, ["[", "]"], list.iter(), write_nested),
        Value::Map(map) => write_joined(pen, ["{", "}"], map.iter(), |pen, (key, value)| {
            write_word(pen, &key);
            pen.ascii(": ");
            write_nested(pen, value);
        }),
        other => pen.display(other),
    }
}

/// Writes a value that has a place to itself, and so needs no quotes.
pub(super) fn write_bare(pen: &mut Pen<'_>, value: Value<'_>, keep_lines: bool) {
    match value.as_str() {
        Some(text) if keep_lines => pen.lines(text),
        Some(text) => pen.text(text),
        None => write_value(pen, value),
    }
}

fn write_nested(pen: &mut Pen<'_>, value: Value<'_>) {
    match value.as_str() {
        Some(text) => write_quoted(pen, text),
        None => write_value(pen, value),
    }
}

fn write_joined<T>(
    pen: &mut Pen<'_>,
    [open, close]: [&str; 2],
    items: impl Iterator<Item = T>,
    write: impl Fn(&mut Pen<'_>, T),
) {
    pen.ascii(open);
    for (index, item) in items.enumerate() {
        if index > 0 {
            pen.ascii(", ");
        }
        write(pen, item);
    }
    pen.ascii(close);
}

/// Writes `text` bare if it is one word, else in quotes.
pub(super) fn write_word(pen: &mut Pen<'_>, text: &str) {
    // A long text is most often prose, which its start gives away.
    let is_prose = text.len() > 64 && text.as_bytes()[..32].contains(&b' ');
    if is_prose || text.is_empty() || text.starts_with('"') || !pen.try_word(text) {
        write_phrase(pen, text);
    }
}

/// Writes a tag or a span's name after its sign.
pub(super) fn write_marked(pen: &mut Pen<'_>, mark: &str, name: &str) {
    pen.ascii(mark);
    write_word(pen, name);
}

fn write_phrase(pen: &mut Pen<'_>, text: &str) {
    if find_escape(text).is_none() && text.is_ascii() {
        return ["\"", text, "\""].into_iter().for_each(|piece| pen.ascii(piece));
    }
    let quoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    // What `Debug` makes of a string has its quotes already.
    let is_quoted = quoted.is_some_and(|inner| !inner.contains('"'));
    if is_quoted
        || !(text.is_empty() || text.starts_with('"') || text.contains(char::is_whitespace))
    {
        pen.text(text);
    } else {
        write_quoted(pen, text);
    }
}

/// Prefers the other kind of quotes to backslashes, since `Debug` output is full of quotes.
fn write_quoted(pen: &mut Pen<'_>, text: &str) {
    let has_quotes = text.contains('"');
    let quote = if has_quotes && !text.contains('\'') { "'" } else { "\"" };
    pen.ascii(quote);
    if has_quotes && quote == "\"" {
        let mut start = 0;
        for (at, _) in text.match_indices(['"', '\\']) {
            pen.text(&text[start..at]);
            pen.ascii("\\");
            start = at;
        }
        pen.text(&text[start..]);
    } else {
        pen.text(text);
    }
    pen.ascii(quote);
}

/// Writes the fields that records inherit. Each block of them is encoded once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Context {
    encoder: u64,
    shows_groups: bool,
}

impl Context {
    pub(super) fn all() -> Self {
        Self { encoder: Inherited::encoder_id(), shows_groups: true }
    }

    /// For a format that shows a group by indenting, and has no use for its title on every line.
    pub(super) fn without_groups() -> Self {
        Self { shows_groups: false, ..Self::all() }
    }

    /// The fields that `record` inherits and does not hide.
    pub(super) fn fields(self, record: &Record) -> impl Iterator<Item = (Key<'_>, Value<'_>)> {
        let inherited = record.fields().skip(record.own_fields().iter().len());
        inherited.filter(move |&(key, _)| self.shows(record, key))
    }

    /// Writes each of those after a space, in the style that is open.
    pub(super) fn write(self, pen: &mut Pen<'_>, record: &Record) {
        let start = pen.mark();
        for (block, is_partly_hidden) in record.blocks().into_iter().flatten() {
            let encode = |_, out: &mut Vec<u8>| self.encode(block.record(), out);
            let copy = |encoded: &[u8]| {
                if let Some((bytes, columns)) = encoded.split_last_chunk() {
                    pen.verbatim(bytes, usize::from_ne_bytes(*columns));
                }
            };
            if is_partly_hidden || block.encoded(self.encoder, encode, copy).is_none() {
                pen.rewind(start);
                return write_each(pen, self.fields(record));
            }
        }
    }

    /// The text of a block's fields, and after it the number of its columns.
    fn encode(self, block: &Record, out: &mut Vec<u8>) {
        out.clear();
        let mut pen = Pen::new(out, ColorDepth::None);
        write_each(&mut pen, block.own_fields().iter().filter(|&(key, _)| self.shows(block, key)));
        let columns = pen.column();
        out.extend_from_slice(&columns.to_ne_bytes());
    }

    fn shows(self, record: &Record, key: Key<'_>) -> bool {
        self.shows_groups || !is_group(record, &key)
    }
}

/// Whether `name` is that of the span, or of the field, which a console's group has.
pub(super) fn is_group(record: &Record, name: &str) -> bool {
    record.indent() > 0 && name == "group"
}

fn write_each<'a>(pen: &mut Pen<'_>, fields: impl Iterator<Item = (Key<'a>, Value<'a>)>) {
    for (key, value) in fields {
        pen.ascii(" ");
        write_plain_field(pen, key, value);
    }
}
