//! Control of a running pipeline.

use std::process::ExitCode;
use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::{Destination, Flush, Kind, Level, Link, Record, Sink};
use hedgelog_filter::Directives;
use hedgelog_mask::Masker;
use hedgelog_sink::internal::counted;
use tracing::Span;

use super::Builder;
use crate::error::Error;
use crate::pipeline::change::{self, OldMasker};
use crate::pipeline::{self, Origin, Pipeline, callbacks};
use crate::settings::Draft;
use crate::stats::Stats;
use crate::{process, subscriber, thread};

/// Flushes the pipeline when it is dropped. Keep it until `main` returns.
///
/// Dropping it early loses nothing: logging goes on, and on Unix the outputs are flushed again when
/// the process exits.
#[must_use = "dropping the guard flushes the outputs; bind it with `let _guard = ...`"]
#[derive(Debug)]
pub struct Guard {
    handle: Handle,
    is_shut_down: bool,
}

impl Guard {
    pub(crate) fn new(pipeline: Arc<Pipeline>) -> Self {
        Self { handle: Handle { pipeline }, is_shut_down: false }
    }

    /// A handle to the pipeline.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Does what dropping the guard does, and returns the outcome.
    ///
    /// # Errors
    /// Names each output that failed or ran out of time, and what it left.
    pub fn shutdown(mut self) -> Result<(), Error> {
        self.is_shut_down = true;
        let pipeline = &self.handle.pipeline;
        pipeline.flush(pipeline.flush_request().finally()).into_result(pipeline.reporter())
    }

    /// Ends `main`: logs an error as one masked `fatal` record with its causes, whatever the level,
    /// then flushes. The exit status is 1 for an error, and else 0.
    ///
    /// ```
    /// # fn serve() -> std::io::Result<()> { Ok(()) }
    /// fn main() -> Result<std::process::ExitCode, hedgelog_layer::Error> {
    ///     let guard = hedgelog_layer::Builder::new().flush_on_signals(true).try_init()?;
    ///     Ok(guard.finish(serve()))
    /// }
    /// ```
    pub fn finish<E: Into<Box<dyn std::error::Error>>>(self, result: Result<(), E>) -> ExitCode {
        let Err(error) = result else { return ExitCode::SUCCESS };
        let (error, mut record) = (error.into(), Record::new(Level::FATAL, "main"));
        record.set_kind(Kind::FATAL.name());
        record.set_error("error", &*error);
        let message = record.get("error").and_then(|error| error.as_str()).map(str::to_owned);
        record.set_message(message.unwrap_or_default());
        self.handle.pipeline.submit_fatal(record, None);
        ExitCode::FAILURE
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        if !self.is_shut_down {
            self.handle.pipeline.shut_down();
        }
    }
}

/// Changes, flushes and counts a running pipeline, from any thread. Cheap to clone.
///
/// A handle is also a [`Sink`], so that one pipeline can be an output of another.
#[derive(Clone)]
pub struct Handle {
    pub(crate) pipeline: Arc<Pipeline>,
}

impl Handle {
    /// The pipeline in this thread's subscriber; the outermost, if it has several.
    pub fn current() -> Option<Self> {
        tracing::dispatcher::get_default(|dispatch| {
            subscriber::pipelines(dispatch)
                .next()
                .map(|pipeline| Self { pipeline: Arc::clone(pipeline) })
        })
    }

    /// The newest living pipeline of this [name](Builder::name).
    pub fn named(name: &str) -> Option<Self> {
        let named =
            pipeline::living().into_iter().rfind(|pipeline| pipeline.name.as_deref() == Some(name));
        named.map(|pipeline| Self { pipeline })
    }

