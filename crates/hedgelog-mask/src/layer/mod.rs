//! Masking for any other `tracing` layer.

mod replay;
mod values;

use std::any::TypeId;

use hedgelog_core::Value;
use hedgelog_core::platform;
use tracing_core::{Dispatch, Event, Interest, LevelFilter, Metadata, Subscriber, span};
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::layer::{Context, Identity, Layer};
use tracing_subscriber::registry::{LookupSpan, Registry};
use values::Values;

use crate::{Finding, Masker, Policy};

/// Wraps a layer, which then sees only masked events, span attributes and records.
///
/// Types, parents and call sites stay as they were. Each `Debug` or `Display` is run once, and the
/// inner layer gets what it printed then; an error arrives as its masked messages, so it can no
/// longer be downcast. Layers beside this one see everything.
///
/// Under [`Policy::Warn`] and [`Policy::Exit`] it reports to stderr, unless the inner layer's own
/// filter has turned the record down. [`Policy::Drop`] leaves out
/// events, and masks spans.
///
/// ```
/// use hedgelog_mask::{MaskLayer, Masker};
/// use tracing_subscriber::prelude::*;
///
/// let safe = MaskLayer::new(Masker::from_env(), tracing_subscriber::fmt::layer());
/// tracing_subscriber::registry().with(safe).init();
///
/// tracing::info!(password = "hunter2", "signing in"); // password="[REDACTED]"
/// ```
#[derive(Clone, Debug)]
pub struct MaskLayer<L> {
    masker: Masker,
    inner: L,
    /// Events may be kept from the inner layer. See `register_callsite`.
    drops: bool,
}

impl<L> MaskLayer<L> {
    /// Puts `masker` in front of `inner`.
    pub fn new(masker: Masker, inner: L) -> Self {
        Self { masker, inner, drops: false }
    }

    /// The wrapped layer.
    pub fn inner(&self) -> &L {
        &self.inner
    }

    fn mask<S>(&self, masked: &mut Values, event: &Event<'_>, ctx: &Context<'_, S>)
    where
        S: Subscriber + for<'a> LookupSpan<'a>,
    {
        let span = || ctx.event_span(event).map(|span| span.name());
        masked.fill(&self.masker, event.metadata(), &|visitor| event.record(visitor), &span);
    }

    fn identify(&self, event: &Event<'_>) -> values::Identity {
        let site = std::ptr::from_ref(event.metadata());
        (std::ptr::from_ref(event).addr(), site.addr(), self.masker.generation())
    }

    /// Lets `show` pass `masked` to the inner layer. Then warns or exits, if that layer took a
    /// secret and the policy says so.
    fn pass_on(&self, masked: &mut Values, metadata: &Metadata<'_>, show: impl FnOnce(&Values)) {
        let policy = masked.finding.as_ref().map_or(Policy::Mask, |_| self.masker.policy());
        // A per-layer filter keeps its verdict to itself, but the layer behind it reads no value.
        if policy == Policy::Exit {
            masked.print_a_text();
        }
        masked.was_read.set(false);
        show(masked);
        if matches!(policy, Policy::Warn | Policy::Exit)
            && (masked.was_read.get() || !masked.has_printed())
            && let Some(finding) = &masked.finding
        {
            self.report(policy, finding, masked, metadata);
        }
    }

    fn report(&self, policy: Policy, finding: &Finding, masked: &Values, metadata: &Metadata<'_>) {
        // The records of the `log` crate carry their place in fields.
        let field = |name: &str| masked.record.get(name);
        let file = metadata.file().or_else(|| field("log.file")?.as_str());
        let line = metadata
            .line()
            .or_else(|| field("log.line").and_then(Value::as_f64).map(|line| line as u32));
        if let Some(warning) = self.masker.warning(finding, file, line) {
            platform::warn(&warning);
        }
        if policy == Policy::Exit {
            platform::exit_failed();
        }
    }
}

/// Lends out `event` with the values of `masked`.
fn with_event<R>(masked: &Values, event: &Event<'_>, work: impl FnOnce(&Event<'_>) -> R) -> R {
    if masked.is_verbatim {
        return work(event);
    }
    let metadata = event.metadata();
    masked.replay(metadata.fields(), |values| {
        work(&if event.is_contextual() {
            Event::new(metadata, values)
        } else {
            Event::new_child_of(event.parent().cloned(), metadata, values)
        })
    })
}

