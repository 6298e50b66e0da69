//! Makes a record of a parsed line.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Part};
use hedgelog_core::{Kind, Level, Limits, Record};

use super::dialect::{Dialect, Role};
use super::errors;
use super::parsed::Parsed;
use super::plan::{Basis, CLOUD_TRACE};
use super::raw::{Pair, Raw};
use super::values::{Digits, Values, by_key};

/// What a record is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The selection. It may lack the fields that no condition tests, and has the logger's own keys
    /// as fields too, so that `event = login` finds what became the message.
    Selection,
    /// The `pretty` format, which has room for only some parts. The others become fields.
    Pretty,
    /// A format that shows every part.
    Data(Digits),
    /// A format that also shows each span's own fields. They are left to [`Parsed::spans`].
    Spanned(Digits),
}

impl Parsed<'_> {
    /// Makes `record` this line's, but for the time. Says whether it has [`Digits::Marked`].
    pub(crate) fn build(&self, purpose: Purpose, record: &mut Record) -> bool {
        record.reset(Limits::new());
        record.set_level(self.level.unwrap_or(Level::INFO));
        let values = match purpose {
            Purpose::Selection => Values::new(Digits::Rounded, &[]),
            Purpose::Pretty => Values::new(Digits::Text, &self.taken),
            Purpose::Data(digits) | Purpose::Spanned(digits) => Values::new(digits, &self.taken),
        };
        if let (Purpose::Selection, Some(decisive), []) =
            (purpose, &self.plan.decisive, &*self.spans)
        {
            for &index in decisive {
                values.set(record, self.plan.fields[index].key(), self.pairs[index].1);
            }
            self.set_surroundings(purpose, &values, record);
            return false;
        }
        let used = self.set_parts(purpose, record);
        let fields = self.plan.fields.iter().zip(&self.pairs).enumerate();
        let fields = fields.filter(|(index, (field, (_, value)))| {
            let is_repeat =
                || self.taken.iter().any(|taken| std::ptr::eq(taken.written(), value.written()));
            !field.is_constant
                && !used.contains(*index)
                && (purpose == Purpose::Selection || !is_repeat())
        });
        if self.plan.is_simple && self.spans.is_empty() {
            // Any field may fill a hole in a template.
            let needs_all = purpose != Purpose::Selection || self.has_template();
            for (_, (field, (_, value))) in fields {
                if field.is_tested || needs_all {
                    values.set(record, field.key(), *value);
                }
            }
        } else {
            let pairs = fields.map(|(_, (field, (key, value)))| match value {
                Raw::Text(path) if key == CLOUD_TRACE => {
                    ((*field.name).into(), Raw::Text(path.rsplit('/').next().unwrap_or(path)))
                }
                _ => ((*field.name).into(), *value),
            });
            self.set_fields(pairs.collect(), purpose, &values, record);
        }
        self.set_surroundings(purpose, &values, record);
        if purpose == Purpose::Selection
            && self.spans.len() > 1
            && let Some(spans) = self.spans(None)
        {
            record.inherit_spans(None, spans);
        }
        values.has_marked()
    }

    /// Returns the pairs that need not be fields.
    fn set_parts(&self, purpose: Purpose, record: &mut Record) -> Used {
        let mut used = Used::default();
        let mut consume = |role: Role, stays: bool| {
            let Some(place) = self.place(role).filter(|place| place.path.is_empty()) else {
                return;
            };
            let is_own_key = place.basis != Basis::Usual
                && self.plan.fields[place.index].is_tested
                && Role::of(&self.plan.fields[place.index].name).is_none();
            if !(stays
                || place.basis == Basis::Status
                || (purpose == Purpose::Selection && is_own_key))
            {
                used.insert(place.index);
            }
        };
        for role in [Role::Time, Role::Message, Role::Template] {
            consume(role, false);
        }
        consume(Role::Level, self.plan.dialect.keeps_level);
        if let Some(message) = self.message() {
            record.set_part(Part::Message, &message);
        }
        if let Some(kind) = self.kind {
            record.set_part(Part::Kind, kind.name());
        }
        for (role, part) in [
            (Role::Scope, Part::Scope),
            (Role::Target, Part::Target),
            (Role::Kind, Part::Kind),
            (Role::Span, Part::Span),
        ] {
            let Some(text) = self.role(role).map(Raw::spelling) else { continue };
            // Beside tracing's spans, `span` is an event's field.
            if role == Role::Span && !self.spans.is_empty() {
                continue;
            }
            if purpose != Purpose::Pretty || self.has_room_for(role, &text, record) {
                record.set_part(part, &text);
                // Data keeps the key of a logger's name, unless that is one of hedgelog's own.
                let is_usual = self.place(role).is_some_and(|place| place.basis == Basis::Usual);
                consume(role, !is_usual && purpose != Purpose::Pretty);
            }
        }
        for place in self.plan.places(Role::Tags) {
            if let Some(tags) = self.pairs[place.index].1.get(place.path).and_then(tags) {
                record.add_tags(&tags);
                if place.path.is_empty() {
                    used.insert(place.index);
                }
            }
        }
        for place in self.plan.places(Role::Location) {
            let member = |key| Some(self.pairs[place.index].1.get(key)?.spelling());
            member("file").into_iter().for_each(|file| record.set_part(Part::File, &file));
            member("line")
                .and_then(|line| line.parse().ok())
                .into_iter()
                .for_each(|line| record.set_line(line));
        }
        used
    }

    /// Whether the `pretty` format shows a part without hiding it or something else.
    fn has_room_for(&self, role: Role, text: &str, record: &Record) -> bool {
        match role {
            // A kind's name takes the place of the level's.
            Role::Kind => Kind::find(text).is_some_and(|kind| kind.level() == record.level()),
            // A scope takes the place of a target, which is no loss for a Rust module's name.
            Role::Target if record.scope().is_some() => {
                let follows_level = (self.place(Role::Level).zip(self.place(Role::Target)))
                    .is_some_and(|(level, target)| level.index + 1 == target.index);
                follows_level && is_module(text)
            }
            // Its column is cut at a colon.
            Role::Target => is_module(text) || !text.contains(':'),
            _ => !text.is_empty(),
        }
    }

    /// For pairs that repeat a key, spread an error, or were renamed by a schema.
    fn set_fields<'p>(
        &'p self,
        mut pairs: Vec<Pair<'p>>,
        purpose: Purpose,
        values: &Values<'_>,
        record: &mut Record,
    ) {
        let mut seen: HashSet<_> = pairs.iter().map(|(key, _)| key.clone()).collect();
        let inherited = self.spans.iter().rev().flat_map(|(_, fields)| fields);
        let inherited = inherited.filter(|(key, _)| seen.insert(key.clone()));
        if !matches!(purpose, Purpose::Spanned(_)) {
            pairs.extend(inherited.take(super::MAX_FIELDS).cloned());
        }
        let mut chains = errors::gather(&mut pairs);
        seen.extend(chains.keys().map(|key| key.clone().into()));
        for (key, all) in by_key(&pairs) {
            let name = original_name(key, &seen, self.plan.dialect);
            match chains.remove(key).filter(|_| all.len() == 1) {
                Some(chain) => record.set_error(name, &chain),
                None => values.set_all(record, name.into(), &all),
            }
        }
    }

    fn set_surroundings(&self, purpose: Purpose, values: &Values<'_>, record: &mut Record) {
        let names = || self.spans.iter().map(|(name, _)| name.spelling());
        if purpose == Purpose::Pretty && self.spans.len() > 1 {
            record.set_part(Part::Span, &names().collect::<Vec<_>>().join(":"));
        } else if let Some(innermost) = names().next_back() {
            record.set_part(Part::Span, &innermost);
        }
        if purpose == Purpose::Selection {
            for (key, value) in self.plan.aliased.iter().map(|&index| &self.pairs[index]) {
                if record.get(&**key).is_none() {
                    values.set(record, (&**key).into(), *value);
                }
            }
        }
        let prefix = self.prefix.as_deref().map(|prefix| ("prefix".into(), Raw::Text(prefix)));
        for (key, value) in self.outer.iter().chain(&prefix) {
            let key: Cow<'_, str> = if record.get(&**key).is_none() {
                (&**key).into()
            } else {
                format!("log.{key}").into()
            };
            values.set(record, (&*key).into(), *value);
        }
        if self.left_out > 0 {
            record.set("[cut]", self.left_out);
        }
    }

    pub(crate) fn span_count(&self) -> usize {
        self.spans.len()
    }

    /// The line's spans, for [`Record::inherit_spans`]. With `prepare` they have their fields, and
    /// it is called with each.
    pub(crate) fn spans(
        &self,
        mut prepare: Option<&mut dyn FnMut(&mut Record)>,
    ) -> Option<Arc<Inherited>> {
        self.spans.iter().fold(None, |parent, (name, fields)| {
            let mut span = Record::new(Level::INFO, "");
            span.set_part(Part::Span, &name.spelling());
            if let Some(prepare) = &mut prepare {
                let values = Values::new(Digits::Rounded, &[]);
                for (key, value) in fields.iter().take(super::MAX_FIELDS) {
                    values.set(&mut span, (&**key).into(), *value);
                }
                prepare(&mut span);
            }
            Some(Arc::new(Inherited::of_span(parent, &span)))
        })
    }
}

