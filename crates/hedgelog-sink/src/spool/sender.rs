//! The thread that delivers what is in the store, whichever process put it there.

use std::io;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use hedgelog_core::Flush;
use hedgelog_core::platform::Instant;

use super::Sending;
use super::state::{Fresh, Request, Shared, Stage};
use super::store::Next;
use crate::batch::{Chunk, Delay, Outcomes};
use crate::deliver::deliver_once;
use crate::queue::DRAIN;
use crate::sync::{attempt, join_within, spawn_worker, wait};

/// Ends the thread when dropped.
pub(super) struct Sender {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Sender {
    pub(super) fn start(shared: Arc<Shared>) -> io::Result<Self> {
        let worker = Worker(Arc::clone(&shared));
        let thread = spawn_worker("hedgelog-sender", move || worker.run())?;
        Ok(Self { shared, thread: Some(thread) })
    }
}

impl Sending for Sender {
    fn begin_flush(&self, flush: Flush) -> u64 {
        self.shared.begin_flush(flush)
    }

    fn all_is_spooled(&self, id: u64) {
        self.shared.update(|state| {
            let ours = state.flushes.iter_mut().filter(|request| request.id == id);
            ours.for_each(|request| request.stage = Stage::Spooled);
        });
    }

    fn wait(&self, id: u64, flush: Flush) -> io::Result<()> {
        self.shared.wait_for_flush(id, flush)
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        let is_idle = self.shared.update(|state| {
            state.is_closed = true;
            state.sending_lock.take().is_none() && state.calling_thread.is_none()
        });
        // One that is stuck in a delivery ends when that returns.
        if let Some(thread) = self.thread.take().filter(|_| is_idle) {
            join_within(thread, DRAIN);
        }
    }
}

struct Worker(Arc<Shared>);

impl Worker {
    fn run(&self) {
        loop {
            let obstacle = self.send_backlog().unwrap_or_else(|error| {
                self.0.link.report(&error);
                if self.0.store.is_known_to_be_sent() {
                    self.finish_flushes(|stage| {
                        matches!(stage, Stage::Spooled | Stage::Sending(_))
                    });
                }
                Some(error.to_string())
            });
            self.0.update(|state| (state.sending_lock, state.obstacle) = (None, obstacle));
            if !self.wait_for_work() {
                return;
            }
        }
    }

    /// False ends the thread.
    fn wait_for_work(&self) -> bool {
        /// How often to look for what other processes have sent, or have left behind.
        const POLL: Duration = Duration::from_secs(1);
        const WHILE_FLUSHING: Duration = Duration::from_millis(20);

        let (start, mut state) = (Instant::now(), self.0.lock());
        while !state.is_closed {
            let for_flushes = state.flushes.iter().filter_map(|request| match request.stage {
                Stage::Spooled if state.obstacle.is_none() => Some(start),
                Stage::Spooled | Stage::Sending(_) => Some(start + WHILE_FLUSHING),
                Stage::Queued | Stage::Done(_) => None,
            });
            let for_records = state.fresh.due.filter(|_| state.obstacle.is_none());
            let due = for_flushes.fold(for_records.unwrap_or(start + POLL), Instant::min);
            let due = (!state.is_suspended).then_some(due);
            if due.is_some_and(|due| due <= Instant::now()) {
                state.fresh = Fresh::default();
                return true;
            }
            state = wait(&self.0.changed, state, due);
        }
        false
    }

