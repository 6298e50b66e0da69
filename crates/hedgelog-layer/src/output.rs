//! Outputs: a sink with its own level, filters, hooks and format.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::{Enricher, Filter, Format, Record, Sink};
use hedgelog_filter::Directives;
use hedgelog_format::internal::detect_surface;
use hedgelog_format::{Json, Pretty};
use hedgelog_sink::internal::AnySink;
use hedgelog_sink::{Background, Console, File, Writer};
use tracing_subscriber::fmt::MakeWriter;

use crate::port::Port;
use crate::report::Reporter;
use crate::{Error, ErrorKind};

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
    sink: Stage<Box<dyn AnySink>, Arc<Port>>,
    format: Option<Stage<Box<dyn Format>, Arc<dyn Format>>>,
    choices: Choices,
    error: Option<Error>,
}

/// A part as it was given, or as a running pipeline has it.
enum Stage<New, Ready> {
    New(New),
    Ready(Ready),
}

/// The settings of an output that need no opening.
#[derive(Clone, Default)]
pub(crate) struct Choices {
    name: Option<String>,
    pub(crate) level: Option<Arc<Directives>>,
    pub(crate) filters: Vec<Arc<dyn Filter>>,
    pub(crate) hooks: Vec<Arc<dyn Enricher>>,
    pub(crate) muted: bool,
    color: Option<bool>,
}

impl Output {
    /// An output to any sink.
    pub fn new(sink: impl Sink) -> Self {
        Self {
            sink: Stage::New(Box::new(sink)),
            format: None,
            choices: Choices::default(),
            error: None,
        }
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
        self.choices.name = Some(name.into());
        self
    }

    /// Sets the output's own directives, such as `warn` or `info,db=debug`.
    ///
    /// They narrow the pipeline's [level](crate::Builder::level). If that is not set, they stand
    /// in for it.
    pub fn level(mut self, directives: impl AsRef<str>) -> Self {
        match crate::levels::parse(directives.as_ref()) {
            Ok(directives) => self.choices.level = Some(directives),
            Err(error) => self.fail(error),
        }
        self
    }

    /// Adds a filter. It sees records that are already masked.
    pub fn filter(mut self, filter: impl Filter) -> Self {
        self.choices.filters.push(Arc::new(filter));
        self
    }

    /// Adds a hook, which changes or discards this output's copy of a record. What it adds is
    /// masked.
    pub fn hook(mut self, hook: impl Enricher) -> Self {
        self.choices.hooks.push(Arc::new(hook));
        self
    }

    /// Removes the filters added so far.
    pub fn without_filters(mut self) -> Self {
        self.choices.filters.clear();
        self
    }

    /// Removes the hooks added so far.
    pub fn without_hooks(mut self) -> Self {
        self.choices.hooks.clear();
        self
    }

    /// Sets the format.
    pub fn format(mut self, format: impl Format) -> Self {
        self.format = Some(Stage::New(Box::new(format)));
        self
    }

    /// Turns colour on or off, whatever the destination and the environment say. On a running
    /// output that was given a format, it takes effect with the next [`format`](Self::format).
    pub fn color(mut self, color: bool) -> Self {
        self.choices.color = Some(color);
        self
    }

    /// Mutes the output, or lets it speak again. It stays open meanwhile.
    pub fn muted(mut self, muted: bool) -> Self {
        self.choices.muted = muted;
        self
    }

    /// Writes on a background thread. For the queue's settings, give [`new`](Self::new) a
    /// [`Background`].
    pub fn background(mut self) -> Self {
        self.sink = match self.sink {
            Stage::New(sink) => Stage::New(Box::new(Background::boxed(sink))),
            open @ Stage::Ready(_) => {
                let problem = "an output that is open cannot be moved to the background";
                self.error.get_or_insert(Error::new(ErrorKind::Settings, problem));
                open
            }
        };
        self
    }

    /// Uses the sink of `other`, which stays open if it is, in place of this output's own.
    #[doc(hidden)]
    pub fn with_sink_of(self, other: Self) -> Self {
        Self { sink: other.sink, ..self }
    }

    fn fail(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }

    pub(crate) fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    pub(crate) fn given_name(&self) -> Option<&str> {
        match (&self.choices.name, &self.sink) {
            (Some(name), _) => Some(name),
            (None, Stage::Ready(port)) => Some(&port.name),
            (None, Stage::New(_)) => None,
        }
    }

    pub(crate) fn open(self, reporter: &Arc<Reporter>) -> Result<Route, Error> {
        let port = match self.sink {
            Stage::New(sink) => Arc::new(Port::open(sink, reporter)?),
            Stage::Ready(port) => port,
        };
        let prepare = |mut format: Box<dyn Format>| -> Arc<dyn Format> {
            format.prepare(
                &detect_surface(port.is_terminal, port.width, self.choices.color)
                    .with_link(port.link()),
            );
            Arc::from(format)
        };
        let is_automatic = self.format.is_none();
        let format = match (self.format, &port.format) {
            (Some(Stage::New(format)), _) => prepare(format),
            (Some(Stage::Ready(format)), _) => format,
            (None, Some(format)) => Arc::clone(format),
            (None, None) if port.is_terminal => prepare(Box::new(Pretty::new())),
            (None, None) => prepare(Box::new(Json::new())),
        };
        let is_masked = format.is_masked();
        let Choices { level, filters, hooks, muted, .. } = &self.choices;
        let takes_all = level.is_none() && filters.is_empty() && hooks.is_empty() && !muted;
        let route =
            Route { port, format, is_automatic, is_masked, takes_all, choices: self.choices };
        route.port.source().set_label(format!("output `{}`: ", route.name()));
        Ok(route)
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("muted", &self.choices.muted).finish_non_exhaustive()
    }
}

/// An output of a running pipeline.
#[derive(Clone)]
pub(crate) struct Route {
    pub(crate) port: Arc<Port>,
    pub(crate) format: Arc<dyn Format>,
    is_automatic: bool,
    is_masked: bool,
    /// It takes every record that meets the pipeline's level, unchanged.
    pub(crate) takes_all: bool,
    pub(crate) choices: Choices,
}

impl Route {
    pub(crate) fn name(&self) -> &str {
        self.choices.name.as_deref().unwrap_or(&self.port.name)
    }

    /// Formats `record` into the empty `line`.
    #[inline]
    pub(crate) fn encode(&self, record: &Record, line: &mut Vec<u8>) -> io::Result<()> {
        self.format.format(record, line)?;
        if !self.is_masked {
            self.mask(line);
        }
        end_line(line);
        Ok(())
    }

    #[inline(never)]
    fn mask(&self, line: &mut Vec<u8>) {
        let reporter = self.port.source().reporter();
        if let std::borrow::Cow::Owned(masked) =
            reporter.with_masker(|masker| masker.mask_bytes(line))
        {
            *line = masked;
        }
    }
}

#[inline]
pub(crate) fn end_line(line: &mut Vec<u8>) {
    if !matches!(line.last(), None | Some(b'\n' | 0)) {
        line.push(b'\n');
    }
}

impl Output {
    /// The output that `route` was opened from, still open.
    pub(crate) fn of(route: &Route) -> Self {
        Self {
            sink: Stage::Ready(Arc::clone(&route.port)),
            format: (!route.is_automatic).then(|| Stage::Ready(Arc::clone(&route.format))),
            choices: route.choices.clone(),
            error: None,
        }
    }
}
