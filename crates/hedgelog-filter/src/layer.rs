//! Filters applied to stock `tracing-subscriber` layers.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use hedgelog_core::internal::{Inherited, Site, contain};
use hedgelog_core::{Filter, Level, Limits, Record, Timestamp};
use tracing_core::{Event, Interest, Metadata, Subscriber, span};
use tracing_subscriber::layer::{self, Context, Layer};
use tracing_subscriber::registry::LookupSpan;

/// Applies a [`Filter`] to the events of any `tracing-subscriber` stack.
///
/// As a layer it filters for the whole subscriber; given to `with_filter`, for one layer. Either
/// way the filter sees the fields, scopes and tags that an event inherits from its spans.
///
/// An event that its call site does not settle is captured for the filter, so its `Debug` and
/// `Display` values are formatted once more. An event on which the filter panics is kept.
///
/// ```
/// use hedgelog_filter::{Condition, FilterLayer, tag};
/// use tracing_subscriber::{fmt, prelude::*};
///
/// let wanted: Condition = "level >= warn or tenant = acme".parse()?;
/// tracing_subscriber::registry()
///     .with(FilterLayer::new(wanted))
///     .with(fmt::layer())
///     .with(fmt::layer().with_writer(std::io::stderr).with_filter(FilterLayer::new(tag("audit"))))
///     .init();
/// # Ok::<(), hedgelog_core::ParseError>(())
/// ```
#[derive(Clone)]
pub struct FilterLayer {
    filter: Arc<dyn Filter>,
    span_level: Level,
}

/// A span's own values, kept in its extensions and shared by all the filters of a subscriber.
struct SpanValues(Record);

impl FilterLayer {
    /// Keeps the events that `filter` matches, and every span.
    pub fn new(filter: impl Filter) -> Self {
        Self { filter: Arc::new(filter), span_level: Level::TRACE }
    }

    /// Keeps only the spans of level `minimum` or above. The others cost nothing, and neither the
    /// filter nor the output sees their fields.
    #[must_use]
    pub fn span_level(self, minimum: impl Into<Level>) -> Self {
        Self { span_level: minimum.into(), ..self }
    }

    fn decide(&self, site: &Metadata<'_>) -> Option<bool> {
        if site.is_span() {
            return Some(Level::from(*site.level()) >= self.span_level);
        }
        contain(|| self.filter.decide(site)).unwrap_or_default()
    }

    fn may_keep(&self, site: &Metadata<'_>) -> bool {
        self.decide(site) != Some(false)
    }

    /// Never `always`. A veto in `event_enabled` leaves the verdicts of per-layer filters behind
    /// for the next call site, and only a call of `enabled` replaces them.
    fn interest(&self, site: &Metadata<'_>) -> Interest {
        if self.may_keep(site) { Interest::sometimes() } else { Interest::never() }
    }

    fn keeps<S: Spans>(&self, event: &Event<'_>, context: &Context<'_, S>) -> bool {
        self.decide(event.metadata()).unwrap_or_else(|| {
            Scratch::with(|scratch| {
                scratch.capture(event, context);
                let keeps = contain(|| self.filter.matches(&scratch.event)).unwrap_or(true);
                scratch.recycle();
                keeps
            })
        })
    }
}

trait Spans: Subscriber + for<'a> LookupSpan<'a> {}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Spans for S {}

/// Stores the first or later `values` of a span.
fn remember<S: Spans>(id: &span::Id, values: &span::Record<'_>, context: &Context<'_, S>) {
    let Some(span) = context.span(id) else { return };
    // The values' own code runs before the extensions are locked, since it may read them.
    let mut captured = Record::empty();
    Site::of(span.metadata()).capture_span(values, &mut captured);
    let mut extensions = span.extensions_mut();
    match extensions.get_mut::<SpanValues>() {
        Some(SpanValues(known)) => {
            known.update_span(&captured);
            *known = known.compacted();
        }
        None => extensions.insert(SpanValues(captured)),
    }
}

/// What a thread reuses from one event to the next.
struct Scratch {
    event: Record,
    /// Blocks that nothing else refers to.
    spare: Vec<Arc<Inherited>>,
}

impl Scratch {
    /// Lends the thread's scratch; a new one to an event that a value logs while it is captured.
    fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local! {
            static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
        }
        let mut scratch = SCRATCH
            .try_with(Cell::take)
            .ok()
            .flatten()
            .unwrap_or_else(|| Box::new(Self { event: Record::empty(), spare: Vec::new() }));
        let result = work(&mut scratch);
        let _ = SCRATCH.try_with(|slot| slot.set(Some(scratch)));
        result
    }

    fn capture<S: Spans>(&mut self, event: &Event<'_>, context: &Context<'_, S>) {
        let site = Site::of(event.metadata());
        self.event.reset(Limits::new());
        self.event.set_time(Timestamp::now());
        site.capture_head(event, &mut self.event);
        site.capture_body(event, &mut self.event);
        // Merged for each event, so that a value recorded late on an outer span counts at once.
        let (mut innermost, mut merged) = (None, None);
        for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            let extensions = span.extensions();
            let Some(SpanValues(values)) = extensions.get() else { continue };
            let new = || Arc::new(Inherited::new(Record::empty()));
            let mut block = self.spare.pop().unwrap_or_else(new);
            if let Some(unshared) = Arc::get_mut(&mut block) {
                unshared.refill(merged.take(), values, |_| {});
                (innermost, merged) = (Some(span.id()), Some(block));
            }
        }
        if let Some(block) = merged {
            self.event.inherit_spans(innermost, block);
        }
    }

    /// Takes back the event's blocks, unless the filter has kept a copy of it.
    fn recycle(&mut self) {
        let mut next = self.event.blocks_mut()[0].take();
        while let Some(mut block) = next {
            let Some(unshared) = Arc::get_mut(&mut block) else { return };
            next = unshared.take_parent();
            self.spare.push(block);
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for FilterLayer {
    fn register_callsite(&self, site: &'static Metadata<'static>) -> Interest {
        self.interest(site)
    }

    fn enabled(&self, site: &Metadata<'_>, _: Context<'_, S>) -> bool {
        self.may_keep(site)
    }

    fn event_enabled(&self, event: &Event<'_>, context: Context<'_, S>) -> bool {
        self.keeps(event, &context)
    }

    fn on_new_span(&self, span: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        remember(id, &span::Record::new(span.values()), &context);
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, context: Context<'_, S>) {
        remember(id, values, &context);
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> layer::Filter<S> for FilterLayer {
    fn callsite_enabled(&self, site: &'static Metadata<'static>) -> Interest {
        self.interest(site)
    }

    fn enabled(&self, site: &Metadata<'_>, _: &Context<'_, S>) -> bool {
        self.may_keep(site)
    }

    fn event_enabled(&self, event: &Event<'_>, context: &Context<'_, S>) -> bool {
        self.keeps(event, context)
    }

    fn on_new_span(&self, span: &span::Attributes<'_>, id: &span::Id, context: Context<'_, S>) {
        remember(id, &span::Record::new(span.values()), &context);
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, context: Context<'_, S>) {
        remember(id, values, &context);
    }
}

impl fmt::Debug for FilterLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FilterLayer").field("span_level", &self.span_level).finish_non_exhaustive()
    }
}
