//! What callers and the worker share.

use std::collections::VecDeque;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use hedgelog_core::{Flush, Link, Record};

use super::Settings;
use super::chunk::Chunk;
use crate::sync::lock;

pub(super) struct Shared {
    pub(super) state: Padded<Mutex<State>>,
    /// Wakes the worker.
    pub(super) work: Condvar,
    /// Wakes those who wait for the worker: for room, a flush or its end.
    pub(super) progress: Condvar,
    pub(super) settings: Settings,
    pub(super) link: Link,
}

/// Keeps what every caller writes off the cache lines that every caller reads.
#[repr(align(128))]
#[derive(Default)]
pub(super) struct Padded<T>(T);

impl Shared {
    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state.0)
    }
}

#[derive(Default)]
pub(super) struct State {
    /// The chunk that takes new records.
    open: Chunk,
    /// When the open chunk is to be delivered; `None` while it is empty.
    pub(super) due: Option<Instant>,
    /// Whether the open chunk goes as soon as the worker is free.
    is_urgent: bool,
    full: VecDeque<Chunk>,
    pub(super) spare: Vec<Chunk>,
    /// The size of all chunks, the worker's included.
    pub(super) size: usize,
    /// How many chunks have been begun, and how many of those have left the queue.
    pub(super) begun: u64,
    pub(super) taken: u64,

    /// The records of the worker's chunk that have no outcome yet. Whoever takes from this number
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
    /// The worker waits for a chunk, and nobody has woken it yet.
    pub(super) is_asleep: bool,
    pub(super) is_closed: bool,
    pub(super) has_ended: bool,
    pub(super) blocked_callers: usize,

    pub(super) gap: Option<Gap>,
    /// Since the last flush.
    pub(super) failure: Option<Failure>,
    /// Why the worker waits to retry.
    pub(super) retry_cause: Option<String>,
    pub(super) flushes: Vec<Request>,
    pub(super) next_flush_id: u64,
}

/// Dropped records that the output has not been told of.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) records: u64,
    /// How many chunks come before the gap.
    pub(super) after: u64,
}

pub(super) struct Failure {
    pub(super) records: u64,
    pub(super) first: io::Error,
}

/// A flush that somebody waits for.
pub(super) struct Request {
    pub(super) id: u64,
    pub(super) flush: Flush,
    /// How many chunks come before it.
    pub(super) after: u64,
    pub(super) result: Option<io::Result<()>>,
}

impl State {
    /// Adds an entry, and says whether that changes what the worker should do.
    #[inline]
    pub(super) fn push(&mut self, record: &Record, bytes: &[u8], settings: &Settings) -> bool {
        if self.open.len() > 0 && self.open.payload() + bytes.len() > settings.batch_bytes {
            self.seal();
        }
        let mut is_news = self.open.len() == 0;
        if is_news {
            self.begun += 1;
            self.due = Some(Instant::now() + settings.interval);
        }
        let before = self.open.size();
        self.open.push(record, bytes, settings.keeps_records);
        self.size += self.open.size() - before;

        if self.open.len() >= settings.batch_records || self.open.payload() >= settings.batch_bytes
        {
            self.seal();
            is_news = true;
        } else if record.level() >= settings.at_once
            // A queue too small for a batch needs room for what comes while this one is delivered.
            || self.open.size() >= settings.queue_bytes / 2
            || self.size >= settings.queue_bytes
        {
            self.hurry();
            is_news = true;
        }
        is_news
    }

    /// Lets the open chunk go before it is due.
    pub(super) fn hurry(&mut self) {
        self.is_urgent = self.open.len() > 0;
    }

    fn seal(&mut self) {
        let next = self.spare.pop().unwrap_or_default();
        self.full.push_back(std::mem::replace(&mut self.open, next));
        (self.due, self.is_urgent) = (None, false);
    }

    /// The next chunk, if it is time for it.
    pub(super) fn take(&mut self) -> Option<Chunk> {
        if self.full.is_empty() && self.due.is_some_and(|at| self.is_urgent || at <= Instant::now())
        {
            self.seal();
        }
        let chunk = self.full.pop_front()?;
        self.taken += 1;
        self.in_flight = chunk.len();
        Some(chunk)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.taken == self.begun
    }

    /// An output that fails at once empties its queue; one that fails slowly must not be waited for.
    pub(super) fn note_outcome(&mut self, is_delivered: bool) {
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
        (self.in_flight + self.open.len() + self.full.iter().map(Chunk::len).sum::<usize>()) as u64
    }

    /// Gives up on the backlog, which the caller must count.
    pub(super) fn abandon(&mut self) {
        self.seal();
        self.size -= self.full.drain(..).map(|chunk| chunk.size()).sum::<usize>();
        self.taken = self.begun;
        self.in_flight = 0;
        self.is_abandoned = self.is_busy;
    }

    /// The nearest deadline of a final flush.
    pub(super) fn final_deadline(&self) -> Option<Instant> {
        let flushes = self.flushes.iter().map(|request| request.flush);
        flushes.filter(|flush| flush.is_final()).map(Flush::deadline).min()
    }
}
