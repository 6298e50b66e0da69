//! The thread that empties a queue.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{mem, ptr};

use hedgelog_core::internal::contain;
use hedgelog_core::{Flush, Level, Record};

use super::batch::{Batch, Ledger, Outcome};
use super::chunk::Chunk;
use super::state::{Failure, Shared, State};
use crate::Deliver;
use crate::counted::{counted, worse};
use crate::sync::{attempt, wait};

thread_local!(static SERVES: Cell<*const Shared> = const { Cell::new(ptr::null()) });

/// Whether this thread is the worker of `shared`, and so must not wait for it.
pub(super) fn is_worker_of(shared: &Shared) -> bool {
    ptr::eq(SERVES.get(), shared)
}

pub(super) fn run(shared: &Shared, target: Arc<dyn Deliver>) {
    SERVES.set(shared);
    let mut worker = Worker { shared, target, ledger: Ledger::default() };
    while let Some(job) = worker.next_job() {
        match job {
            Job::Deliver(chunk) => worker.deliver_and_recycle(chunk),
            Job::TellOfGap => worker.tell_of_gap(),
            Job::Flush(id, flush) => worker.flush(id, flush),
        }
    }
    _ = contain(|| drop(worker));
    shared.lock().has_ended = true;
    shared.progress.notify_all();
}

enum Job {
    Deliver(Chunk),
    TellOfGap,
    Flush(u64, Flush),
}

impl Job {
    fn next(state: &mut State) -> Option<Self> {
        let taken = state.taken;
        if state.gap.is_some_and(|gap| gap.after <= taken) {
            return Some(Self::TellOfGap);
        }
        match state.flushes.iter().find(|flush| flush.result.is_none() && flush.after <= taken) {
            Some(request) => Some(Self::Flush(request.id, request.flush)),
            None => state.take().map(Self::Deliver),
        }
    }
}

struct Worker<'a> {
    shared: &'a Shared,
    target: Arc<dyn Deliver>,
    ledger: Ledger,
}