    /// Changes any settings at once, while threads log. `change` gets a builder with the present
    /// ones. Each record meets either the old settings or the new, and removed outputs are flushed.
    ///
    /// ```
    /// use hedgelog_layer::{Builder, Output};
    ///
    /// let handle = Builder::new().try_init()?.handle();
    /// handle.update(|settings| {
    ///     settings
    ///         .level("debug")
    ///         .map_output("stderr", |output| output.muted(true))
    ///         .output(Output::stdout())
    /// })?;
    /// # Ok::<(), hedgelog_layer::Error>(())
    /// ```
    ///
    /// # Errors
    /// A setting is not valid, an output cannot be opened, or the call comes from inside another
    /// update. Nothing changes then.
    pub fn update(&self, change: impl FnOnce(Builder) -> Builder) -> Result<(), Error> {
        change::apply(&self.pipeline, OldMasker::IsReplaced, |settings| {
            change(Builder::of(settings.draft())).into_draft()
        })
    }

    /// Changes the directives, for `tracing` and `log` alike.
    ///
    /// # Errors
    /// The directives are not valid. The old ones stay.
    pub fn set_level(&self, directives: impl AsRef<str>) -> Result<(), Error> {
        self.update(|settings| settings.level(directives))
    }

    /// The pipeline's directives, as [`set_level`](Self::set_level) takes them.
    pub fn level(&self) -> String {
        self.pipeline.settings.read().directives().to_string()
    }

    /// As [`set_level`](Self::set_level), until the result is dropped. Then the level is as it was,
    /// unless it has been changed again since. Overrides may overlap and end in any order: the latest
    /// that is left applies.
    ///
    /// # Errors
    /// As for `set_level`.
    pub fn override_level(&self, directives: impl AsRef<str>) -> Result<LevelOverride, Error> {
        let mut temporary = None;
        change::apply(&self.pipeline, OldMasker::IsReplaced, |settings| {
            let mut draft = Builder::of(settings.draft()).level(directives).into_draft();
            temporary = draft.options.level.clone();
            if let Some(temporary) = temporary.clone() {
                draft.options.overrides.begin(temporary, settings.options.level.clone());
            }
            draft
        })?;
        Ok(LevelOverride { handle: self.clone(), temporary })
    }

    /// Silences the pipeline whatever its levels and scopes say, or lets it speak again. No setting
    /// changes, and no update ends it. A panic or the program's failure is still written.
    pub fn set_silenced(&self, silenced: bool) {
        self.pipeline.demand.set_silenced(silenced);
    }

    /// Returns to the settings that the pipeline was built with, and zeroes the counters.
    ///
    /// # Errors
    /// The call comes from inside an update.
    pub fn reset(&self) -> Result<(), Error> {
        change::reset(&self.pipeline)
    }

    /// Waits until every output has stored the records logged so far, or the
    /// [time-out](Builder::flush_timeout) passes. Paused and held records stay where they are.
    ///
    /// # Errors
    /// Names each output that has failed since the last flush or ran out of time, and what it has
    /// left.
    pub fn flush(&self) -> Result<(), Error> {
        self.pipeline.flush(self.pipeline.flush_request()).into_result(self.pipeline.reporter())
    }

    /// Keeps records back from all outputs until the result is dropped, then writes them in order.
    /// Past 8 MiB, the oldest are dropped and counted. The end of the program writes them too.
    pub fn pause(&self) -> Paused {
        self.pipeline.pause.begin();
        Paused(self.clone())
    }

    /// Sends a record through the pipeline, from its level and filters to its outputs.
    pub fn log(&self, record: &Record) {
        self.pipeline.submit(record, Origin::Whole, None);
    }

