//! The life of a file in each process: opened when needed, and closed when the output is retired.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hedgelog_core::{Flush, Link, Record};

use super::active::{Active, Room, Spec};
use super::janitor::Janitor;
use super::retention::Retention;
use crate::error::Partial;
use crate::process::PerProcess;
use crate::sync::{lock, lock_within};
use crate::{Batch, Deliver};

#[derive(Debug)]
pub(super) struct Target {
    spec: Arc<Spec>,
    retention: Retention,
    link: Link,
    /// The output was retired when it had its last flush.
    is_released: AtomicBool,
    /// A forked child opens the path for itself, as any other process would.
    local: PerProcess<Local>,
}

struct Local {
    active: Mutex<Option<Active>>,
    janitor: Option<Janitor>,
}

impl Target {
    pub(super) fn open(spec: Spec, retention: Retention, link: &Link) -> io::Result<Self> {
        let (is_released, local) = Default::default();
        let target =
            Self { spec: Arc::new(spec), retention, link: link.clone(), is_released, local };
        target.with_file(|_| Ok(()))?;
        Ok(target)
    }

    fn local(&self) -> &Local {
        self.local.get_or_init(|| {
            let janitor = || Janitor::new(self.retention, self.spec.path(), &self.link);
            let janitor = (self.retention != Retention::default()).then(janitor);
            Local { active: Mutex::default(), janitor }
        })
    }

    /// Runs `work` on the open file. Reports reach a user's code, so they wait until it is done.
    pub(super) fn with_file<T>(
        &self,
        work: impl FnOnce(&mut Active) -> io::Result<T>,
    ) -> io::Result<T> {
        let Local { active, janitor } = self.local();
        let (mut slot, is_retired) = (lock(active), self.link.is_retired());
        let active = match &mut *slot {
            Some(active) => active,
            None => slot.insert(Active::open(Arc::clone(&self.spec))?),
        };
        let result = work(active);
        let news = active.take_news();
        // Some of Windows' file systems keep a deleted file's name taken until it is closed.
        let is_in_the_way = cfg!(windows) && result.is_err();
        if self.is_released.fetch_and(is_retired, Ordering::Relaxed) && is_retired || is_in_the_way
        {
            *slot = None;
        }
        drop(slot);
        news.problems.into_iter().for_each(|problem| self.link.report(problem));
        match janitor {
            Some(janitor) if news.has_rotated => janitor.sweep(),
            Some(janitor) => janitor.start(),
            None => {}
        }
        result
    }

    pub(super) fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        self.with_file(|active| {
            let mut file = active.lock()?;
            file.make_room(record.time(), line.len())?;
            Ok(file.append(line, record.time())?)
        })
    }

    /// Lets go of the file if the output is retired, and else sees to the archives.
    pub(super) fn after_flush(&self, flush: Flush) {
        let Some(Local { active, janitor }) = self.local.get() else { return };
        let is_retired = self.link.is_retired();
        self.is_released.store(is_retired, Ordering::Relaxed);
        // A write that is stuck closes the file when it returns.
        if is_retired && let Some(mut active) = lock_within(active, Duration::from_millis(100)) {
            *active = None;
        }
        if let Some(janitor) = janitor {
            janitor.start();
            if flush.is_final() {
                janitor.finish(flush.deadline());
            }
        }
    }
}

impl Deliver for Target {
    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        // A failure is reported, so it is given to the batch once the file is unlocked.
        if let Some((entries, partial)) = self.with_file(|active| append(active, batch))? {
            batch.wrote(entries, Err(partial));
        }
        Ok(())
    }
}

/// Writes `batch` in as few pieces as rotation allows. Returns the entries from a piece that failed.
fn append(
    active: &mut Active,
    batch: &mut Batch<'_>,
) -> io::Result<Option<(Range<usize>, Partial)>> {
    let mut file = active.lock()?;
    let mut start = 0;
    while let Some(first) = batch.get(start) {
        let Room { bytes, seconds } = file.make_room(first.time(), first.bytes().len())?;
        if batch.is_abandoned() {
            break;
        }
        let run = batch.run(start, bytes, |entry| seconds.contains(&entry.time().seconds()));
        let last = batch.get(run.end - 1).unwrap_or(first);
        if let Err(partial) = file.append(batch.bytes_of(run.clone()), last.time()) {
            return Ok(Some((start..batch.len(), partial)));
        }
        start = run.end;
        batch.delivered(run);
    }
    Ok(None)
}
