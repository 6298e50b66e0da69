//! Living in a subscriber beside other layers.

#![allow(unsafe_code)]

use std::any::TypeId;
use std::cell::Cell;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use tracing_core::subscriber::NoSubscriber;
use tracing_core::{Dispatch, Interest, LevelFilter, Metadata};
use tracing_log::AsLog;
use tracing_subscriber::filter::Filtered;
use tracing_subscriber::layer::{self, Context, Identity};
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Layer as _, Registry};

use crate::pipeline::Pipeline;

/// A pipeline's vote on which call sites are enabled.
///
/// An ordinary layer that declines a call site disables it for every layer. Only a per-layer filter
/// can decline for itself, and only [`Filtered`] can be one. So the pipeline keeps a `Filtered`
/// round an empty layer, and lets it answer for call sites alone. It is never asked about an event,
/// which avoids its thread-local state: `tracing::enabled!` can leave that stale, and lose the
/// next event.
pub(crate) struct Ballot {
    filtered: Filtered<Identity, Voter, Registry>,
    member: Member,
    /// Whether the subscriber has seen the filter. Some wrappers, such as `reload::Layer`, hide it.
    is_recognised: AtomicBool,
    /// Whether that was before it joined the subscriber, and so by `and_then`, which lets the outer
    /// layer's hint stand for both.
    is_composed: bool,
}

struct Voter(Arc<Pipeline>);

impl layer::Filter<Registry> for Voter {
    fn enabled(&self, _: &Metadata<'_>, _: &Context<'_, Registry>) -> bool {
        true
    }

    fn callsite_enabled(&self, site: &'static Metadata<'static>) -> Interest {
        if self.0.may_want(site) { Interest::always() } else { Interest::never() }
    }
}

/// What a subscriber is downcast to, to find its pipelines.
struct Member(Arc<Pipeline>);

thread_local! {
    /// How many pipelines the running downcast is to pass over.
    static SKIP: Cell<usize> = const { Cell::new(0) };
}

impl Ballot {
    pub(crate) fn new(pipeline: Arc<Pipeline>) -> Self {
        Self {
            filtered: Identity::new().with_filter(Voter(Arc::clone(&pipeline))),
            member: Member(pipeline),
            is_recognised: AtomicBool::new(false),
            is_composed: false,
        }
    }

    #[inline]
    pub(crate) fn pipeline(&self) -> &Arc<Pipeline> {
        &self.member.0
    }

    pub(crate) fn join<'a>(&mut self, subscriber: &mut impl LookupSpan<'a>) {
        self.is_composed = *self.is_recognised.get_mut();
        // The registry counts the votes of per-layer filters only once it has one.
        subscriber.register_filter();
    }

    pub(crate) fn register_callsite(&self, site: &'static Metadata<'static>) -> Interest {
        self.filtered.register_callsite(site)
    }

    /// No hint unless it is taken as a per-layer filter's, because any other binds all layers.
    pub(crate) fn max_level_hint(&self) -> Option<LevelFilter> {
        (self.is_recognised.load(Relaxed) && !self.is_composed).then(|| self.pipeline().max_level())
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

/// Makes `tracing` and `log` ask again which call sites are enabled.
pub fn refresh_interest() {
    // While it knows of one subscriber only, tracing asks the calling thread's, which may be none,
    // and caches that answer for all threads. Once it has seen a second, it asks every living one.
    drop(Dispatch::new(NoSubscriber::new()));
    tracing_core::callsite::rebuild_interest_cache();
    // Never lowered: the bridge checks tracing's level too, and the logger may be another's.
    let level = LevelFilter::current().as_log();
    if level > log::max_level() {
        log::set_max_level(level);
    }
}
