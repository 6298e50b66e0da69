//! The ids that tie a record to a distributed trace.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, OnceLock};

use hedgelog_core::internal::Name;
use hedgelog_core::{Enricher, Record};
use tracing_core::dispatcher::WeakDispatch;
use tracing_core::{Dispatch, span};

/// Adds `trace_id` and `span_id`, as 32 and 16 hexadecimal digits, to the records inside a trace.
///
/// With the feature `opentelemetry`, `TraceIds::opentelemetry()` takes them from
/// `tracing-opentelemetry`. [`new`](Self::new) serves any other version or tracer.
///
/// ```
/// use hedgelog_core::{Enricher, Level, Record};
/// use hedgelog_enrich::TraceIds;
///
/// let ids = TraceIds::new(|_span, _dispatch| Some((0xabc, 7)));
/// let mut record = Record::new(Level::INFO, "shop");
/// ids.enrich(&mut record);
/// assert_eq!(record.get("span_id"), Some("0000000000000007".into()));
/// assert_eq!(ids.diagnosis(), None);
/// ```
pub struct TraceIds {
    shared: Arc<Shared>,
    dispatch: OnceLock<WeakDispatch>,
}

struct Shared {
    find: Box<Find>,
    trace_key: &'static Name,
    span_key: &'static Name,
    flags_key: &'static Name,
    /// The best [`Outcome`] so far.
    outcome: AtomicU8,
}

/// The trace id, the span id and, if they are known, the trace flags.
pub(crate) type Ids = (u128, u64, Option<u8>);

type Find = dyn Fn(Option<&span::Id>, &Dispatch) -> Option<Ids> + Send + Sync;

/// How near a record came to its ids, from worst to best.
#[derive(Clone, Copy)]
enum Outcome {
    NoRecord,
    NoSpan,
    NoIds,
    Found,
}

impl TraceIds {
    /// Takes the trace id and span id from `find`, which is given the record's innermost span and
    /// the subscriber that it belongs to. An id of zero counts as none.
    pub fn new(
        find: impl Fn(Option<&span::Id>, &Dispatch) -> Option<(u128, u64)> + Send + Sync + 'static,
    ) -> Self {
        Self::with_flags(move |span, dispatch| {
            find(span, dispatch).map(|(trace, span)| (trace, span, None))
        })
    }

    pub(crate) fn with_flags(
        find: impl Fn(Option<&span::Id>, &Dispatch) -> Option<Ids> + Send + Sync + 'static,
    ) -> Self {
        let shared = Shared {
            find: Box::new(find),
            flags_key: Name::intern("trace_flags"),
            trace_key: Name::intern("trace_id"),
            span_key: Name::intern("span_id"),
            outcome: AtomicU8::new(Outcome::NoRecord as u8),
        };
        Self { shared: Arc::new(shared), dispatch: OnceLock::new() }
    }

    /// Why no record has had ids so far; `None` once one has. Keep a clone to ask, since clones
    /// share the answer.
    pub fn diagnosis(&self) -> Option<&'static str> {
        let reasons = [
            "no record has reached this enricher",
            "no record was logged inside a span",
            "records were logged inside spans, but none had a trace: check that the subscriber has \
             the tracer's layer with context activation on, and that `cargo tree -d` shows only \
             one version of opentelemetry and of tracing-opentelemetry",
        ];
        reasons.get(usize::from(self.shared.outcome.load(Ordering::Relaxed))).copied()
    }

    fn note(&self, outcome: Outcome) {
        // Read first, so that threads do not keep writing to shared memory.
        if self.shared.outcome.load(Ordering::Relaxed) < outcome as u8 {
            self.shared.outcome.fetch_max(outcome as u8, Ordering::Relaxed);
        }
    }
}

impl Enricher for TraceIds {
    fn enrich(&self, record: &mut Record) {
        let Shared { find, trace_key, span_key, flags_key, .. } = &*self.shared;
        let dispatch = self.dispatch.get().and_then(WeakDispatch::upgrade);
        let ids = find(record.span_id(), &dispatch.unwrap_or_else(Dispatch::none));
        let Some((trace, span, flags)) = ids.filter(|&(trace, span, _)| trace != 0 && span != 0)
        else {
            return self.note(record.span_id().map_or(Outcome::NoSpan, |_| Outcome::NoIds));
        };
        self.note(Outcome::Found);
        // They go together: our span id would be wrong beside another trace's id.
        let digits = &mut [0; 32];
        let trace = hex(trace, digits);
        if record.get(*trace_key).is_some_and(|other| other != trace.into()) {
            return;
        }
        record.add(*trace_key, trace);
        // A span id that a request's span passes down is not the innermost one.
        if !record.own_fields().contains((*span_key).into()) {
            record.set(*span_key, hex(span.into(), &mut [0; 16]));
        }
        if let Some(flags) = flags {
            record.add(*flags_key, hex(flags.into(), &mut [0; 2]));
        }
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        self.dispatch.get_or_init(|| dispatch.downgrade());
    }
}

/// Fills `digits` with the lowest digits of `id`.
fn hex(id: u128, digits: &mut [u8]) -> &str {
    for (place, digit) in digits.iter_mut().rev().enumerate() {
        *digit = b"0123456789abcdef"[(id >> (4 * place)) as usize & 15];
    }
    str::from_utf8(digits).unwrap_or_default()
}

impl Clone for TraceIds {
    /// A copy that may serve another subscriber.
    fn clone(&self) -> Self {
        Self { shared: Arc::clone(&self.shared), dispatch: OnceLock::new() }
    }
}

impl fmt::Debug for TraceIds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TraceIds").field("diagnosis", &self.diagnosis()).finish_non_exhaustive()
    }
}
