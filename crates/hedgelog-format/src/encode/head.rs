//! Writes the built-in keys without a loop, for as long as a schema has them in the usual order.

use hedgelog_core::Record;
use hedgelog_core::internal::{NameMap, Part, Site, UsualHead};

use super::values::{Syntax, Values};
use crate::TimeFormat;
use crate::bytes::{Piece, push_quoted};
use crate::escape::Cleared;
use crate::schema::{Builtin, Schema};
use crate::time::{overwrite_timestamp, write_clock};

/// The usual order.
const ORDER: [Builtin; 8] = [
    Builtin::Timestamp,
    Builtin::Level,
    Builtin::Target,
    Builtin::Scope,
    Builtin::Kind,
    Builtin::Tags,
    Builtin::Span,
    Builtin::Message,
];

/// Some neighbouring built-in keys.
pub(super) struct Head {
    values: Values,
    /// The keys of [`ORDER`] that are here.
    keys: [Option<Piece>; ORDER.len()],
    time: TimeFormat,
    /// The digits after the seconds, if the time is a JSON string of RFC 3339 in UTC.
    utc_digits: Option<u8>,
    /// The level's key with each of its labels, and which of those each severity has.
    levels: (Vec<Piece>, [u8; 256]),
    /// The keys of the target and of the span, each with a value.
    targets: NameMap<Piece<64>>,
    spans: NameMap<Piece<64>>,
    /// For each call site, a head without a fixed message, and one with it.
    sites: [NameMap<Template, Site>; 2],
}

/// What was written for a call site's first record. Later ones differ only in their time.
struct Template {
    head: UsualHead,
    /// They end before the message, unless that is fixed.
    members: Box<[u8]>,
}

impl Head {
    pub(super) fn new(schema: &Schema, values: Values) -> Self {
        Self {
            values,
            keys: Default::default(),
            time: schema.time.clone(),
            utc_digits: schema.time.utc_digits().filter(|_| values.syntax != Syntax::Logfmt),
            levels: (Vec::new(), [0; 256]),
            targets: NameMap::default(),
            spans: NameMap::default(),
            sites: Default::default(),
        }
    }

    /// Adds `builtin` under `key`, if it comes after those that are here, and says whether it did.
    pub(super) fn add(&mut self, builtin: Builtin, key: &Piece, schema: &Schema) -> bool {
        let Some(place) = ORDER.iter().position(|&other| other == builtin) else { return false };
        if self.keys[place..].iter().any(Option::is_some) {
            return false;
        }
        self.keys[place] = Some(key.clone());
        if builtin == Builtin::Level {
            let labels = schema.levels.values().map(|label| {
                key.followed_by(|out| self.values.value(label.value(), Cleared::NOTHING, out))
            });
            let index = std::array::from_fn(|severity| {
                let reached =
                    |level: &&hedgelog_core::Level| usize::from(level.severity()) <= severity;
                schema.levels.keys().take_while(reached).count().saturating_sub(1) as u8
            });
            self.levels = (labels.collect(), index);
        }
        true
    }

    pub(super) fn write(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let [time, .., message] = &self.keys;
        let start = out.len();
        let Some(Template { head, members }) = self.template(record) else {
            self.before_message(record, cleared, out);
            return self.text(message, record, Part::Message, cleared, out);
        };
        out.extend_from_slice(members);
        if let Some(text) = time.as_ref().and_then(|key| out.get_mut(start + key.len() + 1..)) {
            overwrite_timestamp(record.time(), text);
        }
        if head.message.is_none() {
            self.text(message, record, Part::Message, cleared, out);
        }
    }

    /// The template of the record's call site, if it fits the record.
    fn template(&self, record: &Record) -> Option<&Template> {
        let [time, .., message] = &self.keys;
        let head = record.usual_head().filter(|_| self.utc_digits == Some(6) || time.is_none())?;
        let template =
            self.sites[usize::from(head.message.is_some())].get_or_init(head.site, || {
                let mut members = Vec::new();
                self.before_message(record, Cleared::NOTHING, &mut members);
                if head.message.is_some() {
                    self.text(message, record, Part::Message, Cleared::NOTHING, &mut members);
                }
                Template { head, members: members.into() }
            })?;
        (template.head.span == head.span && template.head.message == head.message)
            .then_some(template)
    }

    fn before_message(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let [time, level, target, _, _, _, span, _] = &self.keys;
        if let Some(key) = time {
            key.write(out);
            if let Some(digits) = self.utc_digits {
                out.push(b'"');
                write_clock(record.time(), digits, out);
                out.extend_from_slice(b"Z\"");
            } else {
                self.other_time(record, out);
            }
        }
        if level.is_some() {
            let (labels, index) = &self.levels;
            labels[usize::from(index[usize::from(record.level().severity())])].write(out);
        }
        self.name(target, record, Part::Target, &self.targets, out);
        if record.has_marks() {
            self.marks(record, cleared, out);
        }
        self.name(span, record, Part::Span, &self.spans, out);
    }

    fn text(
        &self,
        key: &Option<Piece>,
        record: &Record,
        part: Part,
        cleared: Cleared,
        out: &mut Vec<u8>,
    ) {
        let Some(key) = key else { return };
        let Some(text) = record.part(part) else { return };
        key.write(out);
        if cleared.covers(text.as_bytes()) {
            push_quoted(text.as_bytes(), out);
        } else {
            self.values.any_text(text.as_str(), out);
        }
    }

    /// Writes a part that is usually interned.
    fn name(
        &self,
        key: &Option<Piece>,
        record: &Record,
        part: Part,
        known: &NameMap<Piece<64>>,
        out: &mut Vec<u8>,
    ) {
        let Some(key) = key else { return };
        let Some(text) = record.part(part) else { return };
        let learn = move |name| key.followed_by(|out| self.values.any_text(name, out));
        match text.name().and_then(|name| known.get_or_init(name, move || learn(name.as_str()))) {
            Some(member) => member.write(out),
            None => {
                key.write(out);
                self.values.any_text(text.as_str(), out);
            }
        }
    }

    /// Writes the scope, the kind and the tags.
    fn marks(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let [_, _, _, scope, kind, tags, _, _] = &self.keys;
        self.text(scope, record, Part::Scope, cleared, out);
        self.text(kind, record, Part::Kind, cleared, out);
        let (Some(key), Some(joined)) = (tags, record.part(Part::Tags)) else { return };
        key.write(out);
        match self.values.syntax {
            Syntax::Json => self.values.texts(record.tags(), out),
            _ => self.values.any_text(&joined, out),
        }
    }

    fn other_time(&self, record: &Record, out: &mut Vec<u8>) {
        let write = |out: &mut Vec<u8>| self.time.write(record.time(), out);
        if self.time.is_number() { write(out) } else { self.values.made_text(out, write) }
    }
}
