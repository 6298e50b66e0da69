//! Setting up a pipeline, and changing a running one: a [`Builder`] gives a [`Handle`], which hands
//! out the next builder.

#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
mod devtools;
mod handle;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use handle::{Guard, Handle, LevelOverride, Paused};
use hedgelog_core::internal::Name;
use hedgelog_core::{Enricher, Filter, Level, Limits, Timestamp, Value};
use hedgelog_mask::Masker;
use tracing_core::Dispatch;
use tracing_subscriber::layer::SubscriberExt;

use crate::error::{Error, ErrorKind};
use crate::filters::Filters;
use crate::layer::Layer;
use crate::output::Output;
use crate::outputs::Spec;
use crate::pipeline::Pipeline;
use crate::settings::{Draft, Options};
use crate::throttle::{Throttle, Throttler};
use crate::{bridge, levels, process};

/// The settings of a pipeline. It reads none from the environment, but learns its secrets.
///
/// A faulty setting is remembered, and returned by [`build`](Self::build).
/// [`Handle::update`](crate::Handle::update) hands out the builder of a running pipeline.
///
/// ```
/// use hedgelog_core::Record;
/// use hedgelog_layer::{Builder, Output};
///
/// let _guard = Builder::new()
///     .level("info,db=debug")
///     .field("service", "shop")
///     .filter(|record: &Record| record.get("path") != Some("/healthz".into()))
///     .output(Output::stdout())
///     .output(Output::stderr().level("error"))
///     .try_init()?;
/// tracing::info!(port = 8080, "listening");
/// # Ok::<(), hedgelog_layer::Error>(())
/// ```
#[must_use]
#[derive(Default)]
pub struct Builder {
    draft: Draft,
    name: Option<String>,
    capture_panics: Option<bool>,
    keep_panic_hook: bool,
    flush_on_signals: bool,
}

impl Builder {
    /// Level `info`, masking on, and one output on stderr unless another is added.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the directives, such as `warn` or `info,db:pool=debug`. Those that are valid but look
    /// like a slip, such as `inof`, are reported.
    pub fn level(self, directives: impl AsRef<str>) -> Self {
        self.level_from("the level", directives.as_ref())
    }

    /// Sets the directives that apply unless there is a [`level`](Self::level), such as the one that
    /// `hedgelog::from_env` takes from `RUST_LOG`. The default is `info`.
    pub fn default_level(mut self, directives: impl AsRef<str>) -> Self {
        match levels::parse(directives.as_ref()) {
            Ok(directives) => {
                let warning = directives.warning().map(|it| format!("the default level: {it}"));
                self.draft.reports.extend(warning);
                self.draft.options.default_level = directives;
            }
            Err(error) => self.fail(error),
        }
        self
    }

    /// Keeps the context of spans down to this level even where their events are not logged, so
    /// that an error still has its request's fields. The default is `info`.
    pub fn span_level(mut self, level: impl Into<Level>) -> Self {
        self.draft.options.span_level = level.into();
        self
    }

    /// Logs a record when a span closes, with `elapsed_ms`, `busy_ms` and `idle_ms`.
    pub fn span_close(mut self, enabled: bool) -> Self {
        self.draft.options.span_close = enabled;
        self
    }

    /// Sets whether a span that `follows_from` another takes that one's `request_id` and `trace_id`.
    /// Beside ids of its own they are `follows_from.request_id` and `follows_from.trace_id`. The
    /// other span must still be open. The default is no.
    pub fn follow_ids(mut self, enabled: bool) -> Self {
        self.draft.options.follow_ids = enabled;
        self
    }

    /// Adds an output.
    pub fn output(mut self, output: Output) -> Self {
        self.draft.outputs.get_or_insert_default().push(output.spec);
        self
    }

