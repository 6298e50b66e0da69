//! Makes records of a stock subscriber's events, with the context of their spans.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use hedgelog_core::internal::{Inherited, Site};
use hedgelog_core::{Limits, Record, Timestamp};
use tracing_core::{Event, Subscriber, span};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

pub(crate) trait Spans: Subscriber + for<'a> LookupSpan<'a> {}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Spans for S {}

/// What is kept in a span's extensions, for all the filters of a subscriber.
struct SpanState {
    values: Record,
    cached: Mutex<Option<Cached>>,
}

/// A span's context, and that of its parent when it was made.
struct Cached {
    parent: Option<Arc<Inherited>>,
    context: Arc<Inherited>,
}

impl SpanState {
    /// The context inside the span. `parent` changes when an outer span records a value, and with the
    /// spans that a filter sees.
    fn context(&self, parent: Option<Arc<Inherited>>) -> Arc<Inherited> {
        let address = |block: &Option<Arc<Inherited>>| block.as_ref().map(Arc::as_ptr);
        let mut cached = self.cached.lock().unwrap_or_else(PoisonError::into_inner);
        cached.take_if(|cached| address(&cached.parent) != address(&parent));
        let make = || {
            let context = Arc::new(Inherited::of_span(parent.clone(), &self.values));
            Cached { parent, context }
        };
        Arc::clone(&cached.get_or_insert_with(make).context)
    }
}

/// Stores the first or later `values` of a span.
pub(crate) fn remember<S: Spans>(
    id: &span::Id,
    values: &span::Record<'_>,
    context: &Context<'_, S>,
) {
    let Some(span) = context.span(id) else { return };
    // The values' own code runs before the extensions are locked, since it may read them.
    let mut captured = Record::empty();
    Site::of(span.metadata()).capture_span(values, &mut captured);
    let mut extensions = span.extensions_mut();
    if let Some(known) = extensions.get_mut::<SpanState>() {
        known.values.update_span(&captured);
        captured = known.values.compacted();
    }
    extensions.replace(SpanState { values: captured, cached: Mutex::default() });
}

/// Shows `read` the record of `event`.
pub(crate) fn with_record<S: Spans, R>(
    event: &Event<'_>,
    context: &Context<'_, S>,
    read: impl FnOnce(&Record) -> R,
) -> R {
    thread_local! {
        /// Empty while it is in use, since a value may log as it is captured.
        static SPARE: Cell<Option<Box<Record>>> = const { Cell::new(None) };
    }
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let mut record = spare.unwrap_or_else(|| Box::new(Record::empty()));
    let site = Site::of(event.metadata());
    record.set_time(Timestamp::now());
    site.capture_head(event, &mut record);
    site.capture_body(event, &mut record);

    let (mut innermost, mut inherited) = (None, None);
    for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
        if let Some(state) = span.extensions().get::<SpanState>() {
            (innermost, inherited) = (Some(span.id()), Some(state.context(inherited)));
        }
    }
    if let Some(inherited) = inherited {
        record.inherit_spans(innermost, inherited);
    }

    let result = read(&record);
    record.reset(Limits::new());
    let _ = SPARE.try_with(|slot| slot.set(Some(record)));
    result
}
