//! Masking for any other `tracing` layer.

mod capture;
mod replay;

use std::any::TypeId;
use std::io::{self, Write};

use capture::Capture;
use hedgelog_core::Value;
use tracing_core::{Dispatch, Event, Interest, LevelFilter, Metadata, Subscriber, span};
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::layer::{Context, Identity, Layer};
use tracing_subscriber::registry::{LookupSpan, Registry};

use crate::{Finding, Masker, Policy};

/// Wraps a layer, which then sees only masked events, span attributes and records.
///
/// Types, parents and call sites stay as they were. Each `Debug` or `Display` is run once, and the
/// inner layer gets what it printed then; an error arrives as its masked messages, so it can no
/// longer be downcast. Layers beside this one see everything.
///
/// Under [`Policy::Warn`] and [`Policy::Exit`] it reports to stderr. [`Policy::Drop`] leaves out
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

    /// Masks `event`, unless `capture` holds it from the hook before.
    #[inline]
    fn capture(&self, capture: &mut Capture, event: &Event<'_>) {
        if capture.event.take().is_none_or(|known| known != self.identify(event)) {
            capture.fill(&self.masker, |visitor| event.record(visitor));
        }
    }

    #[inline]
    fn identify(&self, event: &Event<'_>) -> capture::Identity {
        let site = std::ptr::from_ref(event.metadata());
        (std::ptr::from_ref(event).addr(), site.addr(), self.masker.generation())
    }

    /// Warns or exits, if there was a secret and the policy says so.
    #[inline(always)]
    fn enforce(&self, capture: &Capture, metadata: &Metadata<'_>) {
        if let Some(finding) = &capture.finding {
            self.apply_policy(finding, capture, metadata);
        }
    }

    #[cold]
    fn apply_policy(&self, finding: &Finding, capture: &Capture, metadata: &Metadata<'_>) {
        let policy = self.masker.policy();
        if !matches!(policy, Policy::Warn | Policy::Exit) {
            return;
        }
        // The records of the `log` crate carry their place in fields.
        let field = |name: &str| capture.fields.get(name.into());
        let file = metadata.file().or_else(|| field("log.file")?.as_str());
        let line = metadata
            .line()
            .or_else(|| field("log.line").and_then(Value::as_f64).map(|line| line as u32));
        if let Some(warning) = self.masker.warning(finding, file, line) {
            let _ = io::stderr().write_all(format!("hedgelog: {warning}\n").as_bytes());
        }
        if policy == Policy::Exit {
            let _ = io::stdout().flush();
            std::process::exit(1);
        }
    }
}

/// Lends out `event` with the values of `capture`.
#[inline]
fn with_event<R>(capture: &Capture, event: &Event<'_>, work: impl FnOnce(&Event<'_>) -> R) -> R {
    if capture.is_verbatim {
        return work(event);
    }
    let metadata = event.metadata();
    capture.replay(metadata.fields(), |values| {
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
        Capture::with(|capture| {
            capture.fill(&self.masker, |visitor| event.record(visitor));
            let is_enabled =
                with_event(capture, event, |event| self.inner.event_enabled(event, ctx));
            capture.event = is_enabled.then(|| self.identify(event));
            is_enabled
        })
    }

    fn on_event(&self, event: &Event<'_>, ctx: Context<'_, S>) {
        Capture::with(|capture| {
            self.capture(capture, event);
            if capture.finding.is_none() || self.masker.policy() != Policy::Drop {
                with_event(capture, event, |event| self.inner.on_event(event, ctx));
                self.enforce(capture, event.metadata());
            }
        });
    }

    fn on_new_span(&self, attributes: &span::Attributes<'_>, id: &span::Id, ctx: Context<'_, S>) {
        let metadata = attributes.metadata();
        Capture::with(|capture| {
            capture.fill(&self.masker, |visitor| attributes.record(visitor));
            capture.replay(metadata.fields(), |values| {
                let masked = match attributes.parent() {
                    Some(parent) => span::Attributes::child_of(parent.clone(), metadata, values),
                    None if attributes.is_root() => span::Attributes::new_root(metadata, values),
                    None => span::Attributes::new(metadata, values),
                };
                self.inner.on_new_span(&masked, id, ctx);
            });
            self.enforce(capture, metadata);
        });
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, ctx: Context<'_, S>) {
        let Some(metadata) = ctx.metadata(id) else { return };
        Capture::with(|capture| {
            capture.fill(&self.masker, |visitor| values.record(visitor));
            capture.replay(metadata.fields(), |values| {
                self.inner.on_record(id, &span::Record::new(values), ctx);
            });
            self.enforce(capture, metadata);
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
