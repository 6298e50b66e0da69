//! The seam between formatted records and where they go.

use std::time::Duration;
use std::{fmt, io};

use crate::platform::Instant;

use super::{Format, Link};
use crate::Record;

/// Stores or sends records. Any `Fn(&Record, &[u8]) -> io::Result<()>` is one.
///
/// ```
/// use std::io;
/// use std::sync::mpsc;
/// use hedgelog_core::{Level, Record, Sink};
///
/// struct Channel(mpsc::SyncSender<Vec<u8>>);
///
/// impl Sink for Channel {
///     fn write(&self, _: &Record, line: &[u8]) -> io::Result<()> {
///         self.0.try_send(line.to_vec()).map_err(io::Error::other)
///     }
/// }
///
/// let (sender, lines) = mpsc::sync_channel(1024);
/// Channel(sender).write(&Record::new(Level::INFO, "shop"), b"stored\n")?;
/// assert_eq!(lines.try_recv(), Ok(b"stored\n".to_vec()));
/// # Ok::<(), io::Error>(())
/// ```
pub trait Sink: Send + Sync + 'static {
    /// Takes one whole record, and `line`, which is what the output's format made of it.
    ///
    /// `Ok` means that the sink answers for the record: if it is lost later, the sink says so
    /// through its [`Link`].
    ///
    /// # Errors
    /// The record is counted as failed for this output, and the error is reported.
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()>;

    /// Opens the sink, before its first record.
    ///
    /// # Errors
    /// Stops the set-up, or the change of settings, that added the sink.
    fn open(&mut self, _link: &Link) -> io::Result<Destination> {
        Ok(Destination::new("sink"))
    }

    /// Waits until every record taken so far is stored. The sink stays usable.
    ///
    /// # Errors
    /// Says what was not stored by the deadline, and why.
    fn flush(&self, _flush: Flush) -> io::Result<()> {
        Ok(())
    }
}

impl<F: Fn(&Record, &[u8]) -> io::Result<()> + Send + Sync + 'static> Sink for F {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        self(record, line)
    }
}

impl Sink for Box<dyn Sink> {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        (**self).write(record, line)
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        (**self).open(link)
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        (**self).flush(flush)
    }
}

/// What an opened [`Sink`] says of itself.
pub struct Destination {
    name: String,
    is_terminal: bool,
    width: Option<usize>,
    format: Option<Box<dyn Format>>,
    is_off: bool,
}

impl Destination {
    /// A destination that reports call `name`, such as a path.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), is_terminal: false, width: None, format: None, is_off: false }
    }

    /// Says that a person reads it on a terminal, of `width` columns if that is known.
    #[must_use]
    pub fn terminal(self, width: Option<usize>) -> Self {
        Self { is_terminal: true, width, ..self }
    }

    /// Sets the format to use when the output names none.
    #[must_use]
    pub fn default_format(self, format: impl Format) -> Self {
        Self { format: Some(Box::new(format)), ..self }
    }
}

/// For hedgelog's own crates.
#[doc(hidden)]
impl Destination {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn width(&self) -> Option<usize> {
        self.width
    }

    /// Says that the sink stores nothing, so that it is given no record and none counts as written.
    #[must_use]
    pub fn off(self) -> Self {
        Self { is_off: true, ..self }
    }

    pub fn is_off(&self) -> bool {
        self.is_off
    }

    pub fn take_format(&mut self) -> Option<Box<dyn Format>> {
        self.format.take()
    }
}

impl fmt::Debug for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Destination")
            .field("is_terminal", &self.is_terminal)
            .finish_non_exhaustive()
    }
}

/// A request to [`Sink::flush`].
#[derive(Clone, Copy, Debug)]
pub struct Flush {
    deadline: Instant,
    is_final: bool,
}

impl Flush {
    /// A flush that may take `timeout`.
    pub fn within(timeout: Duration) -> Self {
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        Self { deadline: Instant::now() + timeout.min(A_YEAR), is_final: false }
    }

    /// Marks the flush as one after which the process may end.
    #[must_use]
    pub fn finally(self) -> Self {
        Self { is_final: true, ..self }
    }

    /// When to stop waiting. In a browser it is the `Instant` of the crate `web-time`.
    pub fn deadline(self) -> Instant {
        self.deadline
    }

    /// Whether the process may end next. If so, the sink gives up on what it has not stored by the
    /// deadline and counts it through its [`Link`], so that a second final flush does not wait for
    /// the same records. It must still take new ones.
    pub fn is_final(self) -> bool {
        self.is_final
    }
}
