//! An opened sink, and its link back to the pipeline.

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::{fmt, io};

use hedgelog_core::internal::{Host, Loss, contain};
use hedgelog_core::{Flush, Format, Link, Record, Sink};
use hedgelog_mask::Masker;

use crate::local::lock;
use crate::report::{Reporter, Source};
use crate::{Error, ErrorKind};

/// A sink that is open. It stays so while any settings use it.
pub(crate) struct Port {
    pub(crate) sink: Box<dyn Sink>,
    host: Arc<PortHost>,
    /// What the sink calls itself.
    pub(crate) name: String,
    pub(crate) is_terminal: bool,
    pub(crate) width: Option<usize>,
    /// The sink's choice of format, prepared.
    pub(crate) format: Option<Arc<dyn Format>>,
}

struct PortHost {
    source: Source,
    /// The sink's own credentials, for a masker that takes over later.
    secrets: Mutex<Vec<(String, String)>>,
}

impl Port {
    pub(crate) fn open(mut sink: Box<dyn Sink>, reporter: &Arc<Reporter>) -> Result<Self, Error> {
        let source = Source::new(Arc::clone(reporter));
        let host = Arc::new(PortHost { source, secrets: Mutex::default() });
        let link = Link::new(Arc::clone(&host) as Arc<dyn Host>);
        let mut destination = flatten(contain(|| sink.open(&link))).map_err(|error| {
            Error::new(ErrorKind::Output, format_args!("cannot open an output: {error}"))
        })?;
        let (is_terminal, width) = (destination.is_terminal(), destination.width());
        let format = destination.take_format().map(|mut format| {
            format.prepare(
                &hedgelog_format::internal::detect_surface(is_terminal, width, None)
                    .with_link(link),
            );
            Arc::from(format)
        });
        Ok(Self { sink, host, name: destination.name().to_owned(), is_terminal, width, format })
    }

    pub(crate) fn link(&self) -> Link {
        Link::new(Arc::clone(&self.host) as Arc<dyn Host>)
    }

    pub(crate) fn source(&self) -> &Source {
        &self.host.source
    }

    pub(crate) fn is_stderr(&self) -> bool {
        self.name == "stderr"
    }

    /// Tells `masker` the sink's credentials.
    pub(crate) fn teach(&self, masker: &Masker) {
        for (name, value) in &*lock(&self.host.secrets) {
            masker.add_secret(name, value);
        }
    }

    pub(crate) fn flush(&self, flush: Flush) -> io::Result<()> {
        flatten(contain(|| self.sink.flush(flush)))
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // The last reference may go on a thread that logs.
        let sink = std::mem::replace(&mut self.sink, Box::new(|_: &Record, _: &[u8]| Ok(())));
        if let Err(panic) = contain(|| drop(sink)) {
            self.source().problem(&format_args!("panicked while closing: {panic}"));
        }
    }
}

/// Makes a contained panic an error like any other.
#[inline]
pub(crate) fn flatten<T>(result: Result<io::Result<T>, String>) -> io::Result<T> {
    result.unwrap_or_else(|panic| Err(io::Error::other(format!("panicked: {panic}"))))
}

impl Host for PortHost {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        self.source.reporter().with_masker(|masker| masker.mask(text))
    }

    fn add_secret(&self, name: &str, value: &str) {
        lock(&self.secrets).push((name.to_owned(), value.to_owned()));
        self.source.reporter().with_masker(|masker| masker.add_secret(name, value));
    }

    fn report(&self, problem: &dyn fmt::Display) {
        self.source.problem(problem);
    }

    fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display) {
        self.source.reporter().counters.taken_back.fetch_add(records, Relaxed);
        self.source.lost(loss, records, cause);
    }

    fn render(&self, record: &mut Record) -> Vec<u8> {
        let mut line = Vec::new();
        let reporter = self.source.reporter();
        let settings = reporter.settings();
        let rules = reporter.with_masker(Masker::snapshot);
        if let Some((statics, _)) = settings.as_ref().and_then(|settings| settings.statics(&rules))
        {
            record.blocks_mut()[1] = Some(statics);
        }
        rules.mask_record(record);
        record.cut();
        let mut routes = settings.iter().flat_map(|settings| &settings.routes);
        let route = routes.find(|route| std::ptr::eq(&*route.port.host, self));
        if route.is_none_or(|route| flatten(contain(|| route.encode(record, &mut line))).is_err()) {
            // The output is closing, and its format has gone before it.
            line.clear();
            let _ = hedgelog_format::Json::new().format(record, &mut line);
            crate::output::end_line(&mut line);
        }
        line
    }
}
