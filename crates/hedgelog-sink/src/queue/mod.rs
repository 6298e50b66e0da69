//! The queue behind every sink that writes from a thread of its own.
//!
//! Callers copy their entries into the open batch, most often without the queue's lock: see
//! [`open`]. The worker takes a whole batch at a time and hands it to a [`Deliver`], in the order in
//! which the records were logged. It is woken once a batch, not once a record.

mod open;
mod settings;
mod state;
mod worker;

use std::sync::Arc;
use std::time::Duration;
use std::{io, mem};

use hedgelog_core::platform::Instant;
use hedgelog_core::{Flush, Level, Link, Record};
use open::Buffers;
pub use settings::Overflow;
pub(crate) use settings::Settings;
use state::{Request, Shared, State};

use crate::deliver::Deliver;
use crate::error::{counted, records, worse};
use crate::sync::{Condvar, JoinHandle, Mutex, MutexGuard, spawn_worker, wait_until};

/// How long an output may make no progress before callers stop waiting for it.
const PATIENCE: Duration = Duration::from_secs(10);

/// How long a dropped sink may take to finish its work.
pub(crate) const DRAIN: Duration = Duration::from_secs(5);

/// Dropping it ends the worker, so it must be given a final flush first.
pub(crate) struct Queue {
    /// All that most records touch.
    buffers: Buffers,
    at_once: Level,
    shared: Arc<Shared>,
    worker: Option<JoinHandle<()>>,
}

impl Queue {
    /// Starts the worker for `target`, which is open.
    pub(crate) fn start(
        target: Arc<dyn Deliver>,
        settings: Settings,
        link: &Link,
    ) -> io::Result<Self> {
        let buffers = Buffers::new(&settings);
        let shared = Arc::new(Shared {
            state: Mutex::new(State::new(buffers.clone())),
            work: Condvar::new(),
            progress: Condvar::new(),
            settings,
            link: link.clone(),
        });
        let theirs = Arc::clone(&shared);
        let worker = spawn_worker("hedgelog-writer", move || worker::run(&theirs, target))?;
        Ok(Self { buffers, at_once: settings.at_once, shared, worker: Some(worker) })
    }

    /// Queues `entry`, or counts it as dropped.
    pub(crate) fn push(&self, record: &Record, entry: &[u8]) {
        if !self.buffers.try_push(record, entry, self.at_once) {
            self.push_under_lock(record, entry);
        }
    }

    fn push_under_lock(&self, record: &Record, entry: &[u8]) {
        let settings = &self.shared.settings;
        let mut state = self.shared.lock();
        // The last record in may pass the limit, so that none is too large for the queue.
        if state.size() >= settings.queue_bytes {
            let Some(with_room) = self.overflow(state) else { return };
            state = with_room;
        }
        if state.push(record, entry, settings) && mem::take(&mut state.is_asleep) {
            drop(state);
            self.shared.work.notify_one();
        }
    }

    /// Waits for room, or counts one record as dropped.
    fn overflow<'a>(&self, mut state: MutexGuard<'a, State>) -> Option<MutexGuard<'a, State>> {
        let Shared { settings, progress, link, .. } = &*self.shared;
        let has_room = |state: &State| state.size() < settings.queue_bytes;
        let may_wait = settings.overflow == Some(Overflow::Block) && !state.is_on_worker();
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
        link.dropped(1, worker::FULL);
        None
    }

    /// Asks for a flush, unless there is nothing to wait for.
    pub(crate) fn begin_flush(&self, flush: Flush) -> Option<Flushing<'_>> {
        let is_retired = self.shared.link.is_retired();
        let mut state = self.shared.lock();
        state.is_retired = is_retired;
        if state.is_abandoned && state.is_empty() {
            return None;
        }
        let (id, after) = (state.next_flush_id, state.begun);
        state.next_flush_id += 1;
        state.flushes.push(Request { id, flush, after, results: None });
        state.hurry();
        drop(state);
        self.shared.work.notify_one();
        Some(Flushing { shared: &self.shared, id, flush })
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        let mut state = self.shared.lock();
        state.is_closed = true;
        self.shared.work.notify_one();
        // A worker that is stuck in a delivery ends when that returns.
        if !state.is_abandoned && !state.is_on_worker() {
            let deadline = Instant::now() + DRAIN;
            if wait_until(&self.shared.progress, state, deadline, |state| state.has_ended).has_ended
            {
                _ = self.worker.take().map(JoinHandle::join);
            }
        }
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
        if !state.is_on_worker() {
            state = wait_until(&shared.progress, state, flush.deadline(), |state| {
                state.flushes.iter().any(|request| request.id == id && request.results.is_some())
            });
        }
        let request = state.flushes.extract_if(.., |request| request.id == id).next();
        if let Some([stored, flushed]) = request.and_then(|request| request.results) {
            drop(state);
            return worse(stored, flushed);
        }

        let backlog = if flush.is_final() { state.abandon() } else { state.backlog() };
        let cause = match state.retry_cause.as_ref().filter(|_| state.is_broken) {
            Some(cause) => format!("the flush ran out of time: {cause}"),
            None => "the flush ran out of time".to_owned(),
        };
        drop(state);
        if flush.is_final() {
            shared.work.notify_one();
            shared.progress.notify_all();
            if backlog > 0 {
                shared.link.dropped(backlog, &cause);
            }
        }
        let text = format!("{} not stored: {}", records(backlog), shared.link.mask(&cause));
        let error = if flush.is_final() && backlog > 0 { counted } else { io::Error::new };
        Err(error(io::ErrorKind::TimedOut, text))
    }
}
