//! From `tracing`'s visitors into a [`Record`].
//!
//! An event is visited in two passes, so that its scope, kind and target can rule it out before any
//! other value is formatted. Each value's `Debug` or `Display` runs in one of them only.

use std::error::Error;
use std::fmt;

use tracing_core::field::{Field, Visit};
use tracing_core::{Event, span};

use super::site::{Control, Role};
use super::{Part, Record, Site};
use crate::Kind;
use crate::fields::{Data, Fields};
use crate::name::Name;

impl Site {
    /// Fills a reset record with what decides whether `event` is wanted: its level, target, scope,
    /// kind and tags.
    #[inline]
    pub fn capture_head(&'static self, event: &Event<'_>, record: &mut Record) {
        self.begin(record);
        if self.has_controls {
            event.record(&mut Capture::<true, false> { record, roles: &self.roles });
            // A kind can move an event only within the level it was logged at, which call-site
            // filtering has already judged.
            if let Some(kind) = record.kind().and_then(Kind::find)
                && kind.level().to_tracing() == *self.metadata().level()
            {
                record.level = kind.level();
            }
        }
    }

    /// Adds the message and fields of the event given to [`capture_head`](Self::capture_head).
    #[inline]
    pub fn capture_body(&'static self, event: &Event<'_>, record: &mut Record) {
        record.own.announce(&self.keys);
        event.record(&mut Capture::<false, true> { record, roles: &self.roles });
    }

    /// Fills a reset record with the name of a span and `values`. Its kind is the value of
    /// [`control::HOLD`](super::control::HOLD).
    pub fn capture_span(&'static self, values: &span::Record<'_>, record: &mut Record) {
        self.begin(record);
        if let Some(name) = self.span_name {
            record.parts[Part::Span as usize] = Data::Named(name);
        }
        record.own.announce(&self.keys);
        values.record(&mut Capture::<true, true> { record, roles: &self.roles });
    }

    /// Adds each value that `visit` shows as a field, in that order: the message and the control
    /// fields too. It is for passing them on to another layer.
    pub fn capture_all(&'static self, visit: impl FnOnce(&mut dyn Visit), record: &mut Record) {
        record.own.announce_any();
        visit(&mut Capture::<false, true> { record, roles: self.plain_roles() });
    }

    /// Gives a reset record the call site's level and target.
    pub fn begin(&'static self, record: &mut Record) {
        record.site = Some(self);
        record.level = self.level;
        record.parts[Part::Target as usize] = Data::Named(self.target);
    }
}

impl Record {
    /// Applies to a span's record the values that were captured for it later.
    #[doc(hidden)]
    pub fn update_span(&mut self, later: &Self) {
        self.own.set_all(&later.own);
        self.indent |= later.indent;
        for part in [Part::Scope, Part::Tags, Part::Kind] {
            if later.own_part(part).is_some() {
                self.copy_part(part, later);
            }
        }
    }
}

/// Stores the control fields, the other fields, or both.
struct Capture<'a, const HEAD: bool, const BODY: bool> {
    record: &'a mut Record,
    /// By the index of the field.
    roles: &'static [Role],
}

impl<const HEAD: bool, const BODY: bool> Capture<'_, HEAD, BODY> {
    /// The name of `field`, if its value need only be appended.
    #[inline(always)]
    fn ordinary(&self, field: &Field) -> Option<&'static Name> {
        match self.roles.get(field.index()) {
            Some(Role::Field(name)) if BODY && self.record.own.has_spare_place() => Some(name),
            _ => None,
        }
    }

    #[inline(always)]
    fn visit(&mut self, field: &Field, store: impl FnOnce(&mut Fields) -> Data) {
        let Some(name) = self.ordinary(field) else { return self.visit_any(field, store) };
        let data = store(&mut self.record.own);
        self.record.own.push_announced(name, data);
    }

    #[inline(never)]
    fn visit_any(&mut self, field: &Field, store: impl FnOnce(&mut Fields) -> Data) {
        let Some(&role) = self.roles.get(field.index()) else { return };
        if if matches!(role, Role::Control(_)) { HEAD } else { BODY } {
            let data = store(&mut self.record.own);
            self.record.place(role, data);
        }
    }
}

impl Record {
    fn place(&mut self, role: Role, data: Data) {
        match (role, data) {
            (Role::Field(name), _) => self.own.push_announced(name, data),
            (Role::Repeat(name), _) => self.own.put(name.into(), data),
            // As text, these would lose their causes or their exact bytes.
            (Role::Message, Data::Error(_) | Data::Bytes(_)) => {
                self.own.put("message".into(), data);
            }
            (Role::Message, _) => self.place_part(Part::Message, data),
            (Role::Control(Control::Part(part)), _) => self.place_part(part, data),
            (Role::Control(Control::Line), Data::U64(line)) => self.line = line.try_into().ok(),
            (Role::Control(Control::Group), _) => {
                self.indent = u16::from(!matches!(data, Data::False))
            }
            (Role::Control(Control::Line | Control::Ignored), _) => {}
        }
    }

    fn place_part(&mut self, part: Part, data: Data) {
        self.parts[part as usize] = match data {
            Data::Str(_) => data,
            Data::True => self.own.store_str("true"),
            Data::False => self.own.store_str("false"),
            _ => self.own.store_str(&self.own.value(data).to_string()),
        };
    }
}

impl<const HEAD: bool, const BODY: bool> Visit for Capture<'_, HEAD, BODY> {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.visit(field, move |_| Data::float(value));
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.visit(field, move |_| Data::I64(value));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.visit(field, move |_| Data::U64(value));
    }

    fn record_i128(&mut self, field: &Field, value: i128) {
        self.visit(field, |fields| fields.store_wide(value));
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.visit(field, |fields| fields.store_wide(value));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.visit(field, move |_| Data::bool(value));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.visit(field, move |fields| fields.store_str(value));
    }

    fn record_bytes(&mut self, field: &Field, value: &[u8]) {
        self.visit(field, |fields| fields.store_bytes(value));
    }

    fn record_error(&mut self, field: &Field, value: &(dyn Error + 'static)) {
        self.visit(field, |fields| fields.store_error(value));
    }

    #[cfg(tracing_unstable)]
    fn record_value(&mut self, field: &Field, value: valuable::Value<'_>) {
        self.visit(field, |fields| match value {
            valuable::Value::Error(error) => fields.store_error(error),
            _ => fields.store_serialized(&valuable_serde::Serializable::new(value)),
        });
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let own = &mut self.record.own;
        match self.roles.get(field.index()) {
            Some(Role::Field(name)) if BODY => {
                let data = own.store_debug(value);
                own.push_announced(name, data);
            }
            // A message is text even where all of it is one `json` value.
            Some(Role::Message) if BODY => {
                let fixed = self.record.site.map(|site| &site.message);
                self.record.parts[Part::Message as usize] =
                    own.store_message(value, |text| fixed?.recognise(text));
            }
            _ => self.visit_any(field, move |fields| fields.store_debug(value)),
        }
    }
}
