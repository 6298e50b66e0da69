//! Takes the values of an event or span once, so that they can be masked and replayed.

use std::cell::Cell;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

use hedgelog_core::internal::{Fields, Name};
use hedgelog_core::{Key, Limits, Value};
use tracing_core::field::{Field, Visit};

use crate::rules::Rules;
use crate::{Finding, Masker};

/// A value's `Debug` may log a value whose `Debug` logs. Beyond this depth, none is run.
const MAX_NESTING: u8 = 4;

thread_local! {
    static SPARE: Cell<Option<Box<Capture>>> = const { Cell::new(None) };
    static NESTING: Cell<u8> = const { Cell::new(0) };
}

/// How a value arrived, which is how it is replayed.
#[derive(Clone, Copy)]
pub(super) enum Arrival {
    Typed,
    Printed,
    I128(i128),
    U128(u128),
}

/// A value of the event or span.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    /// Among the fields of the call site.
    pub(super) index: usize,
    pub(super) arrival: Arrival,
}

/// The addresses of an event and of its call site, and the generation of the masker.
pub(super) type Identity = (usize, usize, u64);

/// Masked values, in buffers that a thread reuses.
pub(super) struct Capture {
    pub(super) fields: Fields,
    /// One for each of `fields`.
    pub(super) slots: Vec<Slot>,
    pub(super) finding: Option<Finding>,
    /// Nothing was masked or cut and no value's own code was run, so the values that were taken can
    /// be passed on as they are.
    pub(super) is_verbatim: bool,
    /// Which event these are the values of, between its two hooks.
    pub(super) event: Option<Identity>,
    /// The rules last used, which spares each event two locked instructions.
    rules: Option<Arc<Rules>>,
    /// Spares the lock that interning takes: the names seen lately, by their address.
    names: Vec<Option<(&'static str, &'static Name)>>,
}

impl Capture {
    /// Lends out the thread's capture.
    #[inline]
    pub(super) fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        let mut capture = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(Self::new);
        let result = work(&mut capture);
        let _ = SPARE.try_with(|spare| spare.set(Some(capture)));
        result
    }

    #[cold]
    fn new() -> Box<Self> {
        let (fields, slots, names) = (Fields::default(), Vec::new(), vec![None; 1024]);
        Box::new(Self {
            fields,
            slots,
            finding: None,
            is_verbatim: false,
            event: None,
            rules: None,
            names,
        })
    }

    /// Takes the values that `record` visits, and masks them.
    #[inline]
    pub(super) fn fill(&mut self, masker: &Masker, record: impl FnOnce(&mut dyn Visit)) {
        self.fields.reset(Limits::new());
        self.slots.clear();
        (self.is_verbatim, self.event) = (true, None);
        record(self);
        let generation = masker.generation();
        self.rules.take_if(|rules| rules.generation != generation);
        let rules = self.rules.get_or_insert_with(|| masker.snapshot());
        self.finding = None;
        if let Some(finding) = rules.mask_fields(&mut self.fields) {
            self.finding = Some(finding);
        }
        let is_cut = self.fields.cut();
        self.is_verbatim &= self.finding.is_none() && !is_cut;
    }

    /// Two places for each address keep a pair of names from evicting each other for ever.
    #[inline]
    fn name(&mut self, text: &'static str) -> &'static Name {
        let hash = ((text.as_ptr().addr() + text.len()) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let places = &mut self.names[(hash >> 55) as usize * 2..][..2];
        if let Some((_, name)) =
            places.iter().flatten().find(|(known, _)| std::ptr::eq(*known, text))
        {
            return name;
        }
        let name = Name::intern(text);
        places[1] = places[0].replace((text, name));
        name
    }

    #[inline(always)]
    fn take(&mut self, field: &Field, arrival: Arrival, set: impl FnOnce(&mut Fields, Key<'_>)) {
        let name = self.name(field.name());
        if self.fields.contains(name.into()) {
            std::hint::cold_path();
            // The call site has this name twice. A dotted prefix keeps what the name means.
            set(&mut self.fields, (&format!("{}.{}", self.slots.len(), name.as_str())).into());
        } else {
            set(&mut self.fields, name.into());
        }
        self.slots.push(Slot { index: field.index(), arrival });
    }

    #[inline(always)]
    fn typed(&mut self, field: &Field, value: Value<'_>) {
        self.take(
            field,
            Arrival::Typed,
            #[inline(always)]
            |fields, key| fields.set(key, value),
        );
    }

    /// Takes a value whose own code must run for it. `set` contains that code's panics.
    #[inline]
    fn run(&mut self, field: &Field, arrival: Arrival, set: impl FnOnce(&mut Fields, Key<'_>)) {
        self.is_verbatim = false;
        let nesting = NESTING.get();
        if nesting == MAX_NESTING {
            return self.typed(field, Value::Str("[cut]"));
        }
        NESTING.set(nesting + 1);
        self.take(field, arrival, set);
        NESTING.set(nesting);
    }
}

impl Visit for Capture {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.typed(field, value.into());
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.typed(field, value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.typed(field, value.into());
    }

    fn record_i128(&mut self, field: &Field, value: i128) {
        self.take(field, Arrival::I128(value), |fields, key| fields.set_debug(key, &value));
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.take(field, Arrival::U128(value), |fields, key| fields.set_debug(key, &value));
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.typed(field, value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.typed(field, value.into());
    }

    fn record_bytes(&mut self, field: &Field, value: &[u8]) {
        self.typed(field, value.into());
    }

    fn record_error(&mut self, field: &Field, value: &(dyn Error + 'static)) {
        self.run(field, Arrival::Typed, |fields, key| fields.set_error(key, value));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.run(field, Arrival::Printed, |fields, key| fields.set_debug(key, value));
    }
}