    /// Changes the output of this [name](Output::name). It is an error if there is none.
    pub fn map_output(mut self, name: &str, change: impl FnOnce(Output) -> Output) -> Self {
        if let Some((index, outputs)) = self.find_output(name) {
            let changed = change(Output { spec: outputs.remove(index) });
            outputs.insert(index, changed.spec);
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
        self.draft.options.filters.add(None, Arc::new(filter));
        self
    }

    /// As [`filter`](Self::filter), in place of any other filter of this name.
    pub fn named_filter(mut self, name: &str, filter: impl Filter) -> Self {
        self.draft.options.filters.add(Some(name), Arc::new(filter));
        self
    }

    /// Removes the filter of this name. It is an error if there is none.
    pub fn without_filter(mut self, name: &str) -> Self {
        if let Err(error) = self.draft.options.filters.remove_named(name) {
            self.fail(error);
        }
        self
    }

    /// Removes the filters added so far.
    pub fn without_filters(mut self) -> Self {
        self.draft.options.filters = Filters::default();
        self
    }

    /// Adds an enricher or hook for all outputs. They run in the order they were added.
    pub fn enrich(mut self, enricher: impl Enricher) -> Self {
        self.draft.options.enrichers.push(Arc::new(enricher));
        self
    }

    /// Removes the enrichers and static fields added so far.
    pub fn without_enrichers(mut self) -> Self {
        self.draft.options.enrichers.clear();
        self.draft.options.fields = Options::default().fields;
        self
    }

    /// Puts a field on every record. It is masked and encoded once.
    pub fn field<'v>(mut self, key: &str, value: impl Into<Value<'v>>) -> Self {
        self.draft.options.fields.set(Name::intern(key), value);
        self
    }

    /// Sets what is masked, in place of [`Masker::from_env`]. [`Masker::disabled`] turns masking
    /// off. In an update, the old masker and the new one share their secrets from then on.
    pub fn masker(mut self, masker: Masker) -> Self {
        self.draft.masker = Some(masker);
        self
    }

