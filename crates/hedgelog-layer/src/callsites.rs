//! Which call sites a pipeline may want, so that all others cost nothing.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use hedgelog_core::internal::{Part, Site, control};
use hedgelog_core::{Level, Record};
use hedgelog_filter::Directives;
use tracing_core::{LevelFilter, Metadata};

use crate::filters::Filters;
use crate::interest::{self, Floor, Latch};
use crate::levels::OutputLevel;
use crate::outputs::Route;
use crate::scopes;
use crate::settings::Settings;

/// The name of the call sites that pipelines always decline. Whoever wants one is another layer.
pub const PROBE: &str = "hedgelog probe";

/// What, beside its settings, decides which call sites a pipeline needs.
#[derive(Default)]
pub(crate) struct Demand {
    /// Whether any span has had a scope or tags, which the events inside it inherit.
    has_marked_spans: Latch,
    /// The lowest level that any span has held records down to.
    pub(crate) lowest_hold: Floor,
    is_silenced: AtomicBool,
}

impl Demand {
    pub(crate) fn is_silenced(&self) -> bool {
        self.is_silenced.load(Relaxed)
    }

    pub(crate) fn set_silenced(&self, is_silenced: bool) {
        self.is_silenced.store(is_silenced, Relaxed);
        interest::refresh();
    }

    /// Notes a span with a scope or tags. `is_named` says whether a directive may name either.
    pub(crate) fn note_marked_span(&self, settings: &Settings, is_named: impl FnOnce() -> bool) {
        self.has_marked_spans.set();
        if !settings.in_named_span.is_in_force() && is_named() {
            settings.in_named_span.set();
        }
    }

    /// Enables the call sites of settings that have just been put to work.
    pub(crate) fn follow(&self, settings: &Settings) {
        // Spans that are open now may have a scope or a tag that the new directives name.
        if self.has_marked_spans.is_set() {
            settings.in_named_span.set();
        }
        interest::refresh();
    }

    pub(crate) fn may_want(&self, settings: &Settings, site: &Metadata<'_>) -> bool {
        if site.name() == PROBE || !site.is_span() && self.is_silenced() {
            return false;
        }
        if settings.options.deferred {
            return true;
        }
        let has = |name| site.fields().field(name).is_some();
        let by_target = |set: &Directives| set.target_level(site.target(), Some(site));
        let lowest = self.lowest(settings, has(control::SCOPE) || has(control::TAGS), by_target);
        let (_, highest) = Level::band(*site.level());
        if site.is_span() {
            let is_named = || settings.all_directives().any(|set| set.may_match_span(site));
            return highest >= lowest.min(settings.options.span_level) || is_named();
        }
        let highest = if has(control::KIND) { highest } else { (*site.level()).into() };
        let may_pass = |filters: &Filters| filters.decide(site) != Some(false);
        let may_take = |route: &Route| !route.options.muted && may_pass(&route.options.filters);
        highest >= lowest
            && may_pass(&settings.options.filters)
            && settings.outputs.routes().iter().any(may_take)
    }

    pub(crate) fn max_level(&self, settings: &Settings) -> LevelFilter {
        // A span directive needs its span, of whatever level.
        if settings.options.deferred || settings.has_span_rules() {
            return LevelFilter::TRACE;
        }
        let lowest = self.lowest(settings, true, Directives::lowest_target_level);
        match lowest.min(settings.options.span_level) {
            Level::OFF => LevelFilter::OFF,
            level => level.to_tracing().into(),
        }
    }