    /// As [`log`](Self::log), with the fields, scope and tags of `span`, such as `Span::current()`.
    /// A pipeline that is not in the span's subscriber takes them from one that is.
    pub fn log_in(&self, span: &Span, record: &Record) {
        let logged = span.with_subscriber(|(id, dispatch)| {
            let pipelines = || subscriber::pipelines(dispatch);
            let own = pipelines().find(|pipeline| Arc::ptr_eq(pipeline, &self.pipeline));
            let is_current = dispatch.current_span().id() == Some(id);
            let keeper = own.or_else(|| pipelines().next())?;
            let node = if is_current { keeper.spans.current() } else { keeper.spans.find(id) }?;
            if own.is_some() {
                self.pipeline.submit(record, Origin::Whole, Some(node));
            } else {
                self.log(&callbacks::with_context(keeper, record, node)?);
            }
            Some(())
        });
        logged.flatten().unwrap_or_else(|| self.log(record));
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.pipeline.reporter().counters.read()
    }

    /// The masker, to add secrets to. They are masked whatever masker the pipeline is given later.
    pub fn masker(&self) -> Masker {
        self.pipeline.reporter().with_masker(Masker::clone)
    }

    /// Makes one of hedgelog's own reports.
    #[doc(hidden)]
    pub fn report(&self, problem: impl fmt::Display) {
        self.pipeline.reporter().say(&problem);
    }

    /// Replaces all the settings by those of `builder`, but for the masker. That stays, and takes
    /// the rules of `rules` if there are any.
    #[doc(hidden)]
    pub fn reload(&self, builder: Builder, rules: Option<Masker>) -> Result<(), Error> {
        let old = if rules.is_some() { OldMasker::TakesNewRules } else { OldMasker::IsReplaced };
        let draft = Draft { masker: rules, ..builder.into_draft() };
        change::apply(&self.pipeline, old, |_| draft)
    }

    /// Runs `restart` in each forked child, when that first uses the pipeline.
    #[doc(hidden)]
    pub fn on_fork(&self, restart: impl Fn() + Send + Sync + 'static) {
        self.pipeline.on_fork(Arc::new(restart));
    }

    /// Does what [`Builder::flush_on_signals`] does at the start.
    #[doc(hidden)]
    pub fn flush_on_signals(&self) {
        process::flush_on_signals(&self.pipeline);
    }

    /// A guard for the pipeline.
    #[doc(hidden)]
    pub fn into_guard(self) -> Guard {
        Guard::new(self.pipeline)
    }
}

impl Sink for Handle {
    fn write(&self, record: &Record, _line: &[u8]) -> io::Result<()> {
        let _outside = thread::leave_sink();
        self.log(record);
        Ok(())
    }

    fn open(&mut self, _link: &Link) -> io::Result<Destination> {
        let name = self.pipeline.name.as_deref().unwrap_or("pipeline");
        Ok(Destination::new(name).default_format(|_: &Record, _: &mut Vec<u8>| Ok(())))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        let failures = self.pipeline.flush(flush);
        let error = if failures.are_all_reported() { counted } else { io::Error::new };
        let result = failures.into_result(self.pipeline.reporter());
        result.map_err(|cause| error(io::ErrorKind::Other, cause.to_string()))
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle").field("stats", &self.stats()).finish_non_exhaustive()
    }
}

/// Resumes the pipeline when it is dropped, unless another pause is still on.
#[must_use = "the pause ends when this is dropped"]
#[derive(Debug)]
pub struct Paused(Handle);

impl Drop for Paused {
    fn drop(&mut self) {
        self.0.pipeline.end_pause();
    }
}

/// Puts the earlier level back when it is dropped. It is from [`Handle::override_level`].
#[must_use = "the earlier level is back when this is dropped"]
#[derive(Debug)]
pub struct LevelOverride {
    handle: Handle,
    temporary: Option<Arc<Directives>>,
}

impl Drop for LevelOverride {
    fn drop(&mut self) {
        let Some(temporary) = &self.temporary else { return };
        let restored = change::apply(&self.handle.pipeline, OldMasker::IsReplaced, |settings| {
            let mut draft = settings.draft();
            draft.options.overrides.end(temporary, &mut draft.options.level);
            draft
        });
        if let Err(error) = restored {
            self.handle.report(format_args!("the earlier level is not back: {error}"));
        }
    }
}