impl<S, L> Layer<S> for MaskLayer<L>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    L: Layer<S>,
{
    fn on_layer(&mut self, subscriber: &mut S) {
        self.drops = self.masker.policy() == Policy::Drop;
        if self.drops {
            // Makes the registry heed what `register_callsite` tells it.
            subscriber.register_filter();
        }
        self.inner.on_layer(subscriber);
    }

    fn register_callsite(&self, metadata: &'static Metadata<'static>) -> Interest {
        if self.drops {
            // A per-layer filter's refusal stays in force until its layer is given the event. For
            // a dropped event that never happens, so every call site must ask the filters anew.
            let asks_anew = Identity::new().with_filter(dynamic_filter_fn(|_, _| true));
            Layer::<Registry>::register_callsite(&asks_anew, metadata);
        }
        self.inner.register_callsite(metadata)
    }

    fn event_enabled(&self, event: &Event<'_>, ctx: Context<'_, S>) -> bool {
        Values::with(|masked| {
            self.mask(masked, event, &ctx);
            let is_enabled =
                with_event(masked, event, |event| self.inner.event_enabled(event, ctx));
            masked.event = is_enabled.then(|| self.identify(event));
            is_enabled
        })
    }

    fn on_event(&self, event: &Event<'_>, ctx: Context<'_, S>) {
        Values::with(|masked| {
            if masked.event.take().is_none_or(|known| known != self.identify(event)) {
                self.mask(masked, event, &ctx);
            }
            if masked.finding.is_none() || self.masker.policy() != Policy::Drop {
                self.pass_on(masked, event.metadata(), |masked| {
                    with_event(masked, event, |event| self.inner.on_event(event, ctx));
                });
            }
        });
    }

    fn on_new_span(&self, attributes: &span::Attributes<'_>, id: &span::Id, ctx: Context<'_, S>) {
        let metadata = attributes.metadata();
        Values::with(|masked| {
            masked.fill(&self.masker, metadata, &|visitor| attributes.record(visitor), &|| None);
            self.pass_on(masked, metadata, |masked| {
                masked.replay(metadata.fields(), |values| {
                    let attributes = match attributes.parent() {
                        Some(parent) => {
                            span::Attributes::child_of(parent.clone(), metadata, values)
                        }
                        None if attributes.is_root() => {
                            span::Attributes::new_root(metadata, values)
                        }
                        None => span::Attributes::new(metadata, values),
                    };
                    self.inner.on_new_span(&attributes, id, ctx);
                })
            });
        });
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, ctx: Context<'_, S>) {
        let Some(metadata) = ctx.metadata(id) else { return };
        Values::with(|masked| {
            masked.fill(&self.masker, metadata, &|visitor| values.record(visitor), &|| {
                Some(metadata.name())
            });
            self.pass_on(masked, metadata, |masked| {
                masked.replay(metadata.fields(), |values| {
                    self.inner.on_record(id, &span::Record::new(values), ctx);
                })
            });
        });
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        self.inner.on_register_dispatch(dispatch);
    }

    fn enabled(&self, metadata: &Metadata<'_>, ctx: Context<'_, S>) -> bool {
        self.inner.enabled(metadata, ctx)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.inner.max_level_hint()
    }

    fn on_follows_from(&self, id: &span::Id, follows: &span::Id, ctx: Context<'_, S>) {
        self.inner.on_follows_from(id, follows, ctx);
    }

    fn on_enter(&self, id: &span::Id, ctx: Context<'_, S>) {
        self.inner.on_enter(id, ctx);
    }

    fn on_exit(&self, id: &span::Id, ctx: Context<'_, S>) {
        self.inner.on_exit(id, ctx);
    }

    fn on_close(&self, id: span::Id, ctx: Context<'_, S>) {
        self.inner.on_close(id, ctx);
    }

    fn on_id_change(&self, old: &span::Id, new: &span::Id, ctx: Context<'_, S>) {
        self.inner.on_id_change(old, new, ctx);
    }

    /// Per-layer filters, tracing-error and tracing-opentelemetry find their layers through this.
    #[allow(unsafe_code)]
    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        if id == TypeId::of::<Self>() {
            return Some(std::ptr::from_ref(self).cast());
        }
        // SAFETY: the inner layer keeps the same contract, and lives as long as this one.
        unsafe { self.inner.downcast_raw(id) }
    }
}
