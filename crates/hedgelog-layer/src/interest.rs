//! Which call sites a pipeline may want, so that all others cost nothing.

use std::sync::Arc;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;

use hedgelog_core::internal::{contain, control};
use hedgelog_core::{Filter, Kind, Level};
use hedgelog_filter::Directives;
use tracing_core::callsite::DefaultCallsite;
use tracing_core::{Callsite, LevelFilter, Metadata};

use crate::pipeline::Pipeline;
use crate::settings::Settings;
use crate::{scope, subscriber};

/// The name of the call sites that pipelines always decline. Whoever wants one is another layer.
pub const PROBE: &str = "hedgelog probe";

/// A threshold that only falls, and enables more call sites when it does.
pub(crate) struct Floor {
    wanted: AtomicU8,
    /// Follows `wanted` once the call sites know, so that no thread logs ahead of that.
    in_force: AtomicU8,
}

impl Default for Floor {
    fn default() -> Self {
        Self { wanted: AtomicU8::new(u8::MAX), in_force: AtomicU8::new(u8::MAX) }
    }
}

impl Floor {
    pub(crate) fn get(&self) -> Level {
        match self.wanted.load(SeqCst) {
            u8::MAX => Level::OFF,
            severity => Level::new(severity),
        }
    }

    fn is_above(&self, level: Level) -> bool {
        self.in_force.load(SeqCst) > level.severity()
    }

    pub(crate) fn lower(&self, level: Level) {
        if self.is_above(level) {
            self.wanted.fetch_min(level.severity(), SeqCst);
            subscriber::refresh_interest();
            self.in_force.fetch_min(level.severity(), SeqCst);
        }
    }
}

/// A [`Floor`] with two positions.
#[derive(Default)]
pub(crate) struct Switch(Floor);

impl Switch {
    pub(crate) fn is_on(&self) -> bool {
        self.0.get() != Level::OFF
    }

    pub(crate) fn is_in_force(&self) -> bool {
        !self.0.is_above(Level::TRACE)
    }

    pub(crate) fn turn_on(&self) {
        self.0.lower(Level::TRACE);
    }
}

impl Pipeline {
    pub(crate) fn may_want(&self, site: &Metadata<'_>) -> bool {
        if site.name() == PROBE {
            return false;
        }
        let settings = self.settings.load();
        if settings.options.deferred {
            return true;
        }
        let has_scope = site.fields().field(control::SCOPE).is_some();
        let lowest =
            self.lowest(&settings, has_scope, |set| set.target_level(site.target(), Some(site)));
        let (_, highest) = Level::band(*site.level());
        if site.is_span() {
            let is_named = || settings.all_directives().any(|set| set.may_match_span(site));
            return highest >= lowest.min(settings.options.span_level) || is_named();
        }
        let highest = if site.fields().field(control::KIND).is_some() {
            highest
        } else {
            (*site.level()).into()
        };
        let is_open = |filters: &[Arc<dyn Filter>]| decide(filters, site) != Some(false);
        highest >= lowest
            && is_open(&settings.options.filters)
            && settings
                .routes
                .iter()
                .any(|route| !route.choices.muted && is_open(&route.choices.filters))
    }

    pub(crate) fn max_level(&self) -> LevelFilter {
        let settings = self.settings.load();
        // A span directive needs its span, of whatever level.
        if settings.options.deferred || settings.has_span_rules {
            return LevelFilter::TRACE;
        }
        match self
            .lowest(&settings, true, Directives::lowest_target_level)
            .min(settings.options.span_level)
        {
            Level::OFF => LevelFilter::OFF,
            level => level.to_tracing().into(),
        }
    }

    /// The lowest threshold that some output could have for a call site.
    fn lowest(
        &self,
        settings: &Settings,
        has_scope: bool,
        by_target: impl Fn(&Directives) -> Level,
    ) -> Level {
        let or_off = |applies: bool, level: Level| if applies { level } else { Level::OFF };
        let in_named_scope = has_scope || settings.in_named_scope.is_on();
        let of = |set: &Directives| {
            by_target(set)
                .min(set.lowest_span_level())
                .min(or_off(in_named_scope, set.lowest_scope_level()))
        };
        let by_tree =
            or_off(has_scope || self.has_scoped_spans.is_on(), scope::tree().lowest_level());
        let pipeline = of(&settings.directives).min(by_tree).min(self.lowest_hold.get());
        let outputs = settings.routes.iter().map(|route| match &route.choices.level {
            None => pipeline,
            Some(own) if settings.options.level.is_none() => of(own),
            Some(own) => of(own).max(pipeline),
        });
        outputs.min().unwrap_or(Level::OFF)
    }
}

/// What all of `filters` together say of a call site.
pub(crate) fn decide(filters: &[Arc<dyn Filter>], site: &Metadata<'_>) -> Option<bool> {
    let mut all = Some(true);
    for filter in filters {
        match contain(|| filter.decide(site)).ok().flatten() {
            Some(false) => return Some(false),
            Some(true) => {}
            None => all = None,
        }
    }
    all
}

/// Whether an event of this scope and kind, logged here and now, may reach any layer.
///
/// `probe` stands for its call site, and is named [`PROBE`].
pub fn is_wanted(probe: &'static DefaultCallsite, scope: Option<&str>, kind: Option<Kind>) -> bool {
    let site = probe.metadata();
    let level = kind.map(Level::from).filter(|level| level.to_tracing() == *site.level());
    let level = level.unwrap_or_else(|| (*site.level()).into());
    !probe.interest().is_never() || pipelines_want(site.target(), level, scope).unwrap_or(true)
}

/// Whether a pipeline of this thread's subscriber would take such an event; `None` without any.
pub(crate) fn pipelines_want(target: &str, level: Level, scope: Option<&str>) -> Option<bool> {
    tracing_core::dispatcher::get_default(|dispatch| {
        let mut pipelines = subscriber::pipelines(dispatch).peekable();
        pipelines.peek()?;
        let span = dispatch.current_span();
        Some(pipelines.any(|pipeline| pipeline.would_take(target, level, scope, span.id())))
    })
}
