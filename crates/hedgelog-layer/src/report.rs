//! hedgelog's own reports: masked, throttled, and on a channel apart from the outputs.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use arc_swap::ArcSwap;
use hedgelog_core::internal::{Loss, ThreadRole, contain};
use hedgelog_core::platform::Instant;
use hedgelog_core::{Format, Level, Record};
use hedgelog_mask::Masker;

use crate::stats::Counters;
use crate::sync::lock;

/// How long a source of trouble stays quiet after a report.
const QUIET: Duration = Duration::from_secs(10);

pub(crate) type Callback = Arc<dyn Fn(&str) + Send + Sync>;

/// The part of a pipeline that its outputs know, which outlives it while they drain.
pub(crate) struct Reporter {
    pub(crate) counters: Counters,
    channel: ArcSwap<Channel>,
}

struct Channel {
    masker: Masker,
    callback: Option<Callback>,
    /// The format of the output on stderr. Weak, because it refers to the reporter.
    format: Option<Weak<dyn Format>>,
}

impl Reporter {
    pub(crate) fn new(masker: Masker, callback: Option<Callback>) -> Self {
        let channel = Channel { masker, callback, format: None };
        Self { counters: Counters::default(), channel: ArcSwap::from_pointee(channel) }
    }

    /// Sets how reports are masked, and where they go: to `callback`, else to stderr in `format`.
    pub(crate) fn direct(
        &self,
        masker: Masker,
        callback: Option<Callback>,
        format: Option<Weak<dyn Format>>,
    ) {
        self.channel.store(Arc::new(Channel { masker, callback, format }));
    }

    pub(crate) fn with_masker<R>(&self, work: impl FnOnce(&Masker) -> R) -> R {
        work(&self.channel.load().masker)
    }

    /// Makes one report, unthrottled.
    #[cold]
    pub(crate) fn say(&self, problem: &dyn fmt::Display) {
        thread_local! {
            static REPORTING: Cell<bool> = const { Cell::new(false) };
        }
        let is_nested = REPORTING.replace(true);
        let channel = self.channel.load_full();
        // Nothing is left to tell of a report that fails.
        let _ = contain(|| {
            let text = problem.to_string();
            let text = channel.masker.mask(&text);
            ThreadRole::Output.during(|| match &channel.callback {
                Some(callback) if !is_nested => callback(&text),
                _ => to_stderr(&text, channel.format.as_ref().filter(|_| !is_nested)),
            });
        });
        REPORTING.set(is_nested);
    }
}

/// Writes in the format of the output on stderr if there is one, so that JSON stays JSON.
fn to_stderr(text: &str, format: Option<&Weak<dyn Format>>) {
    let mut record = Record::new(Level::WARN, "hedgelog");
    record.set_message(text);
    record.cut();
    let mut line = Vec::new();
    let format = format.and_then(Weak::upgrade);
    if format.is_none_or(|format| format.format(&record, &mut line).is_err()) {
        // A report may quote logged text, which must not pass for a line of its own.
        let visible = |line: &str| line.replace(hedgelog_format::internal::is_control, "\u{fffd}");
        line =
            format!("hedgelog: {}\n", text.lines().map(visible).collect::<Vec<_>>().join("\n  "))
                .into_bytes();
    }
    let _ = hedgelog_sink::internal::write_stderr(&line);
}

/// One source of trouble, such as an output. What it does not report at once it sums up later.
pub(crate) struct Source {
    reporter: Arc<Reporter>,
    state: Mutex<SourceState>,
}

#[derive(Default)]
struct SourceState {
    label: String,
    /// For plain problems, dropped records and failed records.
    untold: [Untold; 3],
}

/// The losses of one kind since the last report of them.
#[derive(Default)]
struct Untold {
    reported: Option<Instant>,
    records: u64,
    latest: Option<String>,
}

impl Source {
    pub(crate) fn new(reporter: Arc<Reporter>) -> Self {
        Self { reporter, state: Mutex::default() }
    }

    pub(crate) fn reporter(&self) -> &Arc<Reporter> {
        &self.reporter
    }

    /// Sets what its reports begin with.
    pub(crate) fn set_label(&self, label: String) {
        lock(&self.state).label = label;
    }

    #[cold]
    pub(crate) fn problem(&self, problem: &dyn fmt::Display) {
        self.note(0, 0, problem);
    }

    #[cold]
    pub(crate) fn lost(&self, loss: Loss, records: u64, cause: &dyn fmt::Display) {
        if records > 0 {
            self.reporter.counters.lost(loss).fetch_add(records, Relaxed);
            self.note(if loss == Loss::Dropped { 1 } else { 2 }, records, cause);
        }
    }

    fn note(&self, class: usize, records: u64, cause: &dyn fmt::Display) {
        let cause = contain(|| cause.to_string()).unwrap_or_else(|panic| panic);
        let mut state = lock(&self.state);
        let untold = &mut state.untold[class];
        untold.records += records;
        untold.latest = Some(cause);
        let report =
            untold.reported.is_none_or(|at| at.elapsed() >= QUIET).then(|| state.take(class));
        drop(state);
        if let Some(report) = report.flatten() {
            self.reporter.say(&report);
        }
    }

    /// Reports what was held back.
    pub(crate) fn sum_up(&self) {
        for class in 0..3 {
            let report = lock(&self.state).take(class);
            if let Some(report) = report {
                self.reporter.say(&report);
            }
        }
    }
}

impl SourceState {
    fn take(&mut self, class: usize) -> Option<String> {
        let (label, untold) = (&self.label, &mut self.untold[class]);
        let cause = untold.latest.take()?;
        let records = std::mem::take(&mut untold.records);
        let more = if untold.reported.replace(Instant::now()).is_some() { " more" } else { "" };
        let plural = if records == 1 { "" } else { "s" };
        Some(match class {
            0 => format!("{label}{cause}"),
            1 => format!("{label}dropped {records}{more} record{plural}: {cause}"),
            _ => format!("{label}failed to write {records}{more} record{plural}: {cause}"),
        })
    }
}

impl Drop for Source {
    fn drop(&mut self) {
        self.sum_up();
    }
}
