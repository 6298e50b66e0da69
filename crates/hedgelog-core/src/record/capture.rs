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
use crate::fields::{Data, Fields};
use crate::{Kind, Level};

/// For hedgelog's own crates.
#[doc(hidden)]
impl Record {
    /// Fills a reset record with what decides whether `event` is wanted: its level, target, scope,
    /// kind and tags.
    #[inline]
    pub fn capture_head(&mut self, site: &'static Site, event: &Event<'_>) {
        self.begin(site);
        if site.has_controls {
            event.record(&mut Capture::<true, false> { record: self, site });
            // A kind can move an event only within the level it was logged at, which call-site
            // filtering has already judged.
            if let Some(kind) = self.kind().and_then(Kind::find)
                && kind.level().to_tracing() == *site.metadata().level()
            {
                self.level = kind.level();
            }
        }
    }

    /// Adds the message and fields of the event given to [`capture_head`](Self::capture_head).
    #[inline]
    pub fn capture_body(&mut self, site: &'static Site, event: &Event<'_>) {
        self.own.announce(&site.keys);
        event.record(&mut Capture::<false, true> { record: self, site });
    }

    /// Fills a reset record with the name of a span and `values`.
    #[inline]
    pub fn capture_span(&mut self, site: &'static Site, values: &span::Record<'_>) {
        self.begin(site);
        if let Some(name) = site.span_name {
            self.set_named_part(Part::Span, name);
        }
        self.own.announce(&site.keys);
        values.record(&mut Capture::<true, true> { record: self, site });
    }

    /// Applies to a span's record the values that were captured for it later.
    pub fn update_span(&mut self, later: &Self) {
        self.own.set_all(&later.own);
        self.indent |= later.indent;
        for part in [Part::Scope, Part::Tags, Part::Kind] {
            if later.own_part(part).is_some() {
                self.parts[part as usize] = self.own.copy(&later.own, later.parts[part as usize]);
            }
        }
    }

    /// The level that a span's [`control::HOLD`](super::control::HOLD) field names. `true` means
    /// `debug`.
    #[inline]
    pub fn hold_level(&self) -> Option<Level> {
        match self.kind()? {
            "true" => Some(Level::DEBUG),
            name => name.parse().ok(),
        }
    }

    /// Gives a reset record the level and target of `site`.
    #[inline]
    pub fn begin(&mut self, site: &'static Site) {
        self.site = Some(site);
        self.level = site.level;
        self.set_named_part(Part::Target, site.target);
    }
}

/// Stores the control fields, the other fields, or both.
struct Capture<'a, const HEAD: bool, const BODY: bool> {
    record: &'a mut Record,
    site: &'static Site,
}

impl<const HEAD: bool, const BODY: bool> Capture<'_, HEAD, BODY> {
    #[inline(always)]
    fn visit(&mut self, field: &Field, store: impl FnOnce(&mut Fields) -> Data) {
        let Some(role) = self.site.roles.get(field.index()) else { return };
        if BODY && let Role::Field(name) = *role {
            let data = store(&mut self.record.own);
            return self.record.own.push_announced(name, data);
        }
        self.visit_other(*role, store);
    }

    #[inline(never)]
    fn visit_other(&mut self, role: Role, store: impl FnOnce(&mut Fields) -> Data) {
        if if matches!(role, Role::Control(_)) { !HEAD } else { !BODY } {
            return;
        }
        let data = store(&mut self.record.own);
        match (role, data) {
            (Role::Message, Data::Str { .. }) => self.record.parts[Part::Message as usize] = data,
            _ => self.record.place(role, data),
        }
    }
}

impl Record {
    #[cold]
    fn place(&mut self, role: Role, data: Data) {
        match (role, data) {
            (Role::Field(name) | Role::Repeat(name), _) => self.own.put(name.into(), data),
            // As text, these would lose their causes or their exact bytes.
            (Role::Message, Data::Error(_) | Data::Bytes { .. }) => {
                self.own.put("message".into(), data);
            }
            (Role::Message, _) => self.place_part(Part::Message, data),
            (Role::Control(Control::Part(part)), _) => self.place_part(part, data),
            (Role::Control(Control::Line), Data::U64(line)) => self.line = line.try_into().ok(),
            (Role::Control(Control::Group), _) => {
                self.indent = u16::from(!matches!(data, Data::Bool(false)))
            }
            (Role::Control(Control::Line | Control::Ignored), _) => {}
        }
    }

    fn place_part(&mut self, part: Part, data: Data) {
        self.parts[part as usize] = match data {
            Data::Str { .. } => data,
            Data::Bool(value) => self.own.store_str(if value { "true" } else { "false" }),
            _ => self.own.store_str(&self.own.value(data).to_string()),
        };
    }
}

impl<const HEAD: bool, const BODY: bool> Visit for Capture<'_, HEAD, BODY> {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.visit(field, |_| Data::F64(value));
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.visit(field, |_| Data::I64(value));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.visit(field, |_| Data::U64(value));
    }

    fn record_i128(&mut self, field: &Field, value: i128) {
        self.visit(field, |fields| fields.store_wide(value));
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.visit(field, |fields| fields.store_wide(value));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.visit(field, |_| Data::Bool(value));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.visit(field, |fields| fields.store_str(value));
    }

    fn record_bytes(&mut self, field: &Field, value: &[u8]) {
        self.visit(field, |fields| fields.store_bytes(value));
    }

    fn record_error(&mut self, field: &Field, value: &(dyn Error + 'static)) {
        self.visit(field, |fields| fields.store_error(value));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        // A message is text even where all of it is one `json` value.
        let is_message = matches!(self.site.roles.get(field.index()), Some(Role::Message));
        self.visit(field, |fields| {
            if is_message {
                fields.store_text(format_args!("{value:?}"))
            } else {
                fields.store_debug(value)
            }
        });
    }
}
