//! The hooks through which `tracing` drives a pipeline.

use std::any::TypeId;
use std::fmt;
use std::sync::Arc;

use tracing_core::{Dispatch, Event, Interest, LevelFilter, Metadata, Subscriber, span};
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use crate::pipeline::{Pipeline, callbacks};
use crate::spans::Parent;
use crate::subscriber::SiteFilter;

/// A pipeline as a `tracing_subscriber::Layer`, from [`Builder::build`](crate::Builder::build).
///
/// Its level and filters act on it alone: it never silences a layer beside it.
pub struct Layer(SiteFilter);

impl Layer {
    pub(crate) fn new(pipeline: Arc<Pipeline>) -> Self {
        Self(SiteFilter::new(pipeline))
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Layer {
    fn on_layer(&mut self, subscriber: &mut S) {
        self.0.join(subscriber);
    }

    fn on_register_dispatch(&self, dispatch: &Dispatch) {
        self.0.pipeline().join(dispatch);
    }

    fn register_callsite(&self, site: &'static Metadata<'static>) -> Interest {
        self.0.register_callsite(site)
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        self.0.max_level_hint()
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        callbacks::on_event(self.0.pipeline(), event, parent(event.parent(), event.is_root()));
    }

    fn on_new_span(&self, attributes: &span::Attributes<'_>, id: &span::Id, _: Context<'_, S>) {
        let parent = parent(attributes.parent(), attributes.is_root());
        callbacks::on_new_span(self.0.pipeline(), attributes, id, parent);
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, _: Context<'_, S>) {
        callbacks::on_record(self.0.pipeline(), id, values);
    }

    fn on_follows_from(&self, id: &span::Id, earlier: &span::Id, _: Context<'_, S>) {
        callbacks::on_follows_from(self.0.pipeline(), id, earlier);
    }

    fn on_enter(&self, id: &span::Id, _: Context<'_, S>) {
        callbacks::on_move(self.0.pipeline(), id, true);
    }

    fn on_exit(&self, id: &span::Id, _: Context<'_, S>) {
        callbacks::on_move(self.0.pipeline(), id, false);
    }

    fn on_close(&self, id: span::Id, _: Context<'_, S>) {
        callbacks::on_close(self.0.pipeline(), &id);
    }

    // SAFETY: each pointer is to a value of the type asked for, which lives as long as `self`.
    #[allow(unsafe_code)]
    unsafe fn downcast_raw(&self, id: TypeId) -> Option<*const ()> {
        if id == TypeId::of::<Self>() {
            Some(std::ptr::from_ref(self).cast())
        } else {
            self.0.downcast(id)
        }
    }
}

fn parent(explicit: Option<&span::Id>, is_root: bool) -> Parent<'_> {
    explicit.map_or(if is_root { Parent::Root } else { Parent::Contextual }, Parent::Explicit)
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").finish_non_exhaustive()
    }
}
