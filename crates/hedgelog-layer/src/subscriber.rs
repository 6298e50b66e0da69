//! Living in a subscriber beside other layers.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hedgelog_core::{Kind, Level};
use tracing_core::callsite::DefaultCallsite;
use tracing_core::{Callsite, Dispatch, Interest, LevelFilter, Metadata, span};
use tracing_subscriber::filter::Filtered;
use tracing_subscriber::layer::{self, Context, Identity};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer as _, Registry};

use crate::pipeline::{Pipeline, callbacks};

/// Tells a subscriber which call sites a pipeline wants.
///
/// An ordinary layer that declines a call site disables it for every layer. Only a per-layer filter
/// can decline for itself, and only [`Filtered`] can be one. So the pipeline keeps a `Filtered`
/// round an empty layer, and lets it answer for call sites alone. It is never asked about an event,
/// which avoids its thread-local state: `tracing::enabled!` can leave that stale, and lose the
/// next event.
pub(crate) struct SiteFilter {
    filtered: Filtered<Identity, Wanted, Registry>,
    member: Member,
    /// Whether the subscriber has seen the filter. Some wrappers, such as `reload::Layer`, hide it.
    is_recognised: AtomicBool,
    /// Whether that was before it joined the subscriber, and so by `and_then`, which lets the outer
    /// layer's hint stand for both.
    is_composed: bool,
}

/// The per-layer filter.
struct Wanted(Arc<Pipeline>);

impl layer::Filter<Registry> for Wanted {
    fn enabled(&self, _: &Metadata<'_>, _: &Context<'_, Registry>) -> bool {
        true
    }

    fn callsite_enabled(&self, site: &'static Metadata<'static>) -> Interest {
        let is_wanted = self.0.demand.may_want(&self.0.settings.read(), site);
        if is_wanted { Interest::always() } else { Interest::never() }
    }
}

/// What a subscriber is downcast to, to find its pipelines.
struct Member(Arc<Pipeline>);

thread_local! {
    /// How many pipelines the running downcast is to pass over.
    static SKIP: Cell<usize> = const { Cell::new(0) };
}

impl SiteFilter {
    pub(crate) fn new(pipeline: Arc<Pipeline>) -> Self {
        Self {
            filtered: Identity::new().with_filter(Wanted(Arc::clone(&pipeline))),
            member: Member(pipeline),
            is_recognised: AtomicBool::new(false),
            is_composed: false,
        }
    }

    pub(crate) fn pipeline(&self) -> &Arc<Pipeline> {
        &self.member.0
    }

    pub(crate) fn join<'a>(&mut self, subscriber: &mut impl LookupSpan<'a>) {
        self.is_composed = *self.is_recognised.get_mut();
        // The registry counts the answers of per-layer filters only once it has one.
        subscriber.register_filter();
    }

    pub(crate) fn register_callsite(&self, site: &'static Metadata<'static>) -> Interest {
        self.filtered.register_callsite(site)
    }

    /// No hint unless it is taken as a per-layer filter's, because any other binds all layers.
    pub(crate) fn max_level_hint(&self) -> Option<LevelFilter> {
        let Pipeline { demand, settings, .. } = &**self.pipeline();
        (self.is_recognised.load(Relaxed) && !self.is_composed)
            .then(|| demand.max_level(&settings.read()))
    }

    /// A pointer to a value of the type `id` that lives as long as `self`, if there is one.
    pub(crate) fn downcast(&self, id: TypeId) -> Option<*const ()> {
        if id == TypeId::of::<Member>() {
            let skip = SKIP.replace(SKIP.get().saturating_sub(1));
            return (skip == 0).then_some(ptr::from_ref(&self.member).cast());
        }
        // SAFETY: the pointer is only passed on to a caller of `downcast_raw`, under the same
        // contract. This is how a subscriber learns that the layer has a per-layer filter.
        unsafe { self.filtered.downcast_raw(id) }
            .inspect(|_| self.is_recognised.store(true, Relaxed))
    }
}

/// Every pipeline in a subscriber, the outermost first.
pub(crate) fn pipelines(dispatch: &Dispatch) -> impl Iterator<Item = &Arc<Pipeline>> {
    (0..).map_while(|index| {
        SKIP.set(index);
        dispatch.downcast_ref::<Member>().map(|member| &member.0)
    })
}

/// The first answer of `find` for the spans that give this thread's events their context, from the
/// innermost outwards. Unlike the registry's, they go on past a span that only another layer wants.
pub fn find_in_context<T>(
    dispatch: &Dispatch,
    find: impl FnMut(&span::Id) -> Option<T>,
) -> Option<T> {
    pipelines(dispatch).next()?.spans.current()?.open_ids().find_map(find)
}

/// Whether an event of this scope and kind, logged here and now, may reach any layer.
///
/// `probe` stands for its call site, and is named [`PROBE`](crate::callsites::PROBE).
pub fn is_wanted(probe: &'static DefaultCallsite, scope: Option<&str>, kind: Option<Kind>) -> bool {
    let site = probe.metadata();
    let level = kind.map(Level::from).filter(|level| level.to_tracing() == *site.level());
    let level = level.unwrap_or_else(|| (*site.level()).into());
    // The event's own tags are not known yet, and a directive for one of them may let it through.
    let may_be_tagged = |pipeline: &Pipeline| {
        pipeline.settings.read().all_directives().any(|set| set.lowest_tag_level() <= level)
    };
    let wants = |pipeline: &Pipeline| {
        callbacks::would_take(pipeline, site.target(), level, scope) || may_be_tagged(pipeline)
    };
    !probe.interest().is_never() || any_pipeline(wants).unwrap_or(true)
}

/// Whether any pipeline of this thread's subscriber passes `test`. `None` if it has no pipeline.
pub(crate) fn any_pipeline(test: impl Fn(&Pipeline) -> bool) -> Option<bool> {
    tracing_core::dispatcher::get_default(|dispatch| {
        let mut pipelines = pipelines(dispatch).peekable();
        pipelines.peek()?;
        Some(pipelines.any(|pipeline| test(pipeline)))
    })
}
