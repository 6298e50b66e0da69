//! What callers and the worker share.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use hedgelog_core::platform::Instant;
use hedgelog_core::{Flush, Link, Record};

use super::open::{Buffers, Open, Sealed};
use super::settings::Settings;
use crate::batch::Source;
use crate::error::Failures;
use crate::sync::{Condvar, Mutex, MutexGuard, lock, thread_id};

pub(super) struct Shared {
    pub(super) state: Mutex<State>,
    /// Wakes the worker.
    pub(super) work: Condvar,
    /// Wakes those who wait for the worker: for room, a flush or its end.
    pub(super) progress: Condvar,
    pub(super) settings: Settings,
    pub(super) link: Link,
}

impl Shared {
    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

impl Source for Shared {
    fn deadline(&self) -> Option<Instant> {
        let state = self.lock();
        if state.is_abandoned { Some(Instant::now()) } else { state.final_deadline() }
    }

    /// Counts those of `records` that a final flush has not counted already.
    fn settle(&self, records: usize, error: Option<io::Error>) {
        let mut state = self.lock();
        let records = records.min(state.in_flight);
        state.in_flight -= records;
        state.note_outcome(error.is_none());
        if state.is_broken && state.blocked_callers > 0 {
            self.progress.notify_all();
        }
        if let Some(error) = error.filter(|_| records > 0) {
            state.failures.add(records as u64, &error);
            drop(state);
            self.link.failed(records as u64, error);
        }
    }

    fn is_abandoned(&self) -> bool {
        self.lock().is_abandoned
    }

    fn stall(&self, cause: &str) {
        let mut state = self.lock();
        (state.is_broken, state.retry_cause) = (true, Some(cause.to_owned()));
        self.progress.notify_all();
    }
}

#[derive(Default)]
pub(super) struct State {
    open: Open,
    /// When the open batch is to be delivered; `None` while it is empty.
    pub(super) due: Option<Instant>,
    /// Whether the open batch goes as soon as the worker is free.
    is_urgent: bool,
    full: VecDeque<Sealed>,
    pub(super) spare: Vec<Sealed>,
    /// The size of the sealed batches, the worker's included.
    pub(super) sealed_size: usize,
    /// How many batches have been begun, and how many of those have left the queue.
    pub(super) begun: u64,
    pub(super) taken: u64,

    /// The records of the worker's batch that have no outcome yet. Whoever takes from this number
    /// accounts for them, so that each is counted once.
    pub(super) in_flight: usize,
    /// Grows whenever records get an outcome.
    pub(super) steps: u64,
    /// The output is not working, so callers do not wait for it.
    pub(super) is_broken: bool,
    /// Since when nothing but failures have come back.
    failing_since: Option<Instant>,
    /// A final flush has given up on what the worker is doing.
    pub(super) is_abandoned: bool,
    pub(super) is_busy: bool,
    /// The worker waits for a batch, and nobody has woken it yet.
    pub(super) is_asleep: bool,
    /// The output was retired when it had its last flush.
    pub(super) is_retired: bool,
    pub(super) worker: Option<usize>,
    pub(super) is_closed: bool,
    pub(super) has_ended: bool,
    pub(super) blocked_callers: usize,

    pub(super) gap: Option<Gap>,
    pub(super) failures: Failures,
    /// Why the worker waits to retry.
    pub(super) retry_cause: Option<String>,
    pub(super) flushes: Vec<Request>,
    pub(super) next_flush_id: u64,
}

/// Dropped records that the output has not been given the count of.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) records: u64,
    /// How many batches come before the gap.
    pub(super) after: u64,
}

/// A flush that somebody waits for.
pub(super) struct Request {
    pub(super) id: u64,
    pub(super) flush: Flush,
    /// How many batches come before it.
    pub(super) after: u64,
    /// Of the records before it, and of the target's own flush.
    pub(super) results: Option<[io::Result<()>; 2]>,
}