/// A set of indices of pairs. Those that have a role are nearly always among the first.
#[derive(Default)]
struct Used {
    first: u64,
    others: Vec<usize>,
}

impl Used {
    fn insert(&mut self, index: usize) {
        match index {
            ..64 => self.first |= 1 << index,
            _ => self.others.push(index),
        }
    }

    fn contains(&self, index: usize) -> bool {
        match index {
            ..64 => self.first & (1 << index) != 0,
            _ => self.others.contains(&index),
        }
    }
}

/// Tags joined by commas, unless that would change one.
fn tags(value: Raw<'_>) -> Option<Cow<'_, str>> {
    let is_tag = |tag: &Cow<'_, str>| !tag.is_empty() && !tag.contains(',');
    let listed = || {
        let tags = value.list()?.into_iter().map(|tag| tag.text().filter(is_tag));
        Some(tags.collect::<Option<Vec<_>>>()?.join(",").into())
    };
    value.text().or_else(listed).filter(|tags| !tags.is_empty())
}

fn is_module(path: &str) -> bool {
    path.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && path.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':'))
        && path.bytes().filter(|&byte| byte == b':').count() % 2 == 0
}

/// The name that a field had before a schema moved it out of the way of its own keys.
fn original_name<'k>(key: &'k str, keys: &HashSet<Cow<'_, str>>, dialect: &Dialect) -> &'k str {
    let stem = key.trim_start_matches("fields.");
    let was_moved = dialect.moves_fields || Role::of(stem).is_some();
    // A field that has the name moves on too, unless it is the stem.
    key.strip_prefix("fields.").filter(|_| was_moved && !keys.contains(stem)).unwrap_or(key)
}
