//! The masked values of an event or span, with what it takes to pass them on as they came.

use std::cell::Cell;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

use hedgelog_core::internal::Site;
use hedgelog_core::{Limits, Record};
use tracing_core::Metadata;
use tracing_core::field::{Field, Visit};

use crate::rules::Rules;
use crate::{Finding, Masker};

/// A value's `Debug` may log a value whose `Debug` logs. Beyond this depth, no value is taken.
const MAX_NESTING: u8 = 4;

thread_local! {
    static SPARE: Cell<Option<Box<Values>>> = const { Cell::new(None) };
    static NESTING: Cell<u8> = const { Cell::new(0) };
}

/// How a value arrived, which is how it is replayed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    Typed,
    Printed,
    I128(i128),
    U128(u128),
}

/// The addresses of an event and of its call site, and the generation of the masker.
pub(super) type Identity = (usize, usize, u64);

/// Masked values, in buffers that a thread reuses.
pub(super) struct Values {
    pub(super) record: Record,
    /// For each field of `record`: its index at the call site, and how it arrived.
    pub(super) arrivals: Vec<(usize, Arrival)>,
    pub(super) finding: Option<Finding>,
    /// Nothing was masked or cut and no value's own code was run, so the values that were taken can
    /// be passed on as they are.
    pub(super) is_verbatim: bool,
    /// Which event these are the values of, between its two hooks.
    pub(super) event: Option<Identity>,
    /// Whether the inner layer has read a printed value.
    pub(super) was_read: Cell<bool>,
    /// The rules last used, which spares each event two locked instructions.
    rules: Option<Arc<Rules>>,
}

impl Values {
    /// Lends out the thread's buffers.
    pub(super) fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        let mut values = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(Self::new);
        let result = work(&mut values);
        let _ = SPARE.try_with(|spare| spare.set(Some(values)));
        result
    }

    fn new() -> Box<Self> {
        Box::new(Self {
            record: Record::empty(),
            arrivals: Vec::new(),
            finding: None,
            is_verbatim: false,
            event: None,
            was_read: Cell::new(false),
            rules: None,
        })
    }

    /// Takes the values that `visit` shows, and masks them. `span` names the span they are logged in.
    pub(super) fn fill(
        &mut self,
        masker: &Masker,
        metadata: &'static Metadata<'static>,
        visit: &dyn Fn(&mut dyn Visit),
        span: &dyn Fn() -> Option<&'static str>,
    ) {
        self.record.reset(Limits::new());
        self.arrivals.clear();
        let nesting = NESTING.get();
        (self.is_verbatim, self.event) = (nesting < MAX_NESTING, None);
        if nesting < MAX_NESTING {
            NESTING.set(nesting + 1);
            Site::of(metadata).capture_all(visit, &mut self.record);
            NESTING.set(nesting);
            visit(self);
        }
        let generation = masker.generation();
        self.rules.take_if(|rules| rules.generation != generation);
        let rules = self.rules.get_or_insert_with(|| masker.snapshot());
        self.finding = rules.mask_in_span(&mut self.record, &|_| span().map(str::to_owned));
        let is_cut = self.record.cut();
        self.is_verbatim &= self.finding.is_none() && !is_cut;
    }

    /// Makes sure that some value is a printed one, so that `was_read` tells.
    pub(super) fn print_a_text(&mut self) {
        let texts = self.record.own_fields().iter().map(|(_, value)| value.as_str().is_some());
        if !self.has_printed()
            && let Some((arrival, _)) =
                self.arrivals.iter_mut().zip(texts).find(|(_, is_text)| *is_text)
        {
            arrival.1 = Arrival::Printed;
        }
    }

    pub(super) fn has_printed(&self) -> bool {
        self.arrivals.iter().any(|(_, arrival)| *arrival == Arrival::Printed)
    }

    fn note(&mut self, field: &Field, arrival: Arrival) {
        self.arrivals.push((field.index(), arrival));
    }
}

/// Notes how each value arrives, and runs none of their code.
impl Visit for Values {
    fn record_f64(&mut self, field: &Field, _: f64) {
        self.note(field, Arrival::Typed);
    }

    fn record_i64(&mut self, field: &Field, _: i64) {
        self.note(field, Arrival::Typed);
    }

    fn record_u64(&mut self, field: &Field, _: u64) {
        self.note(field, Arrival::Typed);
    }

    fn record_i128(&mut self, field: &Field, value: i128) {
        self.note(field, Arrival::I128(value));
    }

    fn record_u128(&mut self, field: &Field, value: u128) {
        self.note(field, Arrival::U128(value));
    }

    fn record_bool(&mut self, field: &Field, _: bool) {
        self.note(field, Arrival::Typed);
    }

    fn record_str(&mut self, field: &Field, _: &str) {
        self.note(field, Arrival::Typed);
    }

    fn record_bytes(&mut self, field: &Field, _: &[u8]) {
        self.note(field, Arrival::Typed);
    }

    fn record_error(&mut self, field: &Field, _: &(dyn Error + 'static)) {
        self.is_verbatim = false;
        self.note(field, Arrival::Typed);
    }

    fn record_debug(&mut self, field: &Field, _: &dyn fmt::Debug) {
        self.is_verbatim = false;
        self.note(field, Arrival::Printed);
    }
}
