//! Control of a running pipeline.

use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::{Destination, Flush, Link, Record, Sink};
use hedgelog_mask::Masker;
use hedgelog_sink::internal::counted;

use crate::pipeline::Pipeline;
use crate::{Builder, Error, Stats};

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
        self.handle.pipeline.flush(self.handle.pipeline.flush_request().finally())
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
            crate::subscriber::pipelines(dispatch)
                .next()
                .map(|pipeline| Self { pipeline: Arc::clone(pipeline) })
        })
    }

    /// The newest living pipeline of this [name](Builder::name).
    pub fn named(name: &str) -> Option<Self> {
        let named =
            crate::exit::living().into_iter().rfind(|pipeline| pipeline.name() == Some(name));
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
        self.pipeline.update(change)
    }

    /// Changes the directives, for `tracing` and `log` alike.
    ///
    /// # Errors
    /// The directives are not valid. The old ones stay.
    pub fn set_level(&self, directives: impl AsRef<str>) -> Result<(), Error> {
        self.update(|settings| settings.level(directives))
    }

    /// Returns to the settings that the pipeline was built with, and zeroes the counters.
    ///
    /// # Errors
    /// The call comes from inside an update.
    pub fn reset(&self) -> Result<(), Error> {
        self.pipeline.reset()
    }

    /// Waits until every output has stored the records logged so far, or the
    /// [time-out](Builder::flush_timeout) passes. Paused and held records stay where they are.
    ///
    /// # Errors
    /// Names each output that failed or ran out of time, and what it has left.
    pub fn flush(&self) -> Result<(), Error> {
        self.pipeline.flush(self.pipeline.flush_request())
    }

    /// Keeps records back from all outputs until the result is dropped, then writes them in order.
    /// Past 8 MiB, the oldest are dropped and counted. The end of the program writes them too.
    pub fn pause(&self) -> Paused {
        self.pipeline.pause();
        Paused(self.clone())
    }

    /// Sends a record through the pipeline, from its level and filters to its outputs.
    pub fn log(&self, record: &Record) {
        self.pipeline.submit(record);
    }

    /// The counters.
    pub fn stats(&self) -> Stats {
        self.pipeline.reporter().counters.read()
    }

    /// The masker, to add secrets to.
    pub fn masker(&self) -> Masker {
        self.pipeline.reporter().with_masker(Masker::clone)
    }

    /// Makes one of hedgelog's own reports.
    #[doc(hidden)]
    pub fn report(&self, problem: impl fmt::Display) {
        self.pipeline.reporter().say(&problem);
    }

    /// A guard for the pipeline.
    #[doc(hidden)]
    pub fn into_guard(self) -> Guard {
        Guard::new(self.pipeline)
    }
}

impl Sink for Handle {
    fn write(&self, record: &Record, _line: &[u8]) -> io::Result<()> {
        crate::local::feeding(|| self.log(record));
        Ok(())
    }

    fn open(&mut self, _link: &Link) -> io::Result<Destination> {
        let name = self.pipeline.name().unwrap_or("pipeline");
        Ok(Destination::new(name).default_format(|_: &Record, _: &mut Vec<u8>| Ok(())))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        let problems = self.pipeline.flush_outputs(flush);
        let error = if problems.iter().all(|problem| problem.is_counted) {
            counted
        } else {
            io::Error::new
        };
        self.pipeline
            .outcome(&problems)
            .map_err(|cause| error(io::ErrorKind::Other, cause.to_string()))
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
        self.0.pipeline.resume();
    }
}
