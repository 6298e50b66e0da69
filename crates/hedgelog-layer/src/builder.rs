//! Setting up a pipeline, and describing changes to a running one.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hedgelog_core::internal::Name;
use hedgelog_core::{Enricher, Filter, Level, Limits, Timestamp, Value};
use hedgelog_mask::Masker;
use tracing_subscriber::layer::SubscriberExt;

use crate::pipeline::Pipeline;
use crate::report::Reporter;
use crate::settings::{Options, Settings};
use crate::throttle::Throttler;
use crate::{Error, ErrorKind, Guard, Layer, Output, Throttle};

/// The settings of a pipeline. It reads none from the environment, but learns its secrets.
///
/// A faulty setting is remembered, and returned by [`build`](Self::build).
/// [`Handle::update`](crate::Handle::update) hands out the builder of a running pipeline.
#[must_use]
#[derive(Default)]
pub struct Builder {
    options: Options,
    masker: Option<Masker>,
    /// `None` until an output is added or removed.
    outputs: Option<Vec<Output>>,
    name: Option<String>,
    capture_panics: Option<bool>,
    reports: Vec<String>,
    error: Option<Error>,
}

impl Builder {
    /// Level `info`, masking on, and one output on stderr unless another is added.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the directives, such as `warn` or `info,db:pool=debug`.
    pub fn level(mut self, directives: impl AsRef<str>) -> Self {
        match crate::levels::parse(directives.as_ref()) {
            Ok(directives) => self.options.level = Some(directives),
            Err(error) => _ = self.error.get_or_insert(error),
        }
        self
    }

    /// Keeps the context of spans down to this level even where their events are not logged, so
    /// that an error still has its request's fields. The default is `info`.
    pub fn span_level(mut self, level: impl Into<Level>) -> Self {
        self.options.span_level = level.into();
        self
    }

    /// Logs a record when a span closes, with `elapsed_ms`, `busy_ms` and `idle_ms`.
    pub fn span_close(mut self, enabled: bool) -> Self {
        self.options.span_close = enabled;
        self
    }

    /// Adds an output.
    pub fn output(mut self, output: Output) -> Self {
        self.outputs.get_or_insert_default().push(output);
        self
    }

    /// Changes the output of this [name](Output::name). It is an error if there is none.
    pub fn map_output(mut self, name: &str, change: impl FnOnce(Output) -> Output) -> Self {
        if let Some((index, outputs)) = self.find_output(name) {
            let changed = change(outputs.remove(index));
            outputs.insert(index, changed);
        }
        self
    }

    /// Removes the output of this [name](Output::name). It is an error if there is none.
    pub fn without_output(mut self, name: &str) -> Self {
        if let Some((index, outputs)) = self.find_output(name) {
            drop(outputs.remove(index));
        }
        self
    }

    /// Adds a filter for all outputs. A record must pass every one.
    pub fn filter(mut self, filter: impl Filter) -> Self {
        self.options.filters.push(Arc::new(filter));
        self
    }

    /// Removes the filters added so far.
    pub fn without_filters(mut self) -> Self {
        self.options.filters.clear();
        self
    }

    /// Adds an enricher or hook for all outputs. They run in the order they were added.
    pub fn enrich(mut self, enricher: impl Enricher) -> Self {
        self.options.enrichers.push(Arc::new(enricher));
        self
    }

    /// Removes the enrichers and static fields added so far.
    pub fn without_enrichers(mut self) -> Self {
        self.options.enrichers.clear();
        self.options.fields = Options::default().fields;
        self
    }

