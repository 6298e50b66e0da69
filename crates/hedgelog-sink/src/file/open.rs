//! A file sink at work, and the handle that reaches it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::Duration;

use hedgelog_core::{Flush, Record};

use super::active::{Active, Room};
use super::janitor::Janitor;
use crate::queue::{Queue, not_open};
use crate::sync::lock;
use crate::{Batch, Deliver};

/// The open sinks of the process by their absolute paths, oldest first.
static OPEN: Mutex<Vec<(PathBuf, Weak<Open>)>> = Mutex::new(Vec::new());

/// Where a sink leaves itself for its handles, once it is open.
pub(super) type Slot = Arc<OnceLock<Weak<Open>>>;

/// The fields drop in order: the queue drains, and then the janitor finishes.
#[derive(Debug)]
pub(super) struct Open {
    pub(super) queue: Option<Queue>,
    pub(super) target: Arc<Target>,
    pub(super) janitor: Option<Arc<Janitor>>,
}

#[derive(Debug)]
pub(super) struct Target(pub(super) Mutex<Active>);

impl Open {
    /// Lets [`FileHandle::at`] find this sink.
    pub(super) fn register(self: &Arc<Self>, path: PathBuf) {
        let mut all = lock(&OPEN);
        all.retain(|(_, open)| open.strong_count() > 0);
        all.push((path, Arc::downgrade(self)));
    }

    fn find(path: &Path) -> io::Result<Arc<Self>> {
        let all = lock(&OPEN);
        let mut same = all.iter().rev().filter(|(other, _)| other == path);
        same.find_map(|(_, open)| open.upgrade()).ok_or_else(|| {
            let problem = format!("no file output is open at {}", path.display());
            io::Error::new(io::ErrorKind::NotFound, problem)
        })
    }

    #[inline]
    pub(super) fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        match &self.queue {
            Some(queue) => queue.push(record, line),
            None => self.target.write(record, line),
        }
    }

    pub(super) fn flush(&self, flush: Flush) -> io::Result<()> {
        let result = self.queue.as_ref().map_or(Ok(()), |queue| queue.flush(flush));
        if let Some(janitor) = self.janitor.as_ref().filter(|_| flush.is_final()) {
            janitor.finish(flush.deadline());
        }
        result
    }
}

impl Target {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        let mut active = lock(&self.0);
        let mut turn = active.turn()?;
        turn.make_room(record.time(), line.len())?;
        Ok(turn.append(line, record.time())?)
    }
}

impl Deliver for Target {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let mut active = lock(&self.0);
        let mut turn = active.turn()?;
        let mut start = 0;
        while let Some(first) = batch.get(start) {
            let Room { bytes, seconds } = turn.make_room(first.time(), first.bytes().len())?;
            if batch.is_abandoned() {
                break;
            }
            let run = batch.run(start, bytes, |entry| seconds.contains(&entry.time().seconds()));
            start = run.end;
            let last = batch.get(run.end - 1).unwrap_or(first);
            if let Err(partial) = turn.append(batch.bytes_of(run.clone()), last.time()) {
                batch.wrote(run.start..batch.len(), Err(partial));
                break;
            }
            batch.delivered(run);
        }
        Ok(())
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
        self.after_flush(|active| active.turn()?.rotate())
    }

    /// Writes the records logged so far, and opens the path anew. The sink notices by itself when
    /// its file is moved or deleted; this lets go of the old one without waiting for a record.
    ///
    /// # Errors
    /// If the sink is not open, or the path cannot be opened.
    pub fn reopen(&self) -> io::Result<()> {
        self.after_flush(Active::reopen)
    }

    fn after_flush(&self, act: impl FnOnce(&mut Active) -> io::Result<()>) -> io::Result<()> {
        let open = match &self.0 {
            Reach::Sink(slot) => slot.get().and_then(Weak::upgrade).ok_or_else(not_open)?,
            Reach::Path(path) => Open::find(path)?,
        };
        // Earlier failures have been counted, and a new file may be their cure.
        match open.flush(Flush::within(Duration::from_secs(30))) {
            Err(error) if error.kind() == io::ErrorKind::TimedOut => Err(error),
            _ => act(&mut lock(&open.target.0)),
        }
    }
}
