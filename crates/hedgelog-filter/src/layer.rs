//! Filters applied to stock `tracing-subscriber` layers.

use std::fmt;
use std::sync::Arc;

use hedgelog_core::internal::contain;
use hedgelog_core::{Filter, Level};
use tracing_core::{Event, Interest, Metadata, Subscriber, span};
use tracing_subscriber::layer::{self, Context, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::capture::{Spans, remember, with_record};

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
            with_record(event, context, |record| {
                contain(|| self.filter.matches(record)).unwrap_or(true)
            })
        })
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
