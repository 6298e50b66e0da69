//! The way to one target: its queue, its spool if it has one, and their threads in each process.

use std::sync::Arc;
use std::{fmt, io};

use hedgelog_core::{Flush, Link, Record};

use crate::Deliver;
use crate::error::worse;
use crate::process::PerProcess;
use crate::queue::{self, DRAIN, Queue, Settings};
use crate::spool::{Location, Sending};

/// A target, with the queue and the spool in front of it.
pub(crate) struct Lane {
    target: Arc<dyn Deliver>,
    settings: Settings,
    spool: Option<Location>,
    link: Link,
    /// A forked child starts its own with its first record. What it finds queued is its parent's.
    running: PerProcess<Running>,
}

/// The fields drop in order: the queue feeds the sender.
struct Running {
    queue: Queue,
    sender: Option<Box<dyn Sending>>,
}

impl Lane {
    /// Starts to deliver to `target`, which is open.
    pub(crate) fn start(
        target: Arc<dyn Deliver>,
        settings: Settings,
        spool: Option<Location>,
        link: &Link,
    ) -> io::Result<Self> {
        let (settings, link) = (settings.clamped(), link.clone());
        let lane = Self { target, settings, spool, link, running: PerProcess::new() };
        lane.running()?;
        Ok(lane)
    }

    #[cold]
    fn running(&self) -> io::Result<&Running> {
        self.running.get_or_try_init(|| {
            let (target, link) = (Arc::clone(&self.target), &self.link);
            let Some(location) = &self.spool else {
                let queue = Queue::start(target, self.settings, link)?;
                return Ok(Running { queue, sender: None });
            };
            let (queue, sender) = location.start(target, self.settings, link)?;
            Ok(Running { queue, sender: Some(sender) })
        })
    }

    pub(crate) fn target(&self) -> &dyn Deliver {
        &*self.target
    }

    /// Queues `entry`, or counts it as dropped.
    pub(crate) fn push(&self, record: &Record, entry: &[u8]) -> io::Result<()> {
        self.running.get().map_or_else(|| self.running(), Ok)?.queue.push(record, entry);
        Ok(())
    }

    pub(crate) fn flush(&self, flush: Flush) -> io::Result<()> {
        Self::flush_all(std::slice::from_ref(self), flush)
    }

    /// Lets all `lanes` work on `flush` at once, so that none uses up the time of another.
    pub(crate) fn flush_all(lanes: &[Self], flush: Flush) -> io::Result<()> {
        let running = lanes.iter().filter_map(|lane| lane.running.get());
        let senders = running.clone().filter_map(|running| running.sender.as_deref());
        let senders: Vec<_> = senders.map(|sender| (sender, sender.begin_flush(flush))).collect();
        let queues: Vec<_> = running.filter_map(|lane| lane.queue.begin_flush(flush)).collect();
        let queued = queues.into_iter().map(queue::Flushing::wait).fold(Ok(()), worse);
        senders.iter().for_each(|(sender, id)| sender.all_is_spooled(*id));
        senders.into_iter().map(|(sender, id)| sender.wait(id, flush)).fold(queued, worse)
    }

    /// Gives `lanes` a last flush, and ends their threads.
    pub(crate) fn close_all(lanes: &mut [Self]) {
        // Lost records have been counted, and nobody is left to take the error.
        _ = Self::flush_all(lanes, Flush::within(DRAIN).finally());
        lanes.iter_mut().for_each(|lane| lane.running = PerProcess::new());
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        Self::close_all(std::slice::from_mut(self));
    }
}

impl fmt::Debug for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lane").finish_non_exhaustive()
    }
}
