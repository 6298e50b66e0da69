//! The one encoder behind every schema.
//!
//! All that a schema or a call site fixes is encoded once, and a span's fields once for each
//! change. Every member is written after a separator, and the first separator of an object is then
//! overwritten, so that those encodings fit anywhere.

pub(crate) mod bytes;
mod fields;
mod naming;
mod plan;
mod values;

use std::borrow::Cow;
use std::io::Write;

use hedgelog_core::internal::{NameMap, Part};
use hedgelog_core::{Key, Link, Record, Value};

use self::bytes::{Piece, push_u64, with_scratch};
use self::fields::{FieldWriter, with_causes};
pub(crate) use self::values::Syntax;
use self::values::{Values, enclose};
use crate::TimeFormat;
use crate::escape::Cleared;
use crate::schema::{Constant, Pick, Shape};

pub(crate) struct Encoder {
    members: Vec<Member>,
    values: Values,
    time: TimeFormat,
    needs_spans: bool,
}

struct Member {
    key: Piece,
    content: Content,
}

/// What a member holds. The pieces of `Level` and `Fixed` include the key.
#[repr(u8)]
enum Content {
    Time,
    Level { labels: Vec<Piece>, index: Box<[u8; 256]> },
    Target(NameMap<Piece>),
    SpanName(NameMap<Piece>),
    Scope,
    Kind,
    Tags,
    JoinedTags,
    Message,
    MessageOr(&'static str),
    File,
    Line,
    Fixed(Piece),
    Constant(Constant),
    Field(Pick),
    Fields(FieldWriter),
    Spans { fields: FieldWriter, all: bool },
    Object { members: Vec<Member>, always: bool },
}

impl Encoder {
    pub(crate) fn needs_spans(&self) -> bool {
        self.needs_spans
    }

    #[inline]
    pub(crate) fn encode(&self, record: &Record, link: &Link, out: &mut Vec<u8>) {
        let start = out.len();
        let cleared = Cleared::scan(record.own_fields().all_text());
        self.members(&self.members, record, link, cleared, out);
        if self.values.syntax != Syntax::Logfmt {
            enclose(start, *b"{}", out);
        } else if out.len() > start {
            out.remove(start);
        }
    }

    /// Writes the members of the default schema, and leaves the rest to [`Self::other`].
    fn members(
        &self,
        members: &[Member],
        record: &Record,
        link: &Link,
        cleared: Cleared,
        out: &mut Vec<u8>,
    ) {
        for member @ Member { key, content } in members {
            let text = match content {
                Content::Scope => record.scope(),
                Content::Kind => record.kind(),
                Content::Message => record.message(),
                Content::Target(known) => self.name(key, record.part(Part::Target), known, out),
                Content::SpanName(known) => self.name(key, record.part(Part::Span), known, out),
                Content::Tags if record.part(Part::Tags).is_none() => continue,
                Content::Time => {
                    key.write(out);
                    self.time(record, out);
                    continue;
                }
                Content::Level { labels, index } => {
                    labels[usize::from(index[usize::from(record.level().severity())])].write(out);
                    continue;
                }
                Content::Fields(fields) => {
                    fields.write(record, cleared, out);
                    continue;
                }
                _ => self.other(member, record, link, cleared, out),
            };
            if let Some(text) = text {
                key.write(out);
                self.values.text(text, cleared, out);
            }
        }
    }

