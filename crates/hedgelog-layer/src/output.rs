//! Outputs: a sink with its own level, filters, hooks and format.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use hedgelog_core::{Enricher, Filter, Format, Sink};
use hedgelog_sink::{Background, Console, File, Writer};
use tracing_subscriber::fmt::MakeWriter;

use crate::error::{Error, ErrorKind};
use crate::filters::Filters;
use crate::levels;
use crate::outputs::{LineLimit, Spec, Stage};

/// The least that [`Output::max_line_bytes`] takes. A record's fixed parts need about as much.
const MIN_LINE_BYTES: usize = 256;

/// One place that records go, with its own level, filters, hooks and format.
///
/// Unless it is given one, its format is `pretty` on a terminal and JSON elsewhere.
///
/// ```no_run
/// use hedgelog_layer::{Builder, Output};
///
/// let (layer, _guard) = Builder::new()
///     .level("debug")
///     .output(Output::stderr().level("info"))
///     .output(Output::file("logs/app.log").name("file"))
///     .build()?;
/// # Ok::<(), hedgelog_layer::Error>(())
/// ```
#[must_use]
pub struct Output {
    pub(crate) spec: Spec,
}

impl Output {
    /// An output to any sink.
    pub fn new(sink: impl Sink) -> Self {
        Self { spec: Spec::new(sink) }
    }

    /// Standard error, written before the logging call returns.
    pub fn stderr() -> Self {
        Self::new(Console::stderr())
    }

    /// Standard output, written before the logging call returns.
    pub fn stdout() -> Self {
        Self::new(Console::stdout())
    }

    /// A file, appended to in the background. For rotation, give [`new`](Self::new) a [`File`].
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(File::new(path.into()))
    }

    /// Any `MakeWriter`, which gets each record in one call.
    pub fn writer<W>(make_writer: W) -> Self
    where
        W: for<'w> MakeWriter<'w> + Send + Sync + 'static,
    {
        Self::new(Writer::new(make_writer))
    }

    /// Names the output for reports, scopes and later changes. The default is what the sink calls
    /// itself, such as `stderr` or a path.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.spec.options.name = Some(name.into());
        self
    }

    /// Sets the output's own directives, such as `warn` or `info,db=debug`.
    ///
    /// They narrow the pipeline's [level](crate::Builder::level). If that is not set, they stand
    /// in for it.
    pub fn level(mut self, directives: impl AsRef<str>) -> Self {
        match levels::parse(directives.as_ref()) {
            Ok(directives) => {
                self.spec.warning =
                    directives.warning().map(|it| format!("an output's level: {it}"));
                self.spec.options.level = Some(directives);
            }
            Err(error) => _ = self.spec.error.get_or_insert(error),
        }
        self
    }

    /// Adds a filter. It sees a record's message and fields already masked; its target, scope,
    /// kind, tags and span name as they were logged.
    pub fn filter(mut self, filter: impl Filter) -> Self {
        self.spec.options.filters.add(None, Arc::new(filter));
        self
    }

    /// As [`filter`](Self::filter), in place of any other filter of this name.
    pub fn named_filter(mut self, name: &str, filter: impl Filter) -> Self {
        self.spec.options.filters.add(Some(name), Arc::new(filter));
        self
    }

    /// Removes the filter of this name. It is an error if there is none.
    pub fn without_filter(mut self, name: &str) -> Self {
        if let Err(error) = self.spec.options.filters.remove_named(name) {
            self.spec.error.get_or_insert(error);
        }
        self
    }

    /// Adds a hook, which changes or discards this output's copy of a record. What it adds is
    /// masked.
    pub fn hook(mut self, hook: impl Enricher) -> Self {
        self.spec.options.hooks.push(Arc::new(hook));
        self
    }

    /// Removes the filters added so far.
    pub fn without_filters(mut self) -> Self {
        self.spec.options.filters = Filters::default();
        self
    }

    /// Removes the hooks added so far.
    pub fn without_hooks(mut self) -> Self {
        self.spec.options.hooks.clear();
        self
    }

    /// Sets the format.
    pub fn format(mut self, format: impl Format) -> Self {
        self.spec.format = Some(Stage::New(Box::new(format)));
        self
    }

    /// Turns colour on or off, whatever the destination and the environment say. On a running
    /// output that was given a format, it takes effect with the next [`format`](Self::format).
    pub fn color(mut self, color: bool) -> Self {
        self.spec.options.color = Some(color);
        self
    }

    /// Mutes the output, or lets it speak again. It stays open meanwhile.
    pub fn muted(mut self, muted: bool) -> Self {
        self.spec.options.muted = muted;
        self
    }

    /// Writes on a background thread. For the queue's settings, give [`new`](Self::new) a
    /// [`Background`].
    pub fn background(mut self) -> Self {
        self.spec.sink = match self.spec.sink {
            Stage::New(sink) => Stage::New(Box::new(Background::boxed(sink))),
            open @ Stage::Ready(_) => {
                let problem = "an output that is open cannot be moved to the background";
                self.spec.error.get_or_insert(Error::new(ErrorKind::Settings, problem));
                open
            }
        };
        self
    }

    /// Keeps each line, with its line feed, within `bytes`, which must be 256 or more. Docker, for
    /// one, splits a line at 16 KiB.
    ///
    /// The largest values of a record are cut until it fits, so JSON stays valid. If that is not
    /// enough, fields are left out and counted in the field `fields_cut`.
    pub fn max_line_bytes(mut self, bytes: usize) -> Self {
        if bytes < MIN_LINE_BYTES {
            let problem = format!("a line needs at least {MIN_LINE_BYTES} bytes, not {bytes}");
            self.spec.error.get_or_insert(Error::new(ErrorKind::Settings, problem));
        }
        self.spec.options.line_limit = Some(LineLimit::new(bytes));
        self
    }

    /// Lets a running sink of the same identity serve in place of this output's own.
    #[doc(hidden)]
    pub fn sink_identity(mut self, identity: u64) -> Self {
        self.spec.identity = Some(identity);
        self
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("muted", &self.spec.options.muted).finish_non_exhaustive()
    }
}