    /// The lowest threshold that some output could have for a call site. `is_marked` says that
    /// the site gives a scope or tags itself.
    fn lowest(
        &self,
        settings: &Settings,
        is_marked: bool,
        by_target: impl Fn(&Directives) -> Level,
    ) -> Level {
        let or_off = |applies: bool, level: Level| if applies { level } else { Level::OFF };
        let may_be_named = is_marked || settings.in_named_span.is_set();
        let of = |set: &Directives| {
            let by_name =
                or_off(may_be_named, set.lowest_scope_level().min(set.lowest_tag_level()));
            by_target(set).min(set.lowest_span_level()).min(by_name)
        };
        let by_tree = or_off(is_marked || self.has_marked_spans.is_set(), scopes::lowest_level());
        let pipeline = of(settings.directives()).min(by_tree).min(self.lowest_hold.get());
        let outputs = settings.outputs.routes().iter().map(|route| match &route.level {
            OutputLevel::Inherited => pipeline,
            OutputLevel::StandsIn(own) => of(own),
            OutputLevel::Narrows(own) => of(own).max(pipeline),
        });
        outputs.min().unwrap_or(Level::OFF)
    }
}

/// Whether a directive names the scope or a tag in a span's `context`.
pub(crate) fn is_named(settings: &Settings, context: &Record) -> bool {
    settings.all_directives().any(|set| {
        context.scope().and_then(|scope| set.scope_level(scope)).is_some()
            || set.tag_level(context.tags()).is_some()
    })
}

/// What a pipeline says of all the records of one call site.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub(crate) struct Decision {
    /// The threshold of their target, if the site fixes it and it has no cap.
    pub(crate) by_target: Option<Level>,
    /// They all meet the level, unless they have a scope or tags.
    pub(crate) is_admitted: bool,
    /// The answer of the pipeline's filters, if the site settles it.
    pub(crate) by_filters: Option<bool>,
    /// They are admitted and pass the filters, and the pipeline is not silenced.
    pub(crate) is_settled: bool,
    /// They are the `log` crate's, and each brings its own target.
    pub(crate) is_bridged: bool,
    /// It is a span whose values are kept.
    pub(crate) is_wanted_span: bool,
}

/// A thread's decisions under one set of settings, by the index of the call site.
#[derive(Default)]
pub(crate) struct Decisions {
    by_site: Vec<Option<Decision>>,
    /// Changes with the rest of what they depend on: the demand, and the scopes' levels.
    generation: u64,
}

impl Decisions {
    pub(crate) fn get(
        &mut self,
        site: &'static Site,
        settings: &Settings,
        demand: &Demand,
    ) -> Decision {
        let generation = interest::generation();
        match self.by_site.get(site.index()) {
            Some(&Some(decision)) if generation == self.generation => decision,
            _ => self.decide(site, settings, demand, generation),
        }
    }

    #[cold]
    fn decide(
        &mut self,
        site: &'static Site,
        settings: &Settings,
        demand: &Demand,
        generation: u64,
    ) -> Decision {
        if std::mem::replace(&mut self.generation, generation) != generation {
            self.by_site.clear();
        }
        let (metadata, directives) = (site.metadata(), settings.directives());
        let is_bridged = site.sets(Part::Target);
        let is_known = !is_bridged && !settings.options.deferred;
        let mut head = Record::empty();
        site.begin(&mut head);
        let by_target = (is_known && !directives.is_capped(&head))
            .then(|| directives.target_level(metadata.target(), Some(metadata)));
        let lowest = match site.sets(Part::Kind) {
            true => Level::band(*metadata.level()).0,
            false => (*metadata.level()).into(),
        };
        let is_admitted = by_target.is_some_and(|level| level <= lowest);
        // A span's site does not show the fields of the record of its closing.
        let by_filters = (is_known && !metadata.is_span())
            .then(|| settings.options.filters.decide(metadata))
            .flatten();
        let decision = Decision {
            by_target,
            is_admitted,
            by_filters,
            is_settled: is_admitted && by_filters == Some(true) && !demand.is_silenced(),
            is_bridged,
            is_wanted_span: metadata.is_span() && demand.may_want(settings, metadata),
        };
        self.by_site.resize(self.by_site.len().max(site.index() + 1), None);
        *self.by_site[site.index()].insert(decision)
    }
}