    /// Sets how large and how deep a value may be.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.draft.options.limits = limits;
        self
    }

    /// Sets how much each [holding](crate::SpanExt::hold) span keeps before it forgets its oldest
    /// records. The default is 256 KiB.
    pub fn hold_bytes(mut self, bytes: usize) -> Self {
        self.draft.options.hold_bytes = bytes;
        self
    }

    /// Holds back repeats and floods.
    pub fn throttle(mut self, throttle: Throttle) -> Self {
        self.draft.options.throttler = Throttler::new(throttle).map(Arc::new);
        self
    }

    /// Sets where the time of records comes from.
    pub fn clock(mut self, clock: impl Fn() -> Timestamp + Send + Sync + 'static) -> Self {
        self.draft.options.clock = Some(Arc::new(clock));
        self
    }

    /// Takes hedgelog's own reports, such as of a failing output, in place of stderr. They are
    /// masked and throttled. What the callback logs is counted as dropped.
    pub fn on_report(mut self, callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.draft.options.on_report = Some(Arc::new(callback));
        self
    }

    /// Sets how long a flush or the shutdown waits for the outputs. The default is 8 seconds.
    pub fn flush_timeout(mut self, timeout: Duration) -> Self {
        self.draft.options.flush_timeout = timeout;
        self
    }

    /// Keeps all records, of any level, until the first [`Handle::update`](crate::Handle::update),
    /// and then filters and masks them by those settings. For programs that log before they have
    /// read their configuration. If the program ends first, this builder's settings apply.
    pub fn deferred(mut self) -> Self {
        self.draft.options.deferred = true;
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
    ///
    /// If they are not, the hook that is there still sees no secret: a panic that holds one reaches
    /// it masked, from another thread of the same name.
    pub fn capture_panics(mut self, enabled: bool) -> Self {
        self.capture_panics = Some(enabled);
        self
    }

    /// Sets whether the earlier panic hook, such as a crash reporter's, still runs after a panic is
    /// [logged](Self::capture_panics). It sees no secret. The default is no.
    pub fn keep_panic_hook(mut self, enabled: bool) -> Self {
        self.keep_panic_hook = enabled;
        self
    }

    /// Sets whether a SIGTERM or SIGINT flushes the outputs before it ends the process. A
    /// signal that the program handles or ignores is left alone, whenever it says so. A second
    /// signal ends the process at once. The default is no; an update cannot change it.
    ///
    /// On Windows, Ctrl-C, Ctrl-Break and the closing of the console count as signals.
    pub fn flush_on_signals(mut self, enabled: bool) -> Self {
        self.flush_on_signals = enabled;
        self
    }

    /// Opens the outputs, and returns a layer to add to a subscriber.
    ///
    /// # Errors
    /// A setting is not valid, or an output cannot be opened.
    pub fn build(self) -> Result<(Layer, Guard), Error> {
        self.start(false, Ok)
    }

    /// Builds the pipeline and makes it the process's subscriber, for `tracing` and `log` alike.
    ///
    /// # Errors
    /// As [`build`](Self::build), or the process already has a global subscriber.
    pub fn try_init(self) -> Result<Guard, Error> {
        self.try_init_with(|layer| tracing_subscriber::registry().with(layer))
    }

    /// As [`try_init`](Self::try_init), with the subscriber that `stack` makes round the layer.
    ///
    /// ```
    /// use tracing_subscriber::{fmt, prelude::*, registry};
    ///
    /// let _guard = hedgelog_layer::Builder::new()
    ///     .try_init_with(|layer| registry().with(fmt::layer()).with(layer))?;
    /// # Ok::<(), hedgelog_layer::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for `try_init`.
    pub fn try_init_with<S>(self, stack: impl FnOnce(Layer) -> S) -> Result<Guard, Error>
    where
        S: Into<Dispatch>,
    {
        // Spares a second call from opening the first one's files.
        static DONE: AtomicBool = AtomicBool::new(false);
        let taken =
            || Error::new(ErrorKind::AlreadyInitialized, "a global subscriber is already set");
        if DONE.load(Ordering::Relaxed) {
            return Err(taken());
        }
        let ((), guard) = self.start(true, |layer| {
            tracing::dispatcher::set_global_default(stack(layer).into()).map_err(|_| taken())
        })?;
        DONE.store(true, Ordering::Relaxed);
        #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
        devtools::install(guard.handle());
        if !bridge::install() {
            let problem = "another logger has the `log` crate, so its records do not come here";
            guard.handle().report(problem);
        }
        Ok(guard)
    }

    /// Starts the pipeline. The process's hooks are changed only once `install` has taken its layer.
    fn start<T>(
        self,
        captures_panics_by_default: bool,
        install: impl FnOnce(Layer) -> Result<T, Error>,
    ) -> Result<(T, Guard), Error> {
        let pipeline = Pipeline::start(self.name, self.draft)?;
        let installed = install(Layer::new(Arc::clone(&pipeline)))?;
        process::flush_at_exit();
        process::panic::mask_panics();
        if self.capture_panics.unwrap_or(captures_panics_by_default) {
            process::panic::log_panics(&pipeline, self.keep_panic_hook);
        }
        if self.flush_on_signals {
            process::flush_on_signals(&pipeline);
        }
        Ok((installed, Guard::new(pipeline)))
    }

    /// As [`level`](Self::level). A report of the directives says that they are from `source`.
    #[doc(hidden)]
    pub fn level_from(mut self, source: &str, directives: &str) -> Self {
        match levels::parse(directives) {
            Ok(directives) => {
                self.draft.level_warning = directives.warning().map(|it| format!("{source}: {it}"));
                self.draft.options.level = Some(directives);
            }
            Err(error) => self.fail(error),
        }
        self
    }

    /// Makes a report once the settings are at work, when it can be masked and formatted.
    #[doc(hidden)]
    pub fn report_at_start(mut self, problem: String) -> Self {
        self.draft.reports.push(problem);
        self
    }

    fn fail(&mut self, error: Error) {
        self.draft.error.get_or_insert(error);
    }

    fn find_output(&mut self, name: &str) -> Option<(usize, &mut Vec<Spec>)> {
        let specs = || self.draft.outputs.iter().flatten();
        let index = specs().position(|spec| spec.name() == Some(name));
        if index.is_none() {
            let known: Vec<_> = specs().filter_map(Spec::name).collect();
            let problem = format!("no output is named `{name}`; the names are {known:?}");
            self.fail(Error::new(ErrorKind::Settings, problem));
        }
        index.zip(self.draft.outputs.as_mut())
    }

    pub(crate) fn of(draft: Draft) -> Self {
        Self { draft, ..Self::default() }
    }

    pub(crate) fn into_draft(self) -> Draft {
        self.draft
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outputs = self.draft.outputs.as_ref().map(Vec::len);
        f.debug_struct("Builder").field("outputs", &outputs).finish_non_exhaustive()
    }
}