    /// Puts a field on every record. It is masked and encoded once.
    pub fn field<'v>(mut self, key: &str, value: impl Into<Value<'v>>) -> Self {
        self.options.fields.set(Name::intern(key), value);
        self
    }

    /// Sets what is masked, in place of [`Masker::from_env`]. [`Masker::disabled`] turns masking
    /// off.
    pub fn masker(mut self, masker: Masker) -> Self {
        self.masker = Some(masker);
        self
    }

    /// Sets how large and how deep a value may be.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Sets how much each [holding](crate::SpanExt::hold) span keeps before it forgets its oldest
    /// records. The default is 256 KiB.
    pub fn hold_bytes(mut self, bytes: usize) -> Self {
        self.options.hold_bytes = bytes;
        self
    }

    /// Holds back repeats and floods.
    pub fn throttle(mut self, throttle: Throttle) -> Self {
        self.options.throttler = Throttler::new(throttle).map(Arc::new);
        self
    }

    /// Sets where the time of records comes from.
    pub fn clock(mut self, clock: impl Fn() -> Timestamp + Send + Sync + 'static) -> Self {
        self.options.clock = Some(Arc::new(clock));
        self
    }

    /// Takes hedgelog's own reports, such as of a failing output, in place of stderr. They are
    /// masked and throttled. What the callback logs is counted as dropped.
    pub fn on_report(mut self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.options.on_report = Some(Arc::new(callback));
        self
    }

    /// Sets how long a flush or the shutdown waits for the outputs. The default is 8 seconds.
    pub fn flush_timeout(mut self, timeout: Duration) -> Self {
        self.options.flush_timeout = timeout;
        self
    }

    /// Keeps all records, of any level, until the first [`Handle::update`](crate::Handle::update),
    /// and then filters and masks them by those settings. For programs that log before they have
    /// read their configuration. If the program ends first, this builder's settings apply.
    pub fn deferred(mut self) -> Self {
        self.options.deferred = true;
        self
    }

    /// Names the pipeline for [`Handle::named`](crate::Handle::named). An update cannot rename it.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets whether panics are logged as masked `fatal` records, in place of the process's panic
    /// hook. The default is yes for [`try_init`](Self::try_init) and no for
    /// [`build`](Self::build). An update cannot change it.
    pub fn capture_panics(mut self, enabled: bool) -> Self {
        self.capture_panics = Some(enabled);
        self
    }

    /// Opens the outputs, and returns a layer to add to a subscriber.
    ///
    /// # Errors
    /// A setting is not valid, or an output cannot be opened.
    pub fn build(mut self) -> Result<(Layer, Guard), Error> {
        let masker = self.masker.take().unwrap_or_else(Masker::from_env);
        let reporter = Arc::new(Reporter::new(masker.clone(), self.options.on_report.clone()));
        let (name, capture_panics) = (self.name.take(), self.capture_panics);
        let reports = std::mem::take(&mut self.reports);
        let pipeline = Pipeline::start(name, self.open(&masker, &reporter)?, reporter);
        reports.iter().for_each(|problem| pipeline.reporter().say(problem));
        if capture_panics == Some(true) {
            crate::panic::install(&pipeline);
        }
        Ok((Layer::new(Arc::clone(&pipeline)), Guard::new(pipeline)))
    }

    /// Builds the pipeline and makes it the process's subscriber, for `tracing` and `log` alike.
    ///
    /// # Errors
    /// As [`build`](Self::build), or the process already has a global subscriber.
    pub fn try_init(mut self) -> Result<Guard, Error> {
        // Spares a second call from opening the first one's files.
        static DONE: AtomicBool = AtomicBool::new(false);
        let taken =
            || Error::new(ErrorKind::AlreadyInitialized, "a global subscriber is already set");
        if DONE.load(Ordering::Relaxed) {
            return Err(taken());
        }
        let capture_panics = self.capture_panics.take().unwrap_or(true);
        let (layer, guard) = self.build()?;
        let subscriber = tracing_subscriber::registry().with(layer);
        tracing::subscriber::set_global_default(subscriber).map_err(|_| taken())?;
        DONE.store(true, Ordering::Relaxed);
        let pipeline = guard.handle().pipeline;
        let level = tracing_log::AsLog::as_log(&tracing_core::LevelFilter::current());
        if tracing_log::LogTracer::init_with_filter(level).is_err() {
            pipeline
                .reporter()
                .say(&"another logger has the `log` crate, so its records do not come here");
        }
        if capture_panics {
            crate::panic::install(&pipeline);
        }
        Ok(guard)
    }

    /// Makes a report once the pipeline is built, when it can be masked and formatted.
    #[doc(hidden)]
    pub fn report_at_start(mut self, problem: String) -> Self {
        self.reports.push(problem);
        self
    }

    /// Removes and returns the output of this name.
    #[doc(hidden)]
    pub fn take_output(&mut self, name: &str) -> Option<Output> {
        let index = self.position(name)?;
        self.outputs.as_mut().map(|outputs| outputs.remove(index))
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.outputs.as_ref()?.iter().position(|output| output.given_name() == Some(name))
    }

    fn find_output(&mut self, name: &str) -> Option<(usize, &mut Vec<Output>)> {
        let index = self.position(name);
        if index.is_none() {
            let known: Vec<_> =
                self.outputs.iter().flatten().filter_map(Output::given_name).collect();
            let problem = format!("no output is named `{name}`; the names are {known:?}");
            self.error.get_or_insert(Error::new(ErrorKind::Settings, problem));
        }
        index.zip(self.outputs.as_mut())
    }

    /// The builder that would give `settings` again, with the same open outputs.
    pub(crate) fn of(settings: &Settings) -> Self {
        Self {
            options: Options { deferred: false, ..settings.options.clone() },
            masker: Some(settings.masker.clone()),
            outputs: Some(settings.routes.iter().map(Output::of).collect()),
            ..Self::default()
        }
    }

    /// Opens the new outputs. `masker` serves unless the builder has one.
    pub(crate) fn open(self, masker: &Masker, reporter: &Arc<Reporter>) -> Result<Settings, Error> {
        let masker = self.masker.unwrap_or_else(|| masker.clone());
        let outputs = self.outputs.unwrap_or_else(|| vec![Output::stderr()]);
        let fault = self.error.or_else(|| outputs.iter().find_map(Output::error).cloned());
        let routes: Result<Vec<_>, Error> = fault
            .map_or_else(|| outputs.into_iter().map(|output| output.open(reporter)).collect(), Err);
        let settings = routes.and_then(|routes| {
            routes.iter().for_each(|route| route.port.teach(&masker));
            Settings::new(self.options, masker.clone(), routes).map_err(|panic| {
                Error::new(ErrorKind::Settings, format_args!("an enricher panicked: {panic}"))
            })
        });
        settings
            .map_err(|error| reporter.with_masker(|current| error.masked(current)).masked(&masker))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("outputs", &self.outputs).finish_non_exhaustive()
    }
}