    /// Sends what is in the store now, and what flushes wait for. Says why if it cannot.
    fn send_backlog(&self) -> io::Result<Option<String>> {
        let Shared { store, settings, link, .. } = &*self.0;
        // Going further than a flush needs would start a delivery just as its process may end.
        let mut goal = self.awaited_end();
        while !self.0.lock().is_stopped() {
            // Before the snapshot, which must hold their records.
            let spooled = self.flushes(|stage| matches!(stage, Stage::Spooled));
            let snapshot = store.snapshot()?;
            let (sent, end) = (snapshot.unsent.start, snapshot.unsent.end);
            for (id, _) in spooled {
                goal = Some(end);
                drop(self.set_stage(id, Stage::Sending(end)));
            }
            self.finish_flushes(|stage| matches!(stage, Stage::Sending(end) if *end <= sent));
            if sent >= *goal.get_or_insert(end) {
                break;
            }
            if self.0.lock().sending_lock.is_none() {
                let Some(lock) = store.try_lock_sending()? else {
                    return Ok(Some("another output is sending them".to_owned()));
                };
                // The last to have it may have sent more since the snapshot.
                self.0.update(|state| (state.sending_lock, state.obstacle) = (Some(lock), None));
                continue;
            }
            let mut chunk = Chunk::default();
            match store.read(&snapshot, settings, &mut chunk)? {
                Next::Entries(positions) => self.deliver(chunk, positions),
                Next::Damage { end, records } => {
                    store.mark_sent(end);
                    let (directory, bytes) = (store.directory().display(), end - sent);
                    let cause =
                        format!("{bytes} bytes of the spool {directory} are damaged or gone");
                    link.dropped(records, cause);
                }
            }
        }
        Ok(None)
    }

    /// Tries until every entry has an outcome, or the output stops.
    fn deliver(&self, mut chunk: Chunk, mut positions: Vec<u64>) {
        let (mut outcomes, mut backoff) = (Outcomes::default(), self.0.settings.backoff);
        loop {
            let retry = (self.0)
                .call_target(|target| deliver_once(target, &mut chunk, &*self.0, &mut outcomes));
            let (mut index, end) = (0.., positions.pop());
            positions.retain(|_| index.next().is_some_and(|index| outcomes.is_retried(index)));
            positions.extend(end);
            if let Some(first_open) = positions.first() {
                self.0.store.mark_sent(*first_open);
            }
            let Some(retry) = retry else { return };
            let delay = backoff.next(&retry);
            self.0.update(|state| state.obstacle = Some(retry.cause));
            if !self.pause(delay) {
                return;
            }
        }
    }

    /// Waits out `delay`, and says whether to try again.
    fn pause(&self, delay: Delay) -> bool {
        /// Nothing else ends the retries, so no answer may put them off for good.
        const LONGEST: Duration = Duration::from_secs(3600);

        let (start, mut state) = (Instant::now(), self.0.lock());
        while state.sending_lock.is_some() && !state.is_stopped() {
            let retry_at = start + delay.length(!state.flushes.is_empty()).min(LONGEST);
            if Instant::now() >= retry_at {
                return true;
            }
            state = wait(&self.0.changed, state, Some(retry_at));
        }
        false
    }

    /// How far the flushes that are already waiting need the store to be sent.
    fn awaited_end(&self) -> Option<u64> {
        let end = |request: &Request| match request.stage {
            Stage::Sending(end) => Some(end),
            Stage::Queued | Stage::Spooled | Stage::Done(_) => None,
        };
        self.0.lock().flushes.iter().filter_map(end).max()
    }

    fn flushes(&self, is_wanted: impl Fn(&Stage) -> bool) -> Vec<(u64, Flush)> {
        let state = self.0.lock();
        let wanted = state.flushes.iter().filter(|request| is_wanted(&request.stage));
        wanted.map(|Request { id, flush, .. }| (*id, *flush)).collect()
    }

    fn finish_flushes(&self, is_due: impl Fn(&Stage) -> bool) {
        for (id, flush) in self.flushes(is_due) {
            let result = self.0.call_target(|target| attempt(|| target.flush(flush)));
            drop(self.set_stage(id, Stage::Done(result)));
        }
    }

    /// Returns the stage that is left over, which may hold a user's error, to be dropped unlocked.
    fn set_stage(&self, id: u64, stage: Stage) -> Stage {
        self.0.update(|state| match state.flushes.iter_mut().find(|request| request.id == id) {
            Some(request) => std::mem::replace(&mut request.stage, stage),
            None => stage,
        })
    }
}
