//! Files named by date, through tracing-appender.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use hedgelog_core::internal::sort_by;
use hedgelog_core::{Destination, Flush, Link, Record, Sink, Timestamp};
use tracing_appender::rolling::{RollingFileAppender, Rotation};

use super::active::ends_torn;
use super::archive::has_shape;
use super::period::Period;
use crate::error::{in_context, not_open};
use crate::lane::Lane;
use crate::process::PerProcess;
use crate::queue::Settings;
use crate::sync::lock;
use crate::whole::Tail;
use crate::{Batch, Deliver};

/// Writes to a new file each period, named as tracing-appender names it, from a thread of its own.
///
/// It is for shippers that expect those names; [`File`](crate::File) does more. Dates are in UTC,
/// and weeks begin on Sunday. Needs the feature `appender`.
///
/// ```
/// use hedgelog_sink::{DatedFile, Period};
///
/// // logs/app.2026-12-21.log
/// let file = DatedFile::new("logs/app", Period::Day).suffix("log").keep(7);
/// ```
#[derive(Debug)]
pub struct DatedFile {
    series: Series,
    lane: Option<Lane>,
}

#[derive(Clone, Debug)]
struct Series {
    path: PathBuf,
    period: Period,
    suffix: String,
    keep: Option<usize>,
}

impl DatedFile {
    /// Writes to `path` with a dot and the date added, such as `app.log.2026-12-21`.
    pub fn new(path: impl Into<PathBuf>, period: Period) -> Self {
        let series = Series { path: path.into(), period, suffix: String::new(), keep: None };
        Self { series, lane: None }
    }

    /// Adds a dot and `suffix` after the date.
    #[must_use]
    pub fn suffix(mut self, suffix: &str) -> Self {
        self.series.suffix = suffix.trim_start_matches('.').to_owned();
        self
    }

    /// Deletes all but the newest `files` before the one being written.
    #[must_use]
    pub fn keep(mut self, files: usize) -> Self {
        self.series.keep = Some(files);
        self
    }
}

impl Sink for DatedFile {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        self.lane.as_ref().ok_or_else(not_open)?.push(record, line)
    }

    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        let given = &self.series.path;
        crate::error::require_files("open", given)?;
        let failed = |error| in_context("open", given, &error);
        let path = std::path::absolute(given).map_err(failed)?;
        let series = Series { path, ..self.series.clone() };
        let target = Target { series, link: link.clone(), state: PerProcess::new() };
        let state = target.open_files().map_err(failed)?;
        target.put(state);
        self.lane = Some(Lane::start(Arc::new(target), Settings::LOCAL, None, link)?);
        Ok(Destination::new(given.display().to_string()))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        self.lane.as_ref().map_or(Ok(()), |lane| lane.flush(flush))
    }
}

impl Series {
    fn parts(&self) -> Option<(&Path, &str)> {
        self.path.parent().zip(self.path.file_name()?.to_str())
    }

    fn appender(&self) -> io::Result<RollingFileAppender> {
        let (directory, prefix) =
            self.parts().ok_or_else(|| io::Error::other("it needs a file name in UTF-8"))?;
        let rotation = match self.period {
            Period::Minute => Rotation::MINUTELY,
            Period::Hour => Rotation::HOURLY,
            Period::Day => Rotation::DAILY,
            Period::Week => Rotation::WEEKLY,
        };
        let builder = RollingFileAppender::builder().rotation(rotation).filename_prefix(prefix);
        builder.filename_suffix(&self.suffix).build(directory).map_err(io::Error::other)
    }

    /// The date in `name`, if it is of this series. The appender's own pruning is not used, because
    /// it takes any name that has the prefix.
    fn date_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        let mut date = name.strip_prefix(self.parts()?.1)?.strip_prefix('.')?;
        if !self.suffix.is_empty() {
            date = date.strip_suffix(&self.suffix)?.strip_suffix('.')?;
        }
        let shape = match self.period {
            Period::Minute => "0000-00-00-00-00",
            Period::Hour => "0000-00-00-00",
            Period::Day | Period::Week => "0000-00-00",
        };
        has_shape(date, shape).then_some(date)
    }

    /// Deletes the files beyond the limit, and returns the one being written.
    fn prune(&self, link: &Link) -> Option<PathBuf> {
        let directory = self.parts()?.0;
        // A file dated after now is left alone, or it would pass for the current one.
        let now = jiff::Timestamp::now().strftime("%Y-%m-%d-%H-%M").to_string();
        let mut names: Vec<_> = (fs::read_dir(directory).ok()?.flatten())
            .filter_map(|file| file.file_name().into_string().ok())
            .filter(|name| self.date_in(name).is_some_and(|date| date <= now.as_str()))
            .collect();
        sort_by(&mut names, Ord::cmp);
        let current = directory.join(names.pop()?);
        let excess = names
            .len()
            .saturating_sub(self.keep.filter(|_| !link.is_retired()).unwrap_or(usize::MAX));
        for path in names[..excess].iter().map(|name| directory.join(name)) {
            if let Err(error) = fs::remove_file(&path) {
                link.report(in_context("delete", &path, &error));
            }
        }
        Some(current)
    }
}

struct Target {
    series: Series,
    link: Link,
    /// Empty while a batch is written, and once the output is retired.
    state: PerProcess<Mutex<Option<State>>>,
}

struct State {
    appender: RollingFileAppender,
    tail: Tail,
    pruned_in: i64,
}

impl Target {
    fn open_files(&self) -> io::Result<State> {
        let (appender, mut tail) = (self.series.appender()?, Tail::default());
        tail.set_torn(self.series.prune(&self.link).is_some_and(|current| ends_torn(&current)));
        Ok(State { appender, tail, pruned_in: this_minute() })
    }

    fn take(&self) -> Option<State> {
        lock(self.state.get()?).take()
    }

    fn put(&self, state: State) {
        if !self.link.is_retired() {
            *lock(self.state.get_or_init(Mutex::default)) = Some(state);
        }
    }
}

impl Deliver for Target {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut state = self.take().map_or_else(|| self.open_files(), Ok)?;
        let minute = this_minute();
        let result = state.tail.write(&mut state.appender, batch.bytes());
        batch.wrote(0..batch.len(), result);
        if self.series.keep.is_some() && std::mem::replace(&mut state.pruned_in, minute) != minute {
            self.series.prune(&self.link);
        }
        self.put(state);
        Ok(())
    }

    fn flush(&self, _: Flush) -> io::Result<()> {
        if self.link.is_retired() {
            drop(self.take());
        }
        Ok(())
    }
}

fn this_minute() -> i64 {
    Timestamp::now().seconds() / 60
}
