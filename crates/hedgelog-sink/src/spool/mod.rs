//! A queue on disk, between a batcher's queue in memory and its target.
//!
//! ```text
//! queue → intake → store (files of frames) → sender → target
//! ```
//!
//! Every record takes this way, which keeps their order and lets them outlast `kill -9`. Only when
//! the store is empty and cannot be written does the intake call the target itself.

mod frame;
mod intake;
mod sender;
mod state;
mod store;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use hedgelog_core::{Flush, Link};
use intake::Intake;
use sender::Sender;
use state::Shared;
use store::{Files, Store};

use crate::error::in_context;
use crate::queue::{Queue, Settings};
use crate::{Deliver, Overflow};

/// A directory in which a [`Batcher`](crate::Batcher) keeps records until they are delivered.
///
/// They outlast a burst, an outage, the end of the program and `kill -9`, and are sent in order,
/// at least once. Several processes may share a directory if they send to the same place.
///
/// ```
/// use hedgelog_sink::{Batch, Batcher, Spool};
///
/// let spool = Spool::new("/var/spool/shop/logs").max_size(1 << 30);
/// let sink = Batcher::new(|_: &mut Batch| Ok(())).spool(spool);
/// ```
#[derive(Clone, Debug)]
pub struct Spool {
    directory: PathBuf,
    max_size: u64,
}

impl Spool {
    /// Keeps up to 256 MiB in `directory`, which is created when the output opens.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into(), max_size: 256 << 20 }
    }

    /// Sets how much is kept for each target. While it is full, new records wait in the batcher's
    /// queue. Zero is an error when the output opens.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.max_size = bytes;
        self
    }

    /// Readies the directory for targets whose entries are of `formats`, and gives each its place.
    pub(crate) fn open(&self, formats: &[&str], link: &Link) -> io::Result<Vec<Location>> {
        crate::error::require_files("open the spool", &self.directory)?;
        if self.max_size == 0 {
            let problem = "the spool's max_size must be above zero";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        }
        // The process may change its directory later.
        let directory = std::path::absolute(&self.directory)
            .map_err(|error| in_context("open the spool", &self.directory, &error))?;
        let place = |(index, format): (usize, &&str)| {
            Files::new(directory.clone(), format, index, self.max_size)
        };
        let locations: Vec<_> = formats.iter().enumerate().map(place).collect();
        match locations.iter().try_for_each(Files::create) {
            // Room may come back, and a program should not fail to start for want of it.
            Err(error) if is_out_of_room(&error) => link.report(error),
            created => created?,
        }
        if let Some(file) = store::foreign_segment(&directory, &locations) {
            let file = file.display();
            link.report(format_args!("{file} is of another output or format, and is left unsent"));
        }
        Ok(locations.into_iter().map(|files| Location { files, start }).collect())
    }
}

/// One target's place in a spool.
///
/// Files have lanes too. A lane reaches the spool's code only through this and [`Sending`], so the
/// linker drops that code from a program that has no batcher.
pub(crate) struct Location {
    files: Files,
    start: fn(Files, Arc<dyn Deliver>, Settings, &Link) -> io::Result<Started>,
}

type Started = (Queue, Box<dyn Sending>);

impl Location {
    /// Starts the queue that fills the spool, and the sender that empties it.
    pub(crate) fn start(
        &self,
        target: Arc<dyn Deliver>,
        settings: Settings,
        link: &Link,
    ) -> io::Result<Started> {
        (self.start)(self.files.clone(), target, settings, link)
    }
}

/// A sender at work, with the steps of its flush. It ends when dropped.
pub(crate) trait Sending: Send + Sync {
    /// Says that a flush is coming, which shortens back-offs while the queue empties. Returns its id.
    fn begin_flush(&self, flush: Flush) -> u64;

    /// Says that the queue before the spool has had its flush.
    fn all_is_spooled(&self, id: u64);

    /// Waits until the spool is sent. What a final flush leaves there is not lost, so no error.
    fn wait(&self, id: u64, flush: Flush) -> io::Result<()>;
}

fn is_out_of_room(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

fn start(
    files: Files,
    target: Arc<dyn Deliver>,
    settings: Settings,
    link: &Link,
) -> io::Result<Started> {
    // The intake stores a batch whole or not at all, and may pass it to the target as it is.
    let most = files.segment_size() as usize;
    let local = Settings::LOCAL;
    let queue = Settings {
        batch_records: settings.batch_records.min(most / frame::HEADER),
        batch_bytes: settings.batch_bytes.min(local.batch_bytes).min(most),
        interval: settings.interval.min(local.interval),
        at_once: settings.at_once.min(local.at_once),
        overflow: settings.overflow.or(Some(Overflow::Block)),
        ..settings
    };
    let sending = Settings { interval: settings.interval - queue.interval, ..settings };
    let shared = Arc::new(Shared::new(Store::new(files, link), target, sending, link));
    let sender = Sender::start(Arc::clone(&shared))?;
    Ok((Queue::start(Arc::new(Intake(shared)), queue, link)?, Box::new(sender)))
}
