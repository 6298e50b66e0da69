//! An open sink, and its link back to the pipeline.

use std::borrow::Cow;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, Weak};
use std::{fmt, io};

use hedgelog_core::internal::{Host, Loss, contain};
use hedgelog_core::{Flush, Format, Link, Record, Sink, Surface};
use hedgelog_format::Json;
use hedgelog_format::internal::detect_surface;
use hedgelog_mask::Masker;
use hedgelog_sink::internal::counted;

use super::encoder::Encoder;
use crate::enrichers::Enrichers;
use crate::error::{Error, ErrorKind};
use crate::masking::{Block, mask_whole};
use crate::report::{Reporter, Source};
use crate::sync::lock;
use crate::thread::{self, Restore};

/// A sink that is open. It closes when no settings refer to it, those for a reset included.
pub(crate) struct OpenSink {
    sink: Box<dyn Sink>,
    host: Arc<SinkHost>,
    /// What the sink calls itself.
    pub(super) name: String,
    pub(super) is_terminal: bool,
    /// It stores nothing, as the user has turned it off or it could not open.
    pub(super) is_off: bool,
    width: Option<usize>,
    /// The sink's choice of format, prepared.
    pub(super) format: Option<Arc<dyn Format>>,
    /// Equal for sinks that a config file describes alike.
    pub(super) identity: Option<u64>,
    /// How many sets of outputs may still write to it.
    users: AtomicUsize,
    /// How many writes have failed since the last flush, and the cause of the latest.
    failures: Mutex<Option<(u64, String)>>,
}

struct SinkHost {
    source: Source,
    is_retired: AtomicBool,
    /// For the sink's own records. Weak, because a format may keep a link to this.
    presentation: Mutex<(Weak<Encoder>, Weak<Enrichers>)>,
    /// What the sink reports while it opens, when reports have no format yet. `None` afterwards.
    early_reports: Mutex<Option<Vec<String>>>,
}

impl OpenSink {
    pub(super) fn open(
        mut sink: Box<dyn Sink>,
        identity: Option<u64>,
        reporter: &Arc<Reporter>,
    ) -> Result<Self, Error> {
        let host = Arc::new(SinkHost {
            source: Source::new(Arc::clone(reporter)),
            is_retired: false.into(),
            presentation: Mutex::default(),
            early_reports: Mutex::new(Some(Vec::new())),
        });
        let link = Link::new(Arc::clone(&host) as Arc<dyn Host>);
        let mut destination = contain_io(|| sink.open(&link)).map_err(|error| {
            Error::new(ErrorKind::Output, format_args!("cannot open an output: {error}"))
        })?;
        let mut open = Self {
            sink,
            host,
            name: destination.name().to_owned(),
            is_terminal: destination.is_terminal(),
            is_off: destination.is_off(),
            width: destination.width(),
            format: None,
            identity,
            users: 0.into(),
            failures: Mutex::new(None),
        };
        open.format = destination.take_format().map(|format| open.prepare(format, None));
        Ok(open)
    }

    /// Tells `format` what it writes to.
    pub(super) fn prepare(
        &self,
        mut format: Box<dyn Format>,
        color: Option<bool>,
    ) -> Arc<dyn Format> {
        let surface: Surface = detect_surface(self.is_terminal, self.width, color);
        format.prepare(&surface.with_link(Link::new(Arc::clone(&self.host) as Arc<dyn Host>)));
        Arc::from(format)
    }

    pub(super) fn source(&self) -> &Source {
        &self.host.source
    }

    /// Marks the thread as inside this sink until the result is dropped.
    pub(super) fn enter(&self) -> Restore {
        thread::enter_sink(std::ptr::from_ref(self).addr())
    }

    /// Whether this thread is inside the sink, which may then hold a lock of its own.
    pub(super) fn is_entered(&self) -> bool {
        thread::current_sink() == Some(std::ptr::from_ref(self).addr())
    }

    /// Encodes `record` into the empty `line` and writes it. A failure is counted and reported.
    #[inline(always)]
    pub(super) fn write(&self, record: &Record, encoder: &Encoder, line: &mut Vec<u8>) -> bool {
        let result = contain_io(|| {
            encoder.format(record, line)?;
            self.sink.write(record, line)
        });
        result.map_err(|error| self.fail(&error)).is_ok()
    }

    #[cold]
    fn fail(&self, error: &io::Error) {
        let cause = contain(|| error.to_string()).unwrap_or_else(|panic| panic);
        self.source().lost(Loss::Failed, 1, &cause);
        let mut failures = lock(&self.failures);
        *failures = Some((failures.take().map_or(1, |(count, _)| count + 1), cause));
    }

