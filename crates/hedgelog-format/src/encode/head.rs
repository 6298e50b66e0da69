//! Writes the built-in keys without a loop, for as long as a schema has them in the usual order.

use hedgelog_core::Record;
use hedgelog_core::internal::{NameMap, Part};

use super::bytes::Piece;
use super::tail::Tail;
use super::values::{Syntax, Values};
use crate::TimeFormat;
use crate::escape::Cleared;
use crate::schema::{Builtin, Schema};
use crate::time::write_clock;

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
    targets: NameMap<Piece>,
    spans: NameMap<Piece>,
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

    #[inline(never)]
    pub(super) fn write(&self, record: &Record, cleared: Cleared, out: &mut Vec<u8>) {
        let [time, level, target, scope, kind, tags, span, message] = &self.keys;
        let tail = &mut Tail::of(out);
        if let Some(key) = time {
            key.append(tail);
            if let Some(digits) = self.utc_digits {
                tail.push(b"\"");
                write_clock(record.time(), digits, tail);
                tail.push(b"Z\"");
            } else {
                tail.with_buffer(|out| self.other_time(record, out));
            }
        }
        if level.is_some() {
            let (labels, index) = &self.levels;
            labels[usize::from(index[usize::from(record.level().severity())])].append(tail);
        }
        self.name(target, record, Part::Target, &self.targets, tail);
        self.text(scope, record, Part::Scope, cleared, tail);
        self.text(kind, record, Part::Kind, cleared, tail);
        if let Some(key) = tags
            && record.part(Part::Tags).is_some()
        {
            tail.with_buffer(|out| self.tags(key, record, out));
        }
        self.name(span, record, Part::Span, &self.spans, tail);
        self.text(message, record, Part::Message, cleared, tail);
    }

    #[inline(always)]
    fn text(
        &self,
        key: &Option<Piece>,
        record: &Record,
        part: Part,
        cleared: Cleared,
        tail: &mut Tail<'_>,
    ) {
        let Some(key) = key else { return };
        let Some(text) = record.part(part) else { return };
        key.append(tail);
        if cleared.covers(text.as_bytes()) {
            tail.extend_quoted(text.as_bytes());
        } else {
            tail.with_buffer(|out| self.values.any_text(text.as_str(), out));
        }
    }

    /// Writes a part that is usually interned.
    #[inline(always)]
    fn name(
        &self,
        key: &Option<Piece>,
        record: &Record,
        part: Part,
        known: &NameMap<Piece>,
        tail: &mut Tail<'_>,
    ) {
        let Some(key) = key else { return };
        let Some(text) = record.part(part) else { return };
        let learn = move |name| key.followed_by(|out| self.values.any_text(name, out));
        match text.name().and_then(|name| known.get_or_init(name, move || learn(name.as_str()))) {
            Some(member) => member.append(tail),
            None => {
                key.append(tail);
                tail.with_buffer(|out| self.values.any_text(text.as_str(), out));
            }
        }
    }

    #[inline(never)]
    fn tags(&self, key: &Piece, record: &Record, out: &mut Vec<u8>) {
        key.write(out);
        match record.part(Part::Tags) {
            Some(joined) if self.values.syntax != Syntax::Json => {
                self.values.any_text(&joined, out)
            }
            _ => self.values.texts(record.tags(), out),
        }
    }

    #[inline(never)]
    fn other_time(&self, record: &Record, out: &mut Vec<u8>) {
        let write = |out: &mut Vec<u8>| self.time.write(record.time(), out);
        if self.time.is_number() { write(out) } else { self.values.made_text(out, write) }
    }
}
