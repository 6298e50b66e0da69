//! The settings of a running pipeline. They never change: new ones replace them whole.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hedgelog_core::internal::{Inherited, contain};
use hedgelog_core::{Enricher, Filter, Level, Limits, Record, Timestamp};
use hedgelog_filter::Directives;
use hedgelog_mask::Masker;
use hedgelog_mask::internal::Rules;

use crate::interest::Switch;
use crate::output::Route;
use crate::pipeline::Leak;
use crate::report::Callback;
use crate::throttle::Throttler;

/// The settings that a [`Builder`](crate::Builder) passes on as they are.
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) level: Option<Arc<Directives>>,
    pub(crate) span_level: Level,
    pub(crate) span_close: bool,
    pub(crate) filters: Vec<Arc<dyn Filter>>,
    pub(crate) enrichers: Vec<Arc<dyn Enricher>>,
    pub(crate) fields: Record,
    pub(crate) limits: Limits,
    pub(crate) hold_bytes: usize,
    pub(crate) throttler: Option<Arc<Throttler>>,
    pub(crate) clock: Option<Arc<dyn Fn() -> Timestamp + Send + Sync>>,
    pub(crate) on_report: Option<Callback>,
    pub(crate) flush_timeout: Duration,
    pub(crate) deferred: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            level: None,
            span_level: Level::INFO,
            span_close: false,
            filters: Vec::new(),
            enrichers: Vec::new(),
            fields: Record::empty(),
            limits: Limits::new(),
            hold_bytes: 256 << 10,
            throttler: None,
            clock: None,
            on_report: None,
            // Leaves time to report, and to exit, within ten seconds.
            flush_timeout: Duration::from_secs(8),
            deferred: false,
        }
    }
}

pub(crate) struct Settings {
    /// Tells these settings from all others in the process.
    pub(crate) id: u64,
    pub(crate) options: Options,
    pub(crate) masker: Masker,
    pub(crate) routes: Vec<Route>,
    /// The pipeline's directives, or the default ones.
    pub(crate) directives: Arc<Directives>,
    pub(crate) has_span_rules: bool,
    /// Whether a span may be open in a scope that a directive names. Until one is, those
    /// directives leave call sites without a scope of their own disabled.
    pub(crate) in_named_scope: Switch,
    /// The static fields, not masked yet.
    constants: Record,
}

impl Settings {
    pub(crate) fn new(
        options: Options,
        masker: Masker,
        routes: Vec<Route>,
    ) -> Result<Self, String> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let mut constants = Record::empty();
        constants.reset(options.limits);
        for enricher in &options.enrichers {
            contain(|| enricher.constants(&mut constants))?;
        }
        options.fields.fields().for_each(|(key, value)| constants.set(key, value));
        let mut settings = Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            directives: options.level.clone().unwrap_or_default(),
            has_span_rules: false,
            in_named_scope: Switch::default(),
            options,
            masker,
            routes,
            constants,
        };
        let has_span_rules =
            settings.all_directives().any(|set| set.lowest_span_level() != Level::OFF);
        settings.has_span_rules = has_span_rules;
        Ok(settings)
    }

    /// The pipeline's directives, and those of the outputs that have their own.
    pub(crate) fn all_directives(&self) -> impl Iterator<Item = &Directives> {
        let of_outputs = self.routes.iter().filter_map(|route| route.choices.level.as_deref());
        std::iter::once(&*self.directives).chain(of_outputs)
    }

    /// The pipeline's enrichers and the outputs' hooks.
    pub(crate) fn all_enrichers(&self) -> impl Iterator<Item = &Arc<dyn Enricher>> {
        self.options
            .enrichers
            .iter()
            .chain(self.routes.iter().flat_map(|route| &route.choices.hooks))
    }

    /// A new block of the static fields, masked, with what was found in them.
    pub(crate) fn statics(&self, rules: &Rules) -> Option<(Arc<Inherited>, Option<Leak>)> {
        self.constants.fields().next()?;
        let mut record = self.constants.clone();
        let leak = rules.mask_record(&mut record).map(|finding| Leak { finding, site: None });
        record.cut();
        let block = Inherited::new(record);
        Some((Arc::new(block), leak))
    }

    #[inline(always)]
    pub(crate) fn now(&self) -> Timestamp {
        #[cold]
        fn read(clock: &(dyn Fn() -> Timestamp + Send + Sync)) -> Option<Timestamp> {
            contain(clock).ok()
        }
        let set = self.options.clock.as_deref().and_then(read);
        set.unwrap_or_else(Timestamp::now)
    }
}
