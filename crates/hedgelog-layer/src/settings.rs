//! The settings of a pipeline: as they are described, and as they are at work.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use hedgelog_core::internal::contain;
use hedgelog_core::{Enricher, Level, Limits, Record, Timestamp};
use hedgelog_filter::Directives;
use hedgelog_mask::Masker;
use tracing_core::Dispatch;

use crate::enrichers::Enrichers;
use crate::error::Error;
use crate::filters::Filters;
use crate::interest::Latch;
use crate::levels::Overrides;
use crate::outputs::{Environment, Outputs, Route, Spec};
use crate::report::{Callback, Reporter};
use crate::throttle::Throttler;

/// The settings that need no opening.
#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) level: Option<Arc<Directives>>,
    pub(crate) overrides: Overrides,
    /// What applies while `level` is not set.
    pub(crate) default_level: Arc<Directives>,
    pub(crate) span_level: Level,
    pub(crate) span_close: bool,
    pub(crate) follow_ids: bool,
    pub(crate) filters: Filters,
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
            overrides: Overrides::default(),
            default_level: Arc::default(),
            span_level: Level::INFO,
            span_close: false,
            follow_ids: false,
            filters: Filters::default(),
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

/// Settings that are not at work yet.
#[derive(Default)]
pub(crate) struct Draft {
    pub(crate) options: Options,
    /// `None` keeps the running one.
    pub(crate) masker: Option<Masker>,
    /// `None` until an output is added or removed.
    pub(crate) outputs: Option<Vec<Spec>>,
    /// What to tell the user about the level, once the settings are at work.
    pub(crate) level_warning: Option<String>,
    /// What else to tell then.
    pub(crate) reports: Vec<String>,
    /// The first setting that was not valid.
    pub(crate) error: Option<Error>,
}

impl Draft {
    /// The draft that gives these settings again, with the same open outputs.
    pub(crate) fn of(options: &Options, masker: &Masker, routes: &[Route]) -> Self {
        Self {
            options: Options { deferred: false, ..options.clone() },
            masker: Some(masker.clone()),
            outputs: Some(routes.iter().map(Route::spec).collect()),
            ..Self::default()
        }
    }

    /// Takes all that there is to tell the user.
    pub(crate) fn take_reports(&mut self) -> Vec<String> {
        let of_outputs = self.outputs.iter_mut().flatten().filter_map(|spec| spec.warning.take());
        self.reports.drain(..).chain(self.level_warning.take()).chain(of_outputs).collect()
    }

    /// Opens the outputs that are not among the `running` ones. An error holds no secret of the
    /// draft's masker, nor of the reporter's.
    pub(crate) fn open(
        self,
        running: &[Route],
        reporter: &Arc<Reporter>,
    ) -> Result<Settings, Error> {
        let Self { options, masker, outputs, error, .. } = self;
        let running_masker = reporter.with_masker(Masker::clone);
        let masker = masker.unwrap_or_else(|| running_masker.clone());
        let specs = outputs.unwrap_or_else(|| vec![Spec::new(hedgelog_sink::Console::stderr())]);
        let open = || {
            let Options { limits, flush_timeout, .. } = options;
            let enrichers =
                Enrichers::new(options.enrichers.clone(), options.fields.clone(), limits);
            let (enrichers, has_level) = (Arc::new(enrichers?), options.level.is_some());
            let environment =
                Environment { reporter, enrichers: &enrichers, limits, flush_timeout, has_level };
            Ok((Arc::new(Outputs::open(specs, running, &environment)?), enrichers))
        };
        let (outputs, enrichers) = error
            .map_or_else(open, Err)
            .map_err(|error| error.masked(&running_masker).masked(&masker))?;
        Ok(Settings::new(options, masker, outputs, enrichers))
    }
}

/// Settings at work. They never change: new ones replace them whole.
pub(crate) struct Settings {
    /// Tells these settings from all others in the process.
    pub(crate) id: u64,
    pub(crate) options: Options,
    pub(crate) masker: Masker,
    pub(crate) outputs: Arc<Outputs>,
    pub(crate) enrichers: Arc<Enrichers>,
    /// Whether a span may be open whose scope or tags a directive names. Until one is, those
    /// directives leave the call sites disabled that have no scope or tags of their own.
    pub(crate) in_named_span: Latch,
}

impl Settings {
    fn new(
        options: Options,
        masker: Masker,
        outputs: Arc<Outputs>,
        enrichers: Arc<Enrichers>,
    ) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        Self { id, options, masker, outputs, enrichers, in_named_span: Latch::default() }
    }

    pub(crate) fn with_masker(&self, masker: Masker) -> Self {
        let Self { options, outputs, enrichers, .. } = self;
        Self::new(options.clone(), masker, Arc::clone(outputs), Arc::clone(enrichers))
    }

    pub(crate) fn draft(&self) -> Draft {
        Draft::of(&self.options, &self.masker, self.outputs.routes())
    }

    /// The pipeline's directives.
    pub(crate) fn directives(&self) -> &Directives {
        self.options.level.as_ref().unwrap_or(&self.options.default_level)
    }

    /// The pipeline's directives, and those of the outputs that have their own.
    pub(crate) fn all_directives(&self) -> impl Iterator<Item = &Directives> {
        let of_outputs = self.outputs.routes().iter().filter_map(|route| route.level.directives());
        std::iter::once(self.directives()).chain(of_outputs)
    }

    pub(crate) fn has_span_rules(&self) -> bool {
        self.all_directives().any(|set| set.lowest_span_level() != Level::OFF)
    }

    /// Tells the enrichers and hooks which subscriber they serve.
    pub(crate) fn introduce(&self, dispatch: &Dispatch) {
        self.enrichers.introduce(dispatch);
        self.outputs.routes().iter().for_each(|route| route.hooks.introduce(dispatch));
    }

    /// Makes `reporter` mask, format and send its reports as these settings say.
    pub(crate) fn direct(&self, reporter: &Reporter) {
        let callback = self.options.on_report.clone();
        reporter.direct(self.masker.clone(), callback, self.outputs.stderr_format());
    }

    pub(crate) fn now(&self) -> Timestamp {
        fn read(clock: &dyn Fn() -> Timestamp) -> Timestamp {
            contain(clock).unwrap_or_else(|_| Timestamp::now())
        }
        self.options.clock.as_deref().map_or_else(Timestamp::now, |clock| read(clock))
    }
}
