//! Batches for a callback or a network protocol.

use std::cell::Cell;
use std::time::Duration;
use std::{fmt, io};

use hedgelog_core::{Destination, Flush, Level, Link, Record, Sink};

use crate::batch::Backoff;
use crate::error::not_open;
use crate::lane::Lane;
use crate::queue::Settings;
use crate::sync::attempt;
use crate::{Deliver, Overflow, Spool};

/// Collects records into batches, and hands them to a [`Deliver`] on a thread of its own.
///
/// A batch goes when it has 1,000 records or 1 MiB, or when its first record is a second old. Up
/// to 8 MiB wait in the queue; beyond that records are dropped and counted.
///
/// ```
/// use std::time::Duration;
///
/// use hedgelog_sink::{Batch, Batcher};
///
/// # fn post(_: &[u8]) -> std::io::Result<()> { Ok(()) }
/// let sink = Batcher::new(|batch: &mut Batch| {
///     if let Err(error) = post(batch.bytes()) {
///         batch.retry(.., None, error);
///     }
///     Ok(())
/// })
/// .batch_records(500)
/// .interval(Duration::from_secs(2));
/// ```
pub struct Batcher {
    settings: Settings,
    unopened: Vec<Box<dyn Deliver>>,
    spool: Option<Spool>,
    lanes: Vec<Lane>,
    link: Link,
}

impl Batcher {
    /// Delivers to `target`.
    pub fn new(target: impl Deliver) -> Self {
        let unopened: Vec<Box<dyn Deliver>> = vec![Box::new(target)];
        let (spool, lanes, link) = Default::default();
        Self { settings: Settings::REMOTE, unopened, spool, lanes, link }
    }

    /// Delivers to `target` as well. Each target has a queue and a thread of its own, so one that
    /// is slow or failing costs the others nothing, unless [`Overflow::Block`] lets it hold the
    /// caller. A record is counted once for each target that loses it.
    #[must_use]
    pub fn also(mut self, target: impl Deliver) -> Self {
        self.unopened.push(Box::new(target));
        self
    }

    /// Sets the most records in a batch.
    #[must_use]
    pub fn batch_records(mut self, records: usize) -> Self {
        self.settings.batch_records = records;
        self
    }

    /// Sets the most bytes of entries in a batch. A larger entry is a batch by itself.
    #[must_use]
    pub fn batch_bytes(mut self, bytes: usize) -> Self {
        self.settings.batch_bytes = bytes;
        self
    }

    /// Sets how long a record waits for its batch to fill.
    #[must_use]
    pub fn interval(mut self, interval: Duration) -> Self {
        self.settings.interval = interval;
        self
    }

    /// Sends a batch without waiting once it has a record of `level` or worse.
    #[must_use]
    pub fn at_once(mut self, level: impl Into<Level>) -> Self {
        self.settings.at_once = level.into();
        self
    }

    /// Sets how much may wait for each target. The last record in may pass it.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.settings.queue_bytes = bytes;
        self
    }

    /// Sets what becomes of a record that finds the queue full.
    #[must_use]
    pub fn overflow(mut self, overflow: Overflow) -> Self {
        self.settings.overflow = Some(overflow);
        self
    }

    /// Sets the wait before a retry, which doubles from `first` to `longest`, less a random part of
    /// up to half. By default 200 ms and 30 s.
    #[must_use]
    pub fn backoff(mut self, first: Duration, longest: Duration) -> Self {
        self.settings.backoff = Backoff { first, longest };
        self
    }

    /// Sets how long a batch is retried before it is counted as failed. By default five minutes.
    #[must_use]
    pub fn retry_for(mut self, time: Duration) -> Self {
        self.settings.retry_for = time;
        self
    }

    /// Keeps records on disk until they are delivered. There they are retried without limit,
    /// whatever `retry_for` says. Unless `overflow` is set, callers wait for the disk.
    #[must_use]
    pub fn spool(mut self, spool: Spool) -> Self {
        self.spool = Some(spool);
        self
    }
}

impl Sink for Batcher {
    fn write(&self, record: &Record, line: &[u8]) -> io::Result<()> {
        const KEPT: usize = 64 << 10;
        thread_local!(static ENTRY: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

        let mut result = if self.lanes.is_empty() { Err(not_open()) } else { Ok(()) };
        let mut entry = ENTRY.try_with(Cell::take).unwrap_or_default();
        for lane in &self.lanes {
            let encoded = attempt(|| lane.target().encode(record, line, &mut entry));
            match encoded.and_then(|()| lane.push(record, &entry)) {
                Err(error) if result.is_ok() => result = Err(error),
                Err(error) => self.link.failed(1, error),
                Ok(()) => {}
            }
            entry.clear();
        }
        entry.shrink_to(KEPT);
        _ = ENTRY.try_with(|kept| kept.set(entry));
        result
    }

    /// The destination is the first target's.
    fn open(&mut self, link: &Link) -> io::Result<Destination> {
        self.link = link.clone();
        let mut first = None;
        let mut targets = std::mem::take(&mut self.unopened);
        for target in &mut targets {
            first.get_or_insert(target.open(link)?);
        }
        let formats: Vec<_> = targets.iter().map(|target| target.entry_format()).collect();
        let locations = self.spool.take().map(|spool| spool.open(&formats, link)).transpose()?;
        let mut locations = locations.into_iter().flatten();
        for target in targets {
            self.lanes.push(Lane::start(target.into(), self.settings, locations.next(), link)?);
        }
        first.ok_or_else(|| io::Error::other("the sink is already open"))
    }

    fn flush(&self, flush: Flush) -> io::Result<()> {
        Lane::flush_all(&self.lanes, flush)
    }
}

impl Drop for Batcher {
    fn drop(&mut self) {
        Lane::close_all(&mut self.lanes);
    }
}

impl fmt::Debug for Batcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batcher").field("settings", &self.settings).finish_non_exhaustive()
    }
}
