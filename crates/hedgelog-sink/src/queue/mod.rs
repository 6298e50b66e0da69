//! The queue behind every sink that writes from a thread of its own.
//!
//! Callers copy their entries into the open chunk, under one lock, which keeps the order in which
//! records were logged. The worker takes a whole chunk at a time and hands it to a [`Deliver`] as a
//! [`Batch`]. It is woken once a chunk, not once a record.

mod batch;
mod chunk;
mod settings;
mod state;
mod worker;

use std::sync::{Arc, Condvar, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use std::{fmt, io, mem};

pub use batch::Batch;
pub use chunk::Entry;
use hedgelog_core::{Flush, Link, Record};
pub use settings::Overflow;
pub(crate) use settings::Settings;
use state::{Request, Shared, State};

use crate::Deliver;
use crate::counted::counted;
use crate::os::Process;
use crate::sync::{spawn_worker, wait_until};

/// How long an output may make no progress before callers stop waiting for it.
const PATIENCE: Duration = Duration::from_secs(10);

/// How long a dropped sink may take to finish its work.
pub(crate) const DRAIN: Duration = Duration::from_secs(5);

const FULL: &str = "the queue was full";

pub(crate) fn not_open() -> io::Error {
    io::Error::other("the sink is not open")
}

pub(crate) struct Queue {
    shared: Arc<Shared>,
    worker: Option<JoinHandle<()>>,
    process: Process,
}

impl Queue {
    /// Starts the worker for `target`, which is open.
    pub(crate) fn start(
        target: Arc<dyn Deliver>,
        settings: Settings,
        link: &Link,
    ) -> io::Result<Self> {
        let shared = Arc::new(Shared {
            state: Default::default(),
            work: Condvar::new(),
            progress: Condvar::new(),
            settings: settings.clamped(),
            link: link.clone(),
        });
        let theirs = Arc::clone(&shared);
        let worker = spawn_worker("hedgelog-writer", move || worker::run(&theirs, target))?;
        Ok(Self { shared, worker: Some(worker), process: Process::current() })
    }

    /// Queues `entry`, or counts it as dropped.
    #[inline]
    pub(crate) fn push(&self, record: &Record, entry: &[u8]) -> io::Result<()> {
        if !self.process.is_current() {
            return Err(io::Error::other("a forked child has no thread to write its records"));
        }
        let settings = &self.shared.settings;
        let mut state = self.shared.lock();
        // The last record in may pass the limit, so that none is too large for the queue.
        if state.size >= settings.queue_bytes {
            let Some(with_room) = self.overflow(state) else { return Ok(()) };
            state = with_room;
        }
        if state.push(record, entry, settings) && mem::take(&mut state.is_asleep) {
            drop(state);
            self.shared.work.notify_one();
        }
        Ok(())
    }

    /// Waits for room, or counts one record as dropped.
    #[cold]
    fn overflow<'a>(&self, mut state: MutexGuard<'a, State>) -> Option<MutexGuard<'a, State>> {
        let Shared { settings, progress, link, .. } = &*self.shared;
        let has_room = |state: &State| state.size < settings.queue_bytes;
        let may_wait = settings.overflow == Overflow::Block && !worker::is_worker_of(&self.shared);
        while may_wait && !state.is_broken {
            let steps = state.steps;
            state.blocked_callers += 1;
            state = wait_until(progress, state, Instant::now() + PATIENCE, |state| {
                has_room(state) || state.is_broken
            });
            state.blocked_callers -= 1;
            if has_room(&state) {
                return Some(state);
            }
            state.is_broken |= state.steps == steps;
        }
        let after = state.begun;
        state.note_gap(1, after);
        drop(state);
        link.dropped(1, FULL);
        None
    }

    pub(crate) fn flush(&self, flush: Flush) -> io::Result<()> {
        self.begin_flush(flush).map_or(Ok(()), Flushing::wait)
    }

    /// Asks for a flush, unless there is nothing to wait for.
    pub(crate) fn begin_flush(&self, flush: Flush) -> Option<Flushing<'_>> {
        // What a forked child finds in the queue is its parent's to write.
        if !self.process.is_current() {
            return None;
        }
        let mut state = self.shared.lock();
        if state.is_abandoned && state.is_empty() {
            return None;
        }
        let (id, after) = (state.next_flush_id, state.begun);
        state.next_flush_id += 1;
        state.flushes.push(Request { id, flush, after, result: None });
        state.hurry();
        drop(state);
        self.shared.work.notify_one();
        Some(Flushing { shared: &self.shared, id, flush })
    }

    /// Lets the worker end. It must have been given a final flush.
    pub(crate) fn close(&mut self) {
        let Some(worker) = self.worker.take() else { return };
        if !self.process.is_current() {
            return mem::forget(worker);
        }
        let mut state = self.shared.lock();
        state.is_closed = true;
        self.shared.work.notify_one();
        // A worker that is stuck in a delivery ends when that returns.
        if !state.is_abandoned && !worker::is_worker_of(&self.shared) {
            let deadline = Instant::now() + DRAIN;
            if wait_until(&self.shared.progress, state, deadline, |state| state.has_ended).has_ended
            {
                _ = worker.join();
            }
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        if self.worker.is_some() {
            // Lost records have been counted, and nobody is left to take the error.
            _ = self.flush(Flush::within(DRAIN).finally());
            self.close();
        }
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").finish_non_exhaustive()
    }
}

/// A flush that has been asked for. Several queues can work on theirs at once.
#[must_use]
pub(crate) struct Flushing<'a> {
    shared: &'a Shared,
    id: u64,
    flush: Flush,
}

impl Flushing<'_> {
    pub(crate) fn wait(self) -> io::Result<()> {
        let Self { shared, id, flush } = self;
        let mut state = shared.lock();
        if !worker::is_worker_of(shared) {
            state = wait_until(&shared.progress, state, flush.deadline(), |state| {
                state.flushes.iter().any(|request| request.id == id && request.result.is_some())
            });
        }
        let request = state.flushes.extract_if(.., |request| request.id == id).next();
        if let Some(result) = request.and_then(|request| request.result) {
            return result;
        }

        let backlog = state.backlog();
        let cause = match state.retry_cause.as_ref().filter(|_| state.is_broken) {
            Some(cause) => format!("the flush ran out of time: {cause}"),
            None => "the flush ran out of time".to_owned(),
        };
        if flush.is_final() {
            state.abandon();
            drop(state);
            shared.work.notify_one();
            shared.progress.notify_all();
            if backlog > 0 {
                shared.link.dropped(backlog, &cause);
            }
        } else {
            drop(state);
        }
        let text = format!("{} not stored: {}", worker::records(backlog), shared.link.mask(&cause));
        let error = if flush.is_final() && backlog > 0 { counted } else { io::Error::new };
        Err(error(io::ErrorKind::TimedOut, text))
    }
}