    /// The error is the sink's, or else that of the writes which have failed since the last flush.
    pub(super) fn flush(&self, flush: Flush) -> io::Result<()> {
        let inside = self.enter();
        let flushed = contain_io(|| self.sink.flush(flush));
        drop(inside);
        if flush.is_final() {
            self.source().sum_up();
        }
        let failures = lock(&self.failures).take();
        flushed.and(failures.map_or(Ok(()), |(count, cause)| {
            let plural = if count == 1 { "" } else { "s" };
            let text = format!("failed to write {count} record{plural}: {cause}");
            Err(counted(io::ErrorKind::Other, text))
        }))
    }

    /// Puts the sink to work, or back to work, under this name and with this look.
    pub(super) fn activate(&self, name: &str, encoder: &Arc<Encoder>, statics: &Arc<Enrichers>) {
        self.source().set_label(format!("output `{name}`: "));
        *lock(&self.host.presentation) = (Arc::downgrade(encoder), Arc::downgrade(statics));
        self.host.is_retired.store(false, Release);
    }

    pub(super) fn say_early_reports(&self) {
        self.host.say_early_reports();
    }

    pub(super) fn retire(&self) {
        self.host.is_retired.store(true, Release);
    }

    pub(super) fn add_user(&self) {
        self.users.fetch_add(1, AcqRel);
    }

    /// Whether it is retired, and more than one set of outputs still has it.
    pub(super) fn lingers(&self) -> bool {
        self.host.is_retired() && self.users.load(Acquire) > 1
    }

    /// Says whether the sink is retired, and no record can reach it any more.
    pub(super) fn remove_user(&self) -> bool {
        self.users.fetch_sub(1, AcqRel) == 1 && self.host.is_retired()
    }
}

impl Drop for OpenSink {
    fn drop(&mut self) {
        // The last reference may go on a thread that logs.
        let sink = std::mem::replace(&mut self.sink, Box::new(|_: &Record, _: &[u8]| Ok(())));
        if let Err(panic) = contain(|| drop(sink)) {
            self.source().problem(&format_args!("panicked while closing: {panic}"));
        }
    }
}

/// Runs `work`, and makes its panic an error like any other.
#[inline(always)]
fn contain_io<T>(work: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    contain(work).unwrap_or_else(|panic| Err(io::Error::other(format!("panicked: {panic}"))))
}

impl SinkHost {
    fn say_early_reports(&self) {
        let reports = lock(&self.early_reports).take();
        reports.iter().flatten().for_each(|report| self.source.reporter().say(report));
    }
}

impl Drop for SinkHost {
    fn drop(&mut self) {
        self.say_early_reports();
    }
}

impl Host for SinkHost {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        self.source.reporter().with_masker(|masker| masker.mask(text))
    }

    fn add_secret(&self, name: &str, value: &str) {
        self.source.reporter().with_masker(|masker| masker.add_secret(name, value));
    }

    fn report(&self, problem: &dyn fmt::Display) {
        let problem = contain(|| problem.to_string()).unwrap_or_else(|panic| panic);
        if let Some(early) = &mut *lock(&self.early_reports) {
            return early.push(problem);
        }
        self.source.problem(&problem);
    }

    fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display) {
        self.source.reporter().counters.taken_back.fetch_add(records, Relaxed);
        self.source.lost(loss, records, cause);
    }

    fn render(&self, record: &mut Record) -> Vec<u8> {
        let reporter = self.source.reporter();
        let rules = reporter.with_masker(Masker::snapshot);
        let (encoder, statics) = lock(&self.presentation).clone();
        mask_whole(&rules, record);
        let statics = statics.upgrade().map(|statics| statics.constants());
        if let Some(block) = statics.and_then(|statics| Block::of_statics(&statics.fields, &rules))
        {
            record.blocks_mut()[1] = Some(Arc::clone(block.masked()));
        }
        let encode = |encoder: &Encoder| {
            let mut line = Vec::new();
            contain_io(|| encoder.format(record, &mut line)).ok().map(|()| line)
        };
        // An output that is closing may have lost its format already.
        let json = || encode(&Encoder::new(Arc::new(Json::new()), None, Arc::clone(reporter)));
        encoder.upgrade().and_then(|encoder| encode(&encoder)).or_else(json).unwrap_or_default()
    }

    fn is_retired(&self) -> bool {
        self.is_retired.load(Acquire)
    }
}
