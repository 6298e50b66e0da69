//! The thread that empties a queue.

use std::sync::Arc;
use std::time::Duration;

use hedgelog_core::internal::contain;
use hedgelog_core::platform::Instant;
use hedgelog_core::{Flush, Level, Record};

use super::open::Sealed;
use super::state::{Shared, State};
use crate::batch::{Batch, Chunk, Delay, Outcomes, Source};
use crate::deliver::{Deliver, deliver_once};
use crate::error::records;
use crate::sync::{attempt, thread_id, wait};

pub(super) const FULL: &str = "the queue was full";

pub(super) fn run(shared: &Shared, target: Arc<dyn Deliver>) {
    shared.lock().worker = Some(thread_id());
    let mut worker = Worker { shared, target, outcomes: Outcomes::default() };
    let mut merged = Chunk::default();
    while let Some(job) = worker.next_job() {
        match job {
            Job::Deliver(batch) => worker.deliver_and_recycle(batch, &mut merged),
            Job::WriteDroppedCount => worker.write_dropped_count(),
            Job::Flush(id, flush) => worker.flush(id, flush),
        }
    }
    _ = contain(|| drop(worker));
    shared.lock().has_ended = true;
    shared.progress.notify_all();
}

enum Job {
    Deliver(Sealed),
    WriteDroppedCount,
    Flush(u64, Flush),
}

impl Job {
    fn next(state: &mut State) -> Option<Self> {
        let taken = state.taken;
        if state.gap.is_some_and(|gap| gap.after <= taken) {
            return Some(Self::WriteDroppedCount);
        }
        match state.flushes.iter().find(|flush| flush.results.is_none() && flush.after <= taken) {
            Some(request) => Some(Self::Flush(request.id, request.flush)),
            None => state.take().map(Self::Deliver),
        }
    }
}

struct Worker<'a> {
    shared: &'a Shared,
    target: Arc<dyn Deliver>,
    outcomes: Outcomes,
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

    fn deliver_and_recycle(&mut self, mut batch: Sealed, merged: &mut Chunk) {
        let size = batch.size();
        self.deliver(batch.in_order(merged));
        batch.clear(self.shared.settings.batch_bytes);
        merged.clear(self.shared.settings.batch_bytes);
        let mut state = self.shared.lock();
        state.sealed_size -= size;
        state.spare.push(batch);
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
        let mut backoff = settings.backoff;
        while let Some(retry) = deliver_once(&*self.target, chunk, self.shared, &mut self.outcomes)
        {
            self.shared.stall(&retry.cause);
            if let Err(why) = self.pause(backoff.next(&retry), give_up_at) {
                let cause = format_args!("gave up {why}: {}", retry.cause);
                Batch::new(chunk, self.shared, &mut self.outcomes).refuse(.., cause);
                return false;
            }
        }
        self.outcomes.are_all_delivered()
    }

    /// Waits out `delay`, or says why there is to be no other try.
    fn pause(&self, delay: Delay, give_up_at: Instant) -> Result<(), String> {
        let Shared { link, settings, work, .. } = self.shared;
        let (start, is_retired) = (Instant::now(), link.is_retired());
        let mut state = self.shared.lock();
        loop {
            let is_flushing = !state.flushes.is_empty();
            if state.is_abandoned
                || state.is_closed
                || is_retired && state.is_retired && !is_flushing
            {
                return Err("because the output has ended".to_owned());
            }
            let retry_at =
                start.checked_add(delay.length(is_flushing)).filter(|at| *at <= give_up_at);
            let until = retry_at.unwrap_or(give_up_at);
            if Instant::now() >= until {
                return retry_at.map(drop).ok_or_else(|| format!("after {:?}", settings.retry_for));
            }
            state = wait(work, state, Some(until));
        }
    }

    /// Writes the count of dropped records. If that fails, the count waits for the next batch.
    fn write_dropped_count(&mut self) {
        let Some(gap) = self.shared.lock().gap.take() else { return };
        let mut record = Record::new(Level::WARN, "hedgelog");
        record.set_message(format_args!("dropped {}: {FULL}", records(gap.records)));
        record.set("dropped", gap.records);

        let (mut chunk, mut entry) = (Chunk::default(), Vec::new());
        let encoded = attempt(|| {
            let line = self.shared.link.render(&mut record);
            self.target.encode(&record, &line, &mut entry)
        });
        chunk.push_record(&record, &entry, self.shared.settings.keeps_records);
        if encoded.is_err() || !self.deliver(&mut chunk) {
            let mut state = self.shared.lock();
            let after = state.taken + 1;
            state.note_gap(gap.records, after);
        }
    }

    fn flush(&mut self, id: u64, flush: Flush) {
        self.write_dropped_count();
        // A target that waits to its deadline has counted its losses before the caller's is up.
        let left = flush.deadline().saturating_duration_since(Instant::now());
        let sooner = Flush::within(left - (left / 10).min(Duration::from_millis(100)));
        let sooner = if flush.is_final() { sooner.finally() } else { sooner };
        let result = attempt(|| self.target.flush(sooner));

        let mut state = self.shared.lock();
        let State { flushes, failures, .. } = &mut *state;
        // An error may be a user's code, so none is dropped under the lock.
        if let Some(request) = flushes.iter_mut().find(|request| request.id == id) {
            request.results = Some([failures.take(), result]);
        }
        drop(state);
        self.shared.progress.notify_all();
    }
}
