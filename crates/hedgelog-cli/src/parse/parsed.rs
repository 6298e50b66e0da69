//! A line whose time, level and message are found, and whose other pairs are still as written.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;

use hedgelog_core::internal::ansi;
use hedgelog_core::{Kind, Level, Timestamp};

use super::dialect::Role;
use super::levels::{self, Scale};
use super::plan::{Basis, Place, Plan};
use super::raw::{Pair, Raw, find};
use super::template;
use super::times::{self, Clock};

pub(crate) struct Parsed<'a> {
    pub(super) pairs: Vec<Pair<'a>>,
    pub(super) plan: Rc<Plan>,
    /// For each role that has a value, that value and its place among the role's.
    pub(super) roles: [Option<(Raw<'a>, u32)>; Role::COUNT],
    /// The values that have a role and lie inside those of pairs, or that say the level again.
    pub(super) taken: Vec<Raw<'a>>,
    /// Each span's name and fields, the outermost first.
    pub(super) spans: Vec<(Raw<'a>, Vec<Pair<'a>>)>,
    /// The fields of what is wrapped round the line.
    pub(super) outer: Vec<Pair<'a>>,
    /// What stands before the record in its line.
    pub(super) prefix: Option<String>,
    /// How many pairs were too many to keep.
    pub(super) left_out: usize,
    pub(crate) time: Option<Timestamp>,
    pub(crate) level: Option<Level>,
    /// The kind, such as `success`, that the logger wrote in place of a level.
    pub(super) kind: Option<Kind>,
    /// Whether the level is a number of an unknown logger's, which was read as pino's.
    pub(crate) is_level_guessed: bool,
    /// Whether words of prose may have been taken for keys, so that a secret may lie across pairs.
    pub(crate) is_loose: bool,
}

impl<'a> Parsed<'a> {
    /// Gives each role to the first of its places whose value fits.
    pub(super) fn new(pairs: Vec<Pair<'a>>, plan: &Rc<Plan>, clock: &Clock) -> Self {
        let mut parsed = Self {
            pairs,
            plan: Rc::clone(plan),
            roles: [None; Role::COUNT],
            taken: Vec::new(),
            spans: Vec::new(),
            outer: Vec::new(),
            prefix: None,
            left_out: 0,
            time: None,
            level: None,
            kind: None,
            is_level_guessed: false,
            is_loose: false,
        };
        parsed.time = parsed.assign(plan, Role::Time, |value, place| {
            // A date alone is more likely a field.
            clock.value(value).filter(|_| place.basis != Basis::Likely || !is_date(value))
        });
        parsed.level = parsed.find_level(plan);
        let message = parsed.assign(plan, Role::Message, |value, _| {
            let is_bytes = || plan.dialect.carries_records && bytes_as_text(value).is_some();
            (is_text(value) || is_bytes()).then_some(())
        });
        if message.is_none() {
            parsed.assign(plan, Role::Template, |value, _| is_text(value).then_some(()));
        }
        for role in [Role::Target, Role::Scope, Role::Kind, Role::Span] {
            parsed.assign(plan, role, |value, _| is_text(value).then_some(()));
        }
        if let Some(level) = parsed.level
            && let Some(kind) = parsed.role(Role::Kind).and_then(|kind| Kind::find(kind.written()))
            && kind.level().to_tracing() == level.to_tracing()
        {
            parsed.level = Some(kind.level());
        }
        parsed
    }

    #[inline(always)]
    fn assign<T>(
        &mut self,
        plan: &Plan,
        role: Role,
        read: impl Fn(Raw<'a>, &Place) -> Option<T>,
    ) -> Option<T> {
        for (number, place) in plan.places(role).iter().enumerate() {
            if let Some(value) = self.at(place)
                && let Some(found) = read(value, place)
            {
                self.roles[role as usize] = Some((value, number as u32));
                if !place.path.is_empty() && role != Role::Target {
                    self.taken.push(value);
                }
                return Some(found);
            }
        }
        None
    }

    fn find_level(&mut self, plan: &Plan) -> Option<Level> {
        let kind = Cell::new(None);
        let template = plan.places(Role::Template).first().and_then(|place| self.at(place));
        let read = |value: Raw<'_>, place: &Place| {
            if template.is_some_and(|template| is_hole(template, place, plan)) {
                return None;
            }
            let text = value.spelling();
            // `pending` and `success` are kinds, but far more often the status of something.
            let is_status =
                place.basis == Basis::Status || &*plan.fields[place.index].name == "status";
            let of_kind = || {
                kind.set(levels::kind(&text).filter(|_| !is_status));
                kind.get().map(Level::from)
            };
            place.scale.read(&text).or_else(of_kind).or_else(|| colored_level(value))
        };
        let places = plan.places(Role::Level);
        if let Some(level) = self.assign(plan, Role::Level, read) {
            self.kind = kind.get();
            let first = self.roles[Role::Level as usize].map_or(0, |(_, number)| number as usize);
            for place in places[first + 1..].iter().filter(|place| place.basis == Basis::Dialect) {
                let repeated = self.at(place).filter(|&value| read(value, place) == Some(level));
                self.taken.extend(repeated);
            }
            return Some(level);
        }
        let dialect = plan.dialect;
        let is_unread = |place: &Place| place.basis == Basis::Dialect && self.at(place).is_some();
        let is_set = |value: Raw<'_>| !matches!(value.written(), "" | "null" | "nil" | "<nil>");
        let implied =
            dialect.implied.iter().find(|(key, _)| find(&self.pairs, key).is_some_and(is_set));
        if let Some(level) = implied.map(|(_, level)| *level).or(dialect.unstated) {
            return (!places.iter().any(is_unread)).then_some(level);
        }
        let guess = self.assign(plan, Role::Level, |value, place| {
            Scale::PINO.read(value.written()).filter(|_| place.basis == Basis::Usual)
        });
        self.is_level_guessed = guess.is_some();
        guess
    }

    #[inline]
    fn at(&self, place: &Place) -> Option<Raw<'a>> {
        let value = self.pairs[place.index].1;
        if place.path.is_empty() { Some(value) } else { value.get(place.path) }
    }

    pub(super) fn role(&self, role: Role) -> Option<Raw<'a>> {
        self.roles[role as usize].map(|(value, _)| value)
    }

    /// Where the value of `role` was found.
    pub(super) fn place(&self, role: Role) -> Option<&Place> {
        self.roles[role as usize].map(|(_, number)| &self.plan.places(role)[number as usize])
    }

    pub(super) fn message(&self) -> Option<Cow<'a, str>> {
        let value = self.role(Role::Message).or(self.role(Role::Template))?;
        value.text().or_else(|| bytes_as_text(value).map(Cow::Owned))
    }

    pub(super) fn has_message(&self) -> bool {
        self.role(Role::Message).or(self.role(Role::Template)).is_some()
    }

    /// Whether the message names fields, whose values [`fill_in`](super::fill_in) puts in.
    pub(crate) fn has_template(&self) -> bool {
        self.role(Role::Template).is_some()
    }

    pub(crate) fn is_record(&self) -> bool {
        let is_stated = self.role(Role::Level).is_some();
        is_stated || (self.time.is_some() && (self.level.is_some() || self.has_message()))
    }

    /// Whether a line that is no record has a part of one.
    pub(crate) fn resembles_record(&self) -> bool {
        self.time.is_some()
            || self.has_message()
            || self.time_key().is_some()
            || self.level_key().is_some()
    }

    /// For a line without a time, the key that seems to hold one, and whether it was tried.
    pub(crate) fn time_key(&self) -> Option<(&str, bool)> {
        let is_time = |key: &str, value: Raw<'_>| {
            let text = value.written();
            let is_epoch = matches!(text.split('.').next().map(str::len), Some(10 | 13 | 16 | 19))
                && text.starts_with('1')
                && text.parse::<f64>().is_ok();
            times::rfc3339(text).is_some()
                || (is_epoch && !key.to_ascii_lowercase().ends_with("id"))
        };
        self.unread_key(Role::Time, is_time)
    }

    /// For a line without a level, the key that seems to hold one, and whether it was tried.
    pub(crate) fn level_key(&self) -> Option<(&str, bool)> {
        self.unread_key(Role::Level, |_, value| levels::word(value.written()).is_some())
    }

    fn unread_key(&self, role: Role, fits: impl Fn(&str, Raw<'_>) -> bool) -> Option<(&str, bool)> {
        let was_tried =
            |place: &&Place| self.at(place).is_some() && self.pairs[place.index].0 != "status";
        let tried = self.plan.places(role).iter().find(was_tried);
        tried.map(|place| (&*self.pairs[place.index].0, true)).or_else(|| {
            let (key, _) = self.pairs.iter().find(|(key, value)| fits(key, *value))?;
            Some((&**key, false))
        })
    }
}

fn is_text(value: Raw<'_>) -> bool {
    matches!(value, Raw::Text(_) | Raw::Escaped(_) | Raw::Word(_))
}

fn is_date(value: Raw<'_>) -> bool {
    let text = value.written();
    text.len() == "20261221".len() || (text.len() == "2026-12-21".len() && text.contains('-'))
}

/// Whether a key that only looks like the level's is one that `template` has a hole for.
#[cold]
fn is_hole(template: Raw<'_>, place: &Place, plan: &Plan) -> bool {
    !matches!(place.basis, Basis::User | Basis::Dialect)
        && template::names(template.written()).any(|name| name == &*plan.fields[place.index].name)
}

/// A level's name in colour codes, as winston's `colorize` leaves it.
#[cold]
fn colored_level(value: Raw<'_>) -> Option<Level> {
    levels::word(&ansi::strip(&value.text()?))
}

/// The journal writes a message with control characters as a list of its bytes.
fn bytes_as_text(value: Raw<'_>) -> Option<String> {
    let bytes: Vec<u8> = serde_json::from_str(value.written()).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