impl Worker<'_> {
    /// Waits for something to do. `None` ends the thread.
    fn next_job(&self) -> Option<Job> {
        /// How long the memory of a burst is kept for the next one.
        const LINGER: Duration = Duration::from_secs(5);
        const SPARE_WHEN_IDLE: usize = 2;

        let mut state = self.shared.lock();
        (state.is_busy, state.is_abandoned) = (false, false);
        let trim_at = Instant::now() + LINGER;
        while !state.is_closed {
            if let Some(job) = Job::next(&mut state) {
                (state.is_busy, state.is_asleep) = (true, false);
                return Some(job);
            }
            if Instant::now() >= trim_at {
                state.spare.truncate(SPARE_WHEN_IDLE);
            }
            let until = state.due.or((state.spare.len() > SPARE_WHEN_IDLE).then_some(trim_at));
            state.is_asleep = true;
            state = wait(&self.shared.work, state, until);
        }
        None
    }

    fn deliver_and_recycle(&mut self, mut chunk: Chunk) {
        let size = chunk.size();
        self.deliver(&mut chunk);
        chunk.clear(self.shared.settings.batch_bytes);
        let mut state = self.shared.lock();
        state.size -= size;
        state.spare.push(chunk);
        let is_awaited = state.blocked_callers > 0;
        drop(state);
        if is_awaited {
            self.shared.progress.notify_all();
        }
    }

    /// Tries until every entry has an outcome. Says whether the last attempt delivered them all.
    fn deliver(&mut self, chunk: &mut Chunk) -> bool {
        let settings = &self.shared.settings;
        let give_up_at = Instant::now() + settings.retry_for;
        let mut backoff = settings.first_backoff;
        loop {
            let mut batch = Batch::new(chunk, self.shared, &mut self.ledger);
            match attempt(|| self.target.deliver(&mut batch)) {
                Ok(()) => batch.delivered(..),
                Err(error) => batch.fail(.., &error),
            }
            let Some((after, cause)) = self.ledger.retry.take() else {
                return self.ledger.outcomes.iter().all(|outcome| *outcome == Outcome::Delivered);
            };
            chunk.retain(|index| self.ledger.outcomes[index] == Outcome::Retry);
            if !self.pause(after, jitter(backoff), give_up_at, &cause) {
                let cause = format_args!("gave up after {:?}: {cause}", settings.retry_for);
                Batch::new(chunk, self.shared, &mut self.ledger).refuse(.., cause);
                return false;
            }
            backoff = (backoff * 2).min(settings.longest_backoff);
        }
    }

    /// Waits out a back-off, and says whether to try again. A flush shortens the back-off, but not
    /// the delay that the receiver asked for.
    fn pause(&self, after: Duration, backoff: Duration, give_up_at: Instant, cause: &str) -> bool {
        const WHILE_FLUSHING: Duration = Duration::from_millis(250);

        let start = Instant::now();
        let mut state = self.shared.lock();
        state.is_broken = true;
        state.retry_cause = Some(cause.to_owned());
        self.shared.progress.notify_all();
        while !state.is_abandoned && !state.is_closed {
            let is_awaited = !state.flushes.is_empty();
            let delay = after.max(if is_awaited { backoff.min(WHILE_FLUSHING) } else { backoff });
            let retry_at = start.checked_add(delay).filter(|at| *at <= give_up_at);
            let until = retry_at.unwrap_or(give_up_at);
            if Instant::now() >= until {
                return retry_at.is_some();
            }
            state = wait(&self.shared.work, state, Some(until));
        }
        false
    }

    /// Writes the count of dropped records. If that fails, the count waits for the next chunk.
    fn tell_of_gap(&mut self) {
        let Some(gap) = self.shared.lock().gap.take() else { return };
        let mut record = Record::new(Level::WARN, "hedgelog");
        record.set_message(format_args!("dropped {}: {}", records(gap.records), super::FULL));
        record.set("dropped", gap.records);

        let (mut chunk, mut entry) = (Chunk::default(), Vec::new());
        let encoded = attempt(|| {
            let line = self.shared.link.render(&mut record);
            self.target.encode(&record, &line, &mut entry)
        });
        chunk.push(&record, &entry, self.shared.settings.keeps_records);
        if encoded.is_err() || !self.deliver(&mut chunk) {
            let mut state = self.shared.lock();
            let after = state.taken + 1;
            state.note_gap(gap.records, after);
        }
    }

    fn flush(&mut self, id: u64, flush: Flush) {
        self.tell_of_gap();
        // A target that waits to its deadline has counted its losses before the caller's is up.
        let left = flush.deadline().saturating_duration_since(Instant::now());
        let sooner = Flush::within(left - (left / 10).min(Duration::from_millis(100)));
        let sooner = if flush.is_final() { sooner.finally() } else { sooner };
        let result = attempt(|| self.target.flush(sooner));

        let mut state = self.shared.lock();
        let State { flushes, failure, .. } = &mut *state;
        if let Some(request) = flushes.iter_mut().find(|request| request.id == id) {
            let stored = mem::take(failure).map_or(Ok(()), |Failure { records: count, first }| {
                Err(counted(first.kind(), format!("could not store {}: {first}", records(count))))
            });
            request.result = Some(worse(stored, result));
        }
        drop(state);
        self.shared.progress.notify_all();
    }
}

/// Between half of `backoff` and all of it, so that many senders do not come back together.
fn jitter(backoff: Duration) -> Duration {
    let random = RandomState::new().hash_one(()) as u16;
    backoff.mul_f64(0.5 + f64::from(random) / f64::from(u16::MAX) / 2.0)
}

pub(super) fn records(count: u64) -> String {
    format!("{count} record{}", if count == 1 { "" } else { "s" })
}
