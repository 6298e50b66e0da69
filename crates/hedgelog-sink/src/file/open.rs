//! A file sink at work, and the handle that reaches it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use arc_swap::ArcSwapOption;
use hedgelog_core::{Flush, Link, Record};

use super::active::Active;
use super::target::Target;
use crate::Deliver;
use crate::console::{Batched, Console};
use crate::error::not_open;
use crate::lane::Lane;
use crate::os::Stream;
use crate::queue::Settings;

/// The open sinks of the process by their absolute paths, oldest first. A lock could be left held
/// by a fork.
static OPEN: ArcSwapOption<Vec<(PathBuf, Weak<Open>)>> = ArcSwapOption::const_empty();

/// Where a sink leaves itself for its handles, once it is open.
pub(super) type Slot = Arc<OnceLock<Weak<Open>>>;

/// The fields drop in order: the queue drains, and then the janitor finishes.
#[derive(Debug)]
pub(super) struct Open {
    lane: Option<Lane>,
    place: Place,
    link: Link,
}

/// What a path leads to.
#[derive(Debug)]
pub(super) enum Place {
    File(Arc<Target>),
    Stream(Stream),
}

impl Open {
    /// Writes to `place` through a `queue`, or else on the threads that log.
    pub(super) fn start(place: Place, queue: Option<Settings>, link: &Link) -> io::Result<Self> {
        let target: Arc<dyn Deliver> = match &place {
            Place::File(target) => target.clone(),
            Place::Stream(stream) => Arc::new(Batched(Console::of(*stream))),
        };
        let lane = queue.map(|settings| Lane::start(target, settings, None, link)).transpose()?;
        Ok(Self { lane, place, link: link.clone() })
    }

    /// Lets [`FileHandle::at`] find this sink.
    pub(super) fn register(self: &Arc<Self>, path: PathBuf) {
        OPEN.rcu(|all| {
            let others = all.iter().flat_map(|all| all.iter());
            let others = others.filter(|(_, open)| open.strong_count() > 0).cloned();
            Some(Arc::new(others.chain([(path.clone(), Arc::downgrade(self))]).collect()))
        });
    }

    fn find(path: &Path) -> io::Result<Arc<Self>> {
        let all = OPEN.load_full().unwrap_or_default();
        let mut same = all.iter().rev().filter(|(other, _)| other == path);
        same.find_map(|(_, open)| Self::in_use(open)).ok_or_else(|| {
            let problem = format!("no file output is open at {}", path.display());
            io::Error::new(io::ErrorKind::NotFound, problem)
        })
    }

    fn in_use(open: &Weak<Self>) -> Option<Arc<Self>> {
        open.upgrade().filter(|open| !open.link.is_retired())
    }

    pub(super) fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        match (&self.lane, &self.place) {
            (Some(lane), _) => lane.push(record, line),
            (None, Place::File(target)) => target.write(record, line),
            (None, Place::Stream(stream)) => Ok(stream.write_lines(line)?),
        }
    }

    pub(super) fn flush(&self, flush: Flush) -> io::Result<()> {
        let result = self.lane.as_ref().map_or(Ok(()), |lane| lane.flush(flush));
        if let Place::File(target) = &self.place {
            target.after_flush(flush);
        }
        result
    }
}

/// Rotates or reopens a [`File`](crate::File) from elsewhere, such as on a signal.
#[derive(Clone, Debug)]
pub struct FileHandle(Reach);

#[derive(Clone, Debug)]
enum Reach {
    Sink(Slot),
    Path(PathBuf),
}

impl FileHandle {
    /// A handle for whichever [`File`](crate::File) of this process writes to `path` when the
    /// handle is used, such as one from a config file. It outlasts a reload.
    ///
    /// A relative path starts from the present working directory. Links are not resolved.
    pub fn at(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        Self(Reach::Path(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())))
    }

    pub(super) fn of(sink: Slot) -> Self {
        Self(Reach::Sink(sink))
    }

    /// Writes the records logged so far, archives the file unless it is empty, and starts a new one.
    ///
    /// # Errors
    /// If the sink is not open, or the file cannot be written or renamed.
    pub fn rotate(&self) -> io::Result<()> {
        self.after_flush(
            |active| active.lock()?.rotate(),
            Err(io::Error::other("a standard stream cannot be rotated")),
        )
    }

    /// Writes the records logged so far, and opens the path anew. The sink notices by itself when
    /// its file is moved or deleted; this lets go of the old one without waiting for a record.
    ///
    /// # Errors
    /// If the sink is not open, or the path cannot be opened.
    pub fn reopen(&self) -> io::Result<()> {
        self.after_flush(Active::reopen, Ok(()))
    }

    fn after_flush(
        &self,
        act: impl FnOnce(&mut Active) -> io::Result<()>,
        for_stream: io::Result<()>,
    ) -> io::Result<()> {
        let open = match &self.0 {
            Reach::Sink(slot) => slot.get().and_then(Open::in_use).ok_or_else(not_open)?,
            Reach::Path(path) => Open::find(path)?,
        };
        // Earlier failures have been counted, and a new file may be their cure.
        match (open.flush(Flush::within(Duration::from_secs(30))), &open.place) {
            (Err(error), _) if error.kind() == io::ErrorKind::TimedOut => Err(error),
            (_, Place::File(target)) => target.with_file(act),
            (_, Place::Stream(_)) => for_stream,
        }
    }
}
