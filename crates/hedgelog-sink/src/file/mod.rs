//! A log file at one stable path.

mod active;
mod archive;
#[cfg(feature = "appender")]
mod dated;
mod janitor;
mod open;
mod period;
mod retention;
mod target;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use active::{Rules, Spec};
#[cfg(feature = "appender")]
pub use dated::DatedFile;
use hedgelog_core::{Destination, Flush, Link, Record, Sink};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::TimeZone;
pub use open::FileHandle;
use open::{Open, Place, Slot};
pub use period::Period;
use retention::Retention;
use target::Target;

use crate::Overflow;
use crate::error::{in_context, not_open};
use crate::os::Stream;
use crate::queue::Settings;

/// Appends to one path from a thread of its own, and rotates, compresses and prunes if asked to.
///
/// The file and its directories are created. A rotated file becomes an archive beside it, such as
/// `app.log.2026-12-21T10-15-32.0000`, and archives sort by name in the order they were made. The
/// file may be renamed, deleted or truncated from outside. Several processes may write and
/// rotate one path, forked children included. The queue behaves as a
/// [`Background`](crate::Background)'s does.
///
/// ```
/// use hedgelog_sink::{File, Period};
///
/// let file = File::new("logs/app.log")
///     .max_size(100 << 20)
///     .every(Period::Day)
///     .keep(7)
///     .compress(true);
/// ```
#[derive(Debug)]
pub struct File {
    path: PathBuf,
    rules: Rules,
    zone: Zone,
    retention: Retention,
    settings: Settings,
    is_queued: bool,
    found_by: Slot,
    open: Option<Arc<Open>>,
}

#[derive(Debug)]
enum Zone {
    Utc,
    Local,
    Named(String),
}

impl File {
    /// Appends to `path`, without limits.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            rules: Rules::default(),
            zone: Zone::Utc,
            retention: Retention::default(),
            settings: Settings::LOCAL,
            is_queued: true,
            found_by: Slot::default(),
            open: None,
        }
    }

    /// Rotates before the file would pass `bytes`. A larger record gets a file to itself.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.rules.max_size = Some(bytes);
        self
    }

    /// Rotates before the first record of each new `period`, by the records' own times.
    #[must_use]
    pub fn every(mut self, period: Period) -> Self {
        self.rules.period = Some(period);
        self
    }

    /// Sets the zone of periods and of the times in archives' names: `utc` (the default), `local`,
    /// an offset like `+05:30` or a name like `Europe/Berlin`. An unknown one is an error when the
    /// sink opens.
    #[must_use]
    pub fn time_zone(mut self, name: &str) -> Self {
        self.zone = match name.trim() {
            "Z" | "z" => Zone::Utc,
            name if name.eq_ignore_ascii_case("utc") => Zone::Utc,
            name if name.eq_ignore_ascii_case("local") => Zone::Local,
            name => Zone::Named(name.to_owned()),
        };
        self
    }

    /// Sets whether archives are compressed with gzip, on a thread that no write waits for.
    #[must_use]
    pub fn compress(mut self, compress: bool) -> Self {
        self.retention.compress = compress;
        self
    }

    /// Deletes all but the newest `archives`.
    #[must_use]
    pub fn keep(mut self, archives: usize) -> Self {
        self.retention.keep = Some(archives);
        self
    }

    /// Deletes archives that were last written longer ago than `age`.
    #[must_use]
    pub fn max_age(mut self, age: Duration) -> Self {
        self.retention.max_age = Some(age);
        self
    }

    /// Deletes the oldest archives until the rest take at most `bytes`, once compressed. The file
    /// being written is not counted.
    #[must_use]
    pub fn max_total_size(mut self, bytes: u64) -> Self {
        self.retention.max_total_size = Some(bytes);
        self
    }

    /// Sets the Unix permissions of the file and its archives, such as `0o600`, whatever the umask.
    #[must_use]
    pub fn mode(mut self, mode: u32) -> Self {
        self.rules.mode = Some(mode);
        self
    }

    /// Sets the Unix permissions of the directories that it creates, less the umask.
    #[must_use]
    pub fn directory_mode(mut self, mode: u32) -> Self {
        self.rules.directory_mode = Some(mode);
        self
    }

    /// Sets how long a record below `WARN` waits for others. By default 100 ms.
    #[must_use]
    pub fn interval(mut self, interval: Duration) -> Self {
        self.settings.interval = interval;
        self
    }

    /// Sets how much may wait to be written. By default 4 MiB.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.settings.queue_bytes = bytes;
        self
    }

    /// Sets what becomes of a record that finds the queue full. By default the caller waits.
    #[must_use]
    pub fn overflow(mut self, overflow: Overflow) -> Self {
        self.settings.overflow = Some(overflow);
        self
    }

    /// Writes each record before the call that logged it returns. It is much slower, but not even
    /// `kill -9` loses a record.
    #[must_use]
    pub fn synchronous(mut self) -> Self {
        self.is_queued = false;
        self
    }

    /// A handle that rotates or reopens the file once the sink is open.
    pub fn handle(&self) -> FileHandle {
        FileHandle::of(self.found_by.clone())
    }

    pub(crate) fn is_queued(&self) -> bool {
        self.is_queued
    }

    fn zone(&self, link: &Link) -> io::Result<TimeZone> {
        match &self.zone {
            Zone::Utc => Ok(TimeZone::UTC),
            Zone::Local => Ok(TimeZone::try_system().unwrap_or_else(|error| {
                link.report(format_args!("rotating by UTC, for want of a local zone: {error}"));
                TimeZone::UTC
            })),
            Zone::Named(name) => {
                fixed_zone(name).or_else(|| TimeZone::get(name).ok()).ok_or_else(|| {
                    let problem = format!("unknown time zone `{}`", name.escape_debug());
                    io::Error::new(io::ErrorKind::InvalidInput, problem)
                })
            }
        }
    }
}

impl Sink for File {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        self.open.as_ref().ok_or_else(not_open)?.write(record, line)
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        crate::error::require_files("open", &self.path)?;
        if self.rules.max_size == Some(0) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "max_size must be above zero"));
        }
        // The process may change its directory later.
        let path = std::path::absolute(&self.path)
            .map_err(|error| in_context("open", &self.path, &error))?;
        let zone = self.zone(link)?;
        // Opened by its path, a stream would fail as a socket, and be overwritten as a file.
        let place = match Stream::named_by(&path) {
            Some(stream) => Place::Stream(stream),
            None => {
                let spec = Spec::new(path.clone(), self.rules, zone)?;
                Place::File(Arc::new(Target::open(spec, self.retention, link)?))
            }
        };
        let queue = self.is_queued.then_some(self.settings);
        let open = self.open.insert(Arc::new(Open::start(place, queue, link)?));
        _ = self.found_by.set(Arc::downgrade(open));
        open.register(path);
        Ok(Destination::new(self.path.display().to_string()))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        self.open.as_ref().map_or(Ok(()), |open| open.flush(flush))
    }
}

/// The zone of an offset such as `+05:30` or `-0800`.
fn fixed_zone(name: &str) -> Option<TimeZone> {
    let parsed = BrokenDownTime::parse("%:z", name).or_else(|_| BrokenDownTime::parse("%z", name));
    parsed.ok()?.offset().map(TimeZone::fixed)
}
