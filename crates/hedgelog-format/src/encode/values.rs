//! Keys and values in each syntax.

use hedgelog_core::internal::with_scratch;
use hedgelog_core::{ErrorChain, Value};

use crate::bytes::push_quoted;
use crate::escape::{Cleared, find_escape, is_control, write_json_string};
use crate::numbers::{push_f64, push_i64, push_u64};

const CUT: &str = "[cut]";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    Json,
    /// JSON whose values are strings or numbers, under keys of letters, digits and `_.-`.
    Gelf,
    Logfmt,
}

impl Syntax {
    /// Writes what comes before a value: a separator, even for the first, and the key.
    pub(super) fn key(self, key: &str, out: &mut Vec<u8>) {
        if self == Self::Logfmt {
            out.push(b' ');
            out.extend_from_slice(key.as_bytes());
            out.push(b'=');
        } else {
            out.push(b',');
            write_json_string(key, out);
            out.push(b':');
        }
    }

    /// Whether the syntax can hold `key` as it is.
    pub(super) fn allows(self, key: &str) -> bool {
        self == Self::Json || (!key.is_empty() && key.chars().all(|c| self.allows_char(c)))
    }

    /// `key`, with `_` for what the syntax cannot hold.
    pub(super) fn mend(self, key: &str) -> String {
        if key.is_empty() && !self.allows(key) {
            return "_".to_owned();
        }
        key.chars().map(|c| if self.allows_char(c) { c } else { '_' }).collect()
    }

    fn allows_char(self, c: char) -> bool {
        match self {
            Self::Json => true,
            Self::Gelf => c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '-'),
            Self::Logfmt => !(matches!(c, ' ' | '=' | '"' | '\u{fffd}') || is_control(c)),
        }
    }
}

/// Whether logfmt can hold `text` without quotes.
fn is_word(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_graphic() & !matches!(byte, b'=' | b'"' | b'\\');
    let is_other_word = || !text.contains([' ', '=', '\u{fffd}']) && find_escape(text).is_none();
    !matches!(text, "" | "null") && (text.bytes().all(is_plain) || is_other_word())
}

/// Turns the members from `start` on, each written after a comma, into an object or a list.
pub(super) fn enclose(start: usize, [open, close]: [u8; 2], out: &mut Vec<u8>) {
    match out.get_mut(start) {
        Some(comma) => *comma = open,
        None => out.push(open),
    }
    out.push(close);
}

/// Writes values.
#[derive(Clone, Copy)]
pub(super) struct Values {
    pub(super) syntax: Syntax,
    pub(super) max_depth: usize,
    pub(super) max_breadth: usize,
}

impl Values {
    /// Clears the strings of `text` for being copied between quotes.
    pub(super) fn clear(&self, text: &[u8]) -> Cleared {
        match text.is_empty() || self.syntax == Syntax::Logfmt {
            true => Cleared::NOTHING,
            false => Cleared::scan(text),
        }
    }

    pub(super) fn value(&self, value: Value<'_>, cleared: Cleared, out: &mut Vec<u8>) {
        match value {
            Value::Str(text) => self.text(text, cleared, out),
            Value::U64(number) => push_u64(number, out),
            Value::I64(number) => push_i64(number, out),
            Value::F64(number) if number.is_finite() => push_f64(number, out),
            Value::Bool(truth) if self.syntax != Syntax::Gelf => {
                out.extend_from_slice(if truth { b"true" } else { b"false" });
            }
            _ => self.uncommon(value, cleared, out),
        }
    }

    fn text(&self, text: &str, cleared: Cleared, out: &mut Vec<u8>) {
        if cleared.covers(text.as_bytes()) {
            push_quoted(text.as_bytes(), out);
        } else {
            self.any_text(text, out);
        }
    }

    pub(super) fn any_text(&self, text: &str, out: &mut Vec<u8>) {
        if self.syntax == Syntax::Logfmt && is_word(text) {
            out.extend_from_slice(text.as_bytes());
        } else {
            write_json_string(text, out);
        }
    }

    /// Writes as one string the UTF-8 that `write` makes.
    pub(super) fn made_text(&self, out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
        with_scratch(|text| {
            write(text);
            self.any_text(&String::from_utf8_lossy(text), out);
        });
    }

    /// Writes a list of strings.
    pub(super) fn texts<'t>(&self, texts: impl Iterator<Item = &'t str>, out: &mut Vec<u8>) {
        self.as_json(out, |_, out| {
            let start = out.len();
            for text in texts {
                out.push(b',');
                write_json_string(text, out);
            }
            enclose(start, *b"[]", out);
        });
    }

    /// Writes an error and its causes as one string of several lines.
    pub(super) fn stack(&self, error: ErrorChain<'_>, out: &mut Vec<u8>) {
        self.made_text(out, |text| {
            text.extend_from_slice(error.message().as_bytes());
            for cause in error.causes() {
                text.extend_from_slice(b"\nCaused by: ");
                text.extend_from_slice(cause.as_bytes());
            }
        });
    }

    fn uncommon(&self, value: Value<'_>, cleared: Cleared, out: &mut Vec<u8>) {
        match value {
            Value::F64(number) => self.any_text(zmij::Buffer::new().format(number), out),
            Value::Error(error) => self.text(error.message(), cleared, out),
            Value::Bytes(bytes) => self.made_text(out, |text| text.extend(bytes.escape_ascii())),
            Value::Null if self.syntax != Syntax::Gelf => out.extend_from_slice(b"null"),
            Value::List(_) | Value::Map(_) => {
                self.as_json(out, |json, out| json.nested(value, 0, cleared, out));
            }
            _ => self.made_text(out, |text| {
                _ = std::io::Write::write_fmt(text, format_args!("{value}"))
            }),
        }
    }

    /// Writes the JSON that `write` makes: as it is, or as a string where nothing nests.
    fn as_json(&self, out: &mut Vec<u8>, write: impl FnOnce(&Self, &mut Vec<u8>)) {
        match self.syntax {
            Syntax::Json => write(self, out),
            _ => self.made_text(out, |text| write(&Self { syntax: Syntax::Json, ..*self }, text)),
        }
    }

    fn nested(&self, value: Value<'_>, depth: usize, cleared: Cleared, out: &mut Vec<u8>) {
        let start = out.len();
        match value {
            Value::List(_) | Value::Map(_) if depth >= self.max_depth => self.any_text(CUT, out),
            Value::List(list) => {
                for item in list.iter().take(self.max_breadth) {
                    out.push(b',');
                    self.nested(item, depth + 1, cleared, out);
                }
                if list.iter().len() > self.max_breadth {
                    out.push(b',');
                    self.any_text(CUT, out);
                }
                enclose(start, *b"[]", out);
            }
            Value::Map(map) => {
                let kept = map.iter().take(self.max_breadth);
                for (key, item) in kept.clone() {
                    out.push(b',');
                    self.text(&key, cleared, out);
                    out.push(b':');
                    self.nested(item, depth + 1, cleared, out);
                }
                if map.iter().len() > self.max_breadth && kept.clone().all(|(key, _)| key != CUT) {
                    self.syntax.key(CUT, out);
                    push_u64((map.iter().len() - self.max_breadth) as u64, out);
                }
                enclose(start, *b"{}", out);
            }
            _ => self.value(value, cleared, out),
        }
    }
}