impl State {
    pub(super) fn new(buffers: Buffers) -> Self {
        Self { open: Open::new(buffers), ..Self::default() }
    }

    /// What counts against `queue_bytes`.
    pub(super) fn size(&self) -> usize {
        self.sealed_size + self.open.size
    }

    /// Adds an entry, and says whether that changes what the worker should do.
    pub(super) fn push(&mut self, record: &Record, bytes: &[u8], settings: &Settings) -> bool {
        let Settings { batch_records, batch_bytes, queue_bytes, .. } = *settings;
        if !self.open.is_empty() && self.open.payload + bytes.len() > batch_bytes {
            self.seal();
        }
        let is_first = self.open.is_empty();
        if is_first {
            self.begun += 1;
            self.due = Some(Instant::now() + settings.interval);
        }
        self.open.push(record, bytes, settings.keeps_records);

        if self.open.records >= batch_records || self.open.payload >= batch_bytes {
            self.seal();
        } else if record.level() >= settings.at_once
            // A queue too small for a batch needs room for what comes while this one is delivered.
            || self.open.size >= queue_bytes / 2
            || self.size() >= queue_bytes
        {
            self.hurry();
        } else {
            // Near the limit, one thread's unused room would be another's dropped record.
            if settings.has_thread_buffers && self.size() + 2 * batch_bytes <= queue_bytes {
                self.open.grant(batch_bytes);
            }
            return is_first;
        }
        true
    }

    /// Lets the open batch go before it is due.
    pub(super) fn hurry(&mut self) {
        self.is_urgent = !self.open.is_empty();
    }

    fn seal(&mut self) {
        let batch = self.open.seal(self.spare.pop().unwrap_or_default());
        self.sealed_size += batch.size();
        self.full.push_back(batch);
        (self.due, self.is_urgent) = (None, false);
    }

    /// The next batch, if it is time for it.
    pub(super) fn take(&mut self) -> Option<Sealed> {
        if self.full.is_empty() && self.due.is_some_and(|at| self.is_urgent || at <= Instant::now())
        {
            self.seal();
        }
        let batch = self.full.pop_front()?;
        self.taken += 1;
        self.in_flight = batch.len();
        Some(batch)
    }

    /// Whether this thread is the worker, and so must not wait for it.
    pub(super) fn is_on_worker(&self) -> bool {
        self.worker == Some(thread_id())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.taken == self.begun
    }

    /// An output that fails at once empties its queue; one that fails slowly must not be waited for.
    fn note_outcome(&mut self, is_delivered: bool) {
        const GRACE: Duration = Duration::from_secs(1);
        self.steps += 1;
        if is_delivered {
            (self.is_broken, self.failing_since, self.retry_cause) = (false, None, None);
        } else {
            self.is_broken |= self.failing_since.get_or_insert_with(Instant::now).elapsed() > GRACE;
        }
    }

    pub(super) fn note_gap(&mut self, records: u64, after: u64) {
        self.gap.get_or_insert(Gap { records: 0, after }).records += records;
    }

    /// The records that have no outcome yet.
    pub(super) fn backlog(&self) -> u64 {
        (self.in_flight + self.open.count() + self.full.iter().map(Sealed::len).sum::<usize>())
            as u64
    }

    /// Gives up on the backlog and returns its length, which the caller must count.
    pub(super) fn abandon(&mut self) -> u64 {
        // First, because threads may be adding to the open batch.
        self.seal();
        let backlog = self.backlog();
        self.sealed_size -= self.full.drain(..).map(|batch| batch.size()).sum::<usize>();
        self.taken = self.begun;
        self.in_flight = 0;
        self.is_abandoned = self.is_busy;
        backlog
    }

    /// The nearest deadline of a final flush.
    fn final_deadline(&self) -> Option<Instant> {
        let flushes = self.flushes.iter().map(|request| request.flush);
        flushes.filter(|flush| flush.is_final()).map(Flush::deadline).min()
    }
}
