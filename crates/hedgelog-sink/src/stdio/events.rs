//! Logs captured lines. It is not the pump's work, because an output that prints would then wait
//! for a pipe that only it can empty.

use std::borrow::Cow;
use std::sync::Once;
use std::{fmt, io};

use hedgelog_core::internal::{Host, Loss, ThreadRole};
use hedgelog_core::{Level, Record};
use tracing::subscriber::NoSubscriber;
use tracing::{Dispatch, dispatcher};

use crate::stream::write_stderr;
use crate::{Batch, Deliver, Entry};

const TARGET: &str = "hedgelog::stdio";

pub(super) const STDOUT_LEVEL: Level = Level::INFO;
pub(super) const STDERR_LEVEL: Level = Level::WARN;

/// Logs to the global subscriber or, without one, to that of the thread which began the capture.
pub(super) struct Events(Dispatch);

impl Events {
    pub(super) fn new() -> io::Result<Self> {
        if !has_subscriber() {
            return Err(io::Error::other("logging must be set up before output is captured"));
        }
        Ok(Self(dispatcher::get_default(Dispatch::clone)))
    }
}

impl Deliver for Events {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut log_all = || {
            for (index, entry) in batch.entries().enumerate() {
                ThreadRole::Host.during(|| log(entry));
                batch.delivered(index..=index);
            }
        };
        if has_subscriber() {
            log_all()
        } else {
            dispatcher::with_default(&self.0, log_all)
        }
        Ok(())
    }
}

fn has_subscriber() -> bool {
    !dispatcher::get_default(Dispatch::is::<NoSubscriber>)
}

fn log(entry: Entry<'_>) {
    let line = String::from_utf8_lossy(entry.bytes());
    // A layer or writer that prints our events wraps each in one more, for ever.
    if line.matches(TARGET).nth(1).is_some() {
        static REPORT: Once = Once::new();
        REPORT.call_once(|| report(&"a logger prints to a captured stream; dropping its echoes"));
    } else if entry.level() == STDOUT_LEVEL {
        tracing::info!(target: TARGET, stream = "stdout", "{line}");
    } else {
        tracing::warn!(target: TARGET, stream = "stderr", "{line}");
    }
}

pub(super) fn report(problem: &dyn fmt::Display) {
    _ = write_stderr(format!("hedgelog: {problem}\n").as_bytes());
}

/// Stands in for a pipeline behind the capture's queue.
pub(super) struct Reports;

impl Host for Reports {
    fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        Cow::Borrowed(text)
    }

    fn add_secret(&self, _: &str, _: &str) {}

    fn report(&self, problem: &dyn fmt::Display) {
        report(problem);
    }

    /// Single lines are dropped by overflow, and the queue logs their sum. The cause is left out
    /// because nothing here can mask it.
    fn lost(&self, loss: Loss, lines: u64, _: &dyn fmt::Display) {
        if lines > 1 || loss == Loss::Failed {
            report(&format_args!("lost {lines} captured lines"));
        }
    }

    fn render(&self, record: &mut Record) -> Vec<u8> {
        record.message().unwrap_or_default().into()
    }
}
