//! What the intake, the sender and those who flush share.

use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use hedgelog_core::platform::Instant;
use hedgelog_core::{Flush, Link};

use super::store::Store;
use crate::Deliver;
use crate::batch::Source;
use crate::error::{Failures, worse};
use crate::os::LockFile;
use crate::queue::Settings;
use crate::sync::{lock, thread_id, wait, wait_until};

pub(super) struct Shared {
    state: Mutex<State>,
    pub(super) changed: Condvar,
    pub(super) store: Store,
    target: Arc<dyn Deliver>,
    pub(super) settings: Settings,
    pub(super) link: Link,
}

#[derive(Default)]
pub(super) struct State {
    /// What has been stored since the sender last set to work.
    pub(super) fresh: Fresh,
    pub(super) flushes: Vec<Request>,
    next_flush_id: u64,
    /// The right to send. It is kept here so that it can be taken from a sender that hangs.
    pub(super) sending_lock: Option<LockFile>,
    /// The thread that is in a call to the target.
    pub(super) calling_thread: Option<usize>,
    /// Why nothing is being sent.
    pub(super) obstacle: Option<String>,
    pub(super) failures: Failures,
    /// A final flush has run out of time, and nothing has been stored or sent since.
    pub(super) has_timed_out: bool,
    /// The output is retired, and has had its final flush.
    pub(super) is_suspended: bool,
    pub(super) is_closed: bool,
}

/// What was stored since the last sending, and when it is to be sent.
#[derive(Default)]
pub(super) struct Fresh {
    pub(super) records: usize,
    pub(super) bytes: usize,
    pub(super) due: Option<Instant>,
}

/// A flush that somebody waits for.
pub(super) struct Request {
    pub(super) id: u64,
    pub(super) flush: Flush,
    pub(super) stage: Stage,
}

pub(super) enum Stage {
    /// Its records are on their way to the store.
    Queued,
    Spooled,
    /// Its records end at this position.
    Sending(u64),
    /// With the result of the target's own flush.
    Done(io::Result<()>),
}

impl State {
    pub(super) fn is_stopped(&self) -> bool {
        self.is_closed || self.is_suspended
    }
}

impl Shared {
    pub(super) fn new(
        store: Store,
        target: Arc<dyn Deliver>,
        settings: Settings,
        link: &Link,
    ) -> Self {
        let (state, changed) = Default::default();
        Self { state, changed, store, target, settings, link: link.clone() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Changes the state, and wakes all who wait for that.
    pub(super) fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    /// For the methods that any thread may call.
    pub(super) fn target(&self) -> &dyn Deliver {
        &*self.target
    }

    /// Runs `call`, which must not panic, once neither the intake nor the sender is in another.
    pub(super) fn call_target<T>(&self, call: impl FnOnce(&dyn Deliver) -> T) -> T {
        let mut state = self.lock();
        while state.calling_thread.is_some() {
            state = wait(&self.changed, state, None);
        }
        state.calling_thread = Some(thread_id());
        drop(state);
        let result = call(&*self.target);
        self.update(|state| state.calling_thread = None);
        result
    }

    pub(super) fn begin_flush(&self, flush: Flush) -> u64 {
        let is_retired = self.link.is_retired();
        self.update(|state| {
            state.is_suspended &= is_retired;
            state.next_flush_id += 1;
            state.flushes.push(Request { id: state.next_flush_id, flush, stage: Stage::Queued });
            state.next_flush_id
        })
    }

    pub(super) fn wait_for_flush(&self, id: u64, flush: Flush) -> io::Result<()> {
        let is_retiring = flush.is_final() && self.link.is_retired();
        let is_done =
            |request: &Request| request.id == id && matches!(request.stage, Stage::Done(_));
        let mut state = self.lock();
        let is_repeated = flush.is_final() && state.has_timed_out;
        if !is_repeated && state.calling_thread != Some(thread_id()) {
            // The output that replaces a retired one carries on, so a reload sits out no outage.
            state = wait_until(&self.changed, state, flush.deadline(), |state| {
                state.flushes.iter().any(is_done)
                    || state.is_stopped()
                    || is_retiring && state.obstacle.is_some()
            });
        }
        let request = state.flushes.extract_if(.., |request| request.id == id).next();
        let (failures, obstacle) = (state.failures.take(), state.obstacle.clone());
        let result = match request.map(|request| request.stage) {
            Some(Stage::Done(result)) => Some(result),
            _ => None,
        };
        state.has_timed_out |= flush.is_final() && result.is_none();
        let was_stopped = state.is_stopped();
        if is_retiring {
            (state.is_suspended, state.sending_lock) = (true, None);
        }
        drop(state);
        self.changed.notify_all();

        let result = result.unwrap_or_else(|| {
            let directory = self.store.directory().display();
            let cause = obstacle.as_deref().unwrap_or("the flush ran out of time");
            let text = format!("records wait in the spool {directory}: {cause}");
            if !flush.is_final() {
                return Err(io::Error::new(io::ErrorKind::TimedOut, self.link.mask(&text)));
            }
            if !is_repeated && !was_stopped && !self.store.is_known_to_be_sent() {
                self.link.report(text);
            }
            Ok(())
        });
        worse(failures, result)
    }
}

impl Source for Shared {
    fn deadline(&self) -> Option<Instant> {
        let state = self.lock();
        let flushes = state.flushes.iter().map(|request| request.flush);
        let deadline = flushes.filter(|flush| flush.is_final()).map(Flush::deadline).min();
        if state.is_stopped() { Some(Instant::now()) } else { deadline }
    }

    fn settle(&self, records: usize, error: Option<io::Error>) {
        let mut state = self.lock();
        (state.obstacle, state.has_timed_out) = (None, false);
        if let Some(error) = error {
            state.failures.add(records as u64, &error);
            drop(state);
            self.link.failed(records as u64, error);
        }
    }
}
