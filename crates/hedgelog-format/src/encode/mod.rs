//! The one encoder behind every schema.
//!
//! All that a schema or a call site fixes is encoded once, and a span's fields once for each
//! change. Every member is written after a separator, and the first separator of an object is then
//! overwritten, so that those encodings fit anywhere.

mod fields;
mod head;
mod naming;
mod plan;
mod values;

use std::borrow::Cow;
use std::io::Write;

use hedgelog_core::internal::{Part, with_scratch};
use hedgelog_core::platform::process_id;
use hedgelog_core::{Key, Link, Record, Value};

use self::fields::{FieldWriter, with_causes};
use self::head::Head;
pub(crate) use self::values::Syntax;
use self::values::{Values, enclose};
use crate::bytes::Piece;
use crate::escape::Cleared;
use crate::schema::{Constant, Pick, Shape};

pub(crate) struct Encoder {
    members: Vec<Member>,
    values: Values,
}

struct Member {
    key: Piece,
    content: Content,
}

/// What a member holds. `Head`, `Fixed` and `Fields` write their own keys.
#[repr(u8)]
enum Content {
    Head(Box<Head>),
    JoinedTags,
    MessageOr(&'static str),
    File,
    Line,
    Pid,
    Fixed(Piece),
    Constant(Constant),
    Field(Pick),
    Fields(FieldWriter),
    Spans { fields: FieldWriter, all: bool },
    Object { members: Vec<Member>, always: bool },
}

impl Encoder {
    #[inline(always)]
    pub(crate) fn encode(&self, record: &Record, link: &Link, out: &mut Vec<u8>) {
        let start = out.len();
        let cleared = self.values.clear(record.own_fields().all_text().as_bytes());
        self.members(&self.members, record, link, cleared, out);
        if self.values.syntax != Syntax::Logfmt {
            enclose(start, *b"{}", out);
        } else if out.len() > start {
            out.remove(start);
        }
    }

    #[inline(always)]
    fn members(
        &self,
        members: &[Member],
        record: &Record,
        link: &Link,
        cleared: Cleared,
        out: &mut Vec<u8>,
    ) {
        for member in members {
            match &member.content {
                Content::Head(head) => head.write(record, cleared, out),
                Content::Fields(fields) => fields.write(record, cleared, out),
                _ => self.member(member, record, link, cleared, out),
            }
        }
    }

    /// Writes a member that format 1 does not have.
    fn member(
        &self,
        Member { key, content }: &Member,
        record: &Record,
        link: &Link,
        cleared: Cleared,
        out: &mut Vec<u8>,
    ) {
        let mut optional = |value: Option<Value<'_>>| {
            if let Some(value) = value {
                key.write(out);
                self.values.value(value, cleared, out);
            }
        };
        match content {
            Content::JoinedTags => {
                optional(record.part(Part::Tags).map(Key::as_str).map(Value::Str))
            }
            Content::MessageOr(stand_in) => {
                let is_enough = |text: &&str| stand_in.is_empty() || !text.trim().is_empty();
                optional(Some(record.message().filter(is_enough).unwrap_or(stand_in).into()));
            }
            Content::File => optional(record.file().map(Value::from)),
            Content::Line => optional(record.line().map(Value::from)),
            Content::Pid => optional(Some(process_id().into())),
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
            Content::Head(_) | Content::Fields(_) => {}
        }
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
                fields.write(span, self.values.clear(span.own_fields().all_text().as_bytes()), out);
            }
            self.values.syntax.key("name", out);
            self.values.any_text(span.unwrap_or(record).span_name().unwrap_or_default(), out);
            enclose(start, *b"{}", out);
        };
        let mut spans = record.spans();
        let innermost = spans.next();
        if innermost.is_none() && record.span_name().is_none() {
            return;
        }
        key.write(out);
        if !all {
            return span(innermost, out);
        }
        let start = out.len();
        // The spans come innermost first. Reversing each and then the whole turns their order.
        for each in [innermost].into_iter().chain(spans.map(Some)) {
            let before = out.len();
            out.push(b',');
            span(each, out);
            out[before..].reverse();
        }
        out[start..].reverse();
        enclose(start, *b"[]", out);
    }
}