    /// Writes the member if `name` is interned, or else returns its text.
    #[inline(always)]
    fn name<'r>(
        &self,
        key: &Piece,
        name: Option<Key<'r>>,
        known: &NameMap<Piece>,
        out: &mut Vec<u8>,
    ) -> Option<&'r str> {
        let name = name?;
        let value = name.name().and_then(|name| {
            known.get_or_init(name, || Piece::new(|out| self.values.any_text(name.as_str(), out)))
        });
        let Some(value) = value else { return Some(name.as_str()) };
        key.write(out);
        value.write(out);
        None
    }

    #[inline(always)]
    fn time(&self, record: &Record, out: &mut Vec<u8>) {
        if self.time.is_pattern() {
            self.values.made_text(out, |text| self.time.write(record.time(), text));
        } else if self.time.is_number() || self.values.syntax == Syntax::Logfmt {
            self.time.write(record.time(), out);
        } else {
            out.push(b'"');
            self.time.write(record.time(), out);
            out.push(b'"');
        }
    }

    /// Writes a member, or returns its text.
    #[inline(never)]
    fn other<'r>(
        &self,
        Member { key, content }: &Member,
        record: &'r Record,
        link: &Link,
        cleared: Cleared,
        out: &mut Vec<u8>,
    ) -> Option<&'r str> {
        match content {
            Content::JoinedTags => return record.part(Part::Tags).map(Key::as_str),
            Content::MessageOr(stand_in) => {
                let is_enough = |text: &&str| stand_in.is_empty() || !text.trim().is_empty();
                return record.message().filter(is_enough).or(Some(stand_in));
            }
            Content::File => return record.file(),
            Content::Line => {
                let line = record.line()?;
                key.write(out);
                push_u64(line.into(), out);
            }
            Content::Tags => {
                key.write(out);
                self.values.texts(record.tags(), out);
            }
            Content::Fixed(member) => member.write(out),
            Content::Constant(constant) => {
                key.write(out);
                self.masked(constant.value(), link, out);
            }
            Content::Field(pick) => self.picked(key, pick, record, link, out),
            Content::Spans { fields, all } => self.spans(key, fields, *all, record, out),
            Content::Object { members, always } => {
                let before = out.len();
                key.write(out);
                let start = out.len();
                self.members(members, record, link, cleared, out);
                if *always || out.len() > start {
                    enclose(start, *b"{}", out);
                } else {
                    out.truncate(before);
                }
            }
            _ => {}
        }
        None
    }

    /// Writes a value that is not the record's. It is masked each time, as secrets can be added.
    fn masked(&self, value: Value<'_>, link: &Link, out: &mut Vec<u8>) {
        if let Value::Str(text) = value {
            return self.values.any_text(&link.mask(text), out);
        }
        with_scratch(|text| {
            let _ = write!(text, "{value}");
            match link.mask(&String::from_utf8_lossy(text)) {
                Cow::Owned(masked) if masked.as_bytes() != text => {
                    self.values.any_text(&masked, out);
                }
                _ => self.values.value(value, Cleared::NOTHING, out),
            }
        });
    }

    fn picked(&self, key: &Piece, pick: &Pick, record: &Record, link: &Link, out: &mut Vec<u8>) {
        let Some((_, value)) = pick.find(record) else {
            if let Some(fallback) = &pick.fallback {
                key.write(out);
                self.masked(fallback.value(), link, out);
            }
            return;
        };
        if matches!(pick.shape, Shape::Causes) && with_causes(value).is_none() {
            return;
        }
        key.write(out);
        match (&pick.shape, value) {
            (Shape::Causes, Value::Error(error)) => self.values.texts(error.causes(), out),
            (Shape::Stack, Value::Error(error)) => self.values.stack(error, out),
            (Shape::Label(label), _) => self.values.any_text(label, out),
            (Shape::Prefixed(prefix), Value::Str(rest)) => self.values.made_text(out, |text| {
                text.extend_from_slice(link.mask(prefix).as_bytes());
                text.extend_from_slice(rest.as_bytes());
            }),
            _ => self.values.value(value, Cleared::NOTHING, out),
        }
    }

    /// Writes the innermost span as an object of its fields and name, or all spans as a list.
    fn spans(
        &self,
        key: &Piece,
        fields: &FieldWriter,
        all: bool,
        record: &Record,
        out: &mut Vec<u8>,
    ) {
        let span = |span: Option<&Record>, out: &mut Vec<u8>| {
            let start = out.len();
            if let Some(span) = span {
                fields.write(span, Cleared::scan(span.own_fields().all_text()), out);
            }
            self.values.syntax.key("name", out);
            self.values.any_text(span.unwrap_or(record).span_name().unwrap_or_default(), out);
            enclose(start, *b"{}", out);
        };
        let mut spans = record.spans();
        let innermost = spans.next_back();
        if innermost.is_none() && record.span_name().is_none() {
            return;
        }
        key.write(out);
        if !all {
            return span(innermost, out);
        }
        let start = out.len();
        for each in spans.map(Some).chain([innermost]) {
            out.push(b',');
            span(each, out);
        }
        enclose(start, *b"[]", out);
    }
}
