//! stderr and stdout.

use std::{fmt, io};

use hedgelog_core::{Destination, Level, Link, Record, Sink};

use crate::error::Partial;
use crate::os::{self, Stream};
use crate::whole::PIPE_BUF;
use crate::{Batch, Deliver};

type Around = dyn Fn(&mut dyn FnMut()) + Send + Sync;

/// Writes each record whole to stderr or stdout, before the call that logged it returns.
///
/// A closed pipe is an error to count, never a panic. A non-blocking stream is waited for as a
/// blocking one is. Records go to the real stream even while the process's output is captured.
///
/// In a browser or in Node, each stream is the JavaScript console.
pub struct Console {
    /// Where records below `WARN` go.
    routine: Stream,
    urgent: Stream,
    around: Option<Box<Around>>,
    #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
    link: Link,
}

impl Console {
    /// Writes to stderr.
    pub fn stderr() -> Self {
        Self::of(Stream::Err)
    }

    /// Writes to stdout.
    pub fn stdout() -> Self {
        Self::of(Stream::Out)
    }

    /// Writes warnings and worse to stderr, and the rest to stdout. It counts as a terminal only
    /// when both are one, so that no colour reaches a redirected stream.
    pub fn split() -> Self {
        Self { urgent: Stream::Err, ..Self::stdout() }
    }

    /// Runs each write inside `around`, which must call its argument. One call writes whole
    /// records, so a progress bar can step aside for them:
    ///
    /// ```
    /// # struct ProgressBar;
    /// # impl ProgressBar { fn suspend(&self, f: impl FnOnce()) { f() } }
    /// # let bar = ProgressBar;
    /// let console = hedgelog_sink::Console::stderr().around(move |write| bar.suspend(write));
    /// ```
    #[must_use]
    pub fn around(self, around: impl Fn(&mut dyn FnMut()) + Send + Sync + 'static) -> Self {
        Self { around: Some(Box::new(around)), ..self }
    }

    pub(crate) fn of(stream: Stream) -> Self {
        // From here on, so that a fork before the first record is noticed.
        os::forks();
        Self {
            routine: stream,
            urgent: stream,
            around: None,
            #[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
            link: Link::default(),
        }
    }

    fn stream(&self, level: Level) -> Stream {
        if level >= Level::WARN { self.urgent } else { self.routine }
    }

    fn write_lines(&self, stream: Stream, lines: &[u8]) -> Result<(), Partial> {
        self.run(|| stream.write_lines(lines))
    }

    fn run(&self, write: impl Fn() -> Result<(), Partial>) -> Result<(), Partial> {
        let Some(around) = &self.around else { return write() };
        let mut result = None;
        around(&mut || _ = result.get_or_insert_with(&write));
        result.unwrap_or_else(|| {
            let error = io::Error::other("the callback of `Console::around` did not write");
            Err(Partial { written: 0, error })
        })
    }

    pub(crate) fn destination(&self) -> Destination {
        let name =
            if self.routine == self.urgent { self.routine.name() } else { "stdout and stderr" };
        let destination = Destination::new(name);
        if self.routine.is_terminal() && self.urgent.is_terminal() {
            destination.terminal(self.routine.width())
        } else {
            destination
        }
    }
}

#[cfg(all(target_arch = "wasm32", target_os = "unknown"))]
impl Sink for Console {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        let write = || crate::browser::console::write(record, line, &self.link);
        Ok(self.run(|| write().map_err(|error| Partial { written: 0, error }))?)
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        self.link = link.clone();
        Ok(self.destination().default_format(crate::browser::console::no_text))
    }
}

#[cfg(not(all(target_arch = "wasm32", target_os = "unknown")))]
impl Sink for Console {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        Ok(self.write_lines(self.stream(record.level()), line)?)
    }

    fn open(&mut self, _: &Link) -> io::Result<Destination> {
        Ok(self.destination())
    }
}

impl fmt::Debug for Console {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Console").field(&self.destination().name()).finish()
    }
}

/// A console in the background. It joins lines only as far as a pipe keeps them in one piece.
pub(crate) struct Batched(pub(crate) Console);

impl Deliver for Batched {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut start = 0;
        while let Some(first) = batch.get(start).filter(|_| !batch.is_abandoned()) {
            let stream = self.0.stream(first.level());
            let run = batch.run(start, PIPE_BUF, |entry| self.0.stream(entry.level()) == stream);
            start = run.end;
            let result = self.0.write_lines(stream, batch.bytes_of(run.clone()));
            batch.wrote(run, result);
        }
        Ok(())
    }

    fn open(&mut self, _: &Link) -> io::Result<Destination> {
        Ok(self.0.destination())
    }
}
