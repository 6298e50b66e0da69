//! The thread that looks after archives, so that no write waits for it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use hedgelog_core::Link;
use hedgelog_core::platform::Instant;

use super::retention::{Retention, Sweep};
use crate::queue::DRAIN;
use crate::sync::{lock, spawn_worker, wait, wait_until};

/// Its thread runs only while the output is in use: the rules of a retired one could delete what
/// its successor is to keep.
pub(super) struct Janitor(Arc<Shared>);

struct Shared {
    retention: Retention,
    active: PathBuf,
    link: Link,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// How many sweeps were asked for, how many of those are done, and how many were waited for.
    asked: u64,
    done: u64,
    awaited: u64,
    is_running: bool,
    is_closed: bool,
}

impl Janitor {
    /// For the archives of the file at `active`.
    pub(super) fn new(retention: Retention, active: &Path, link: &Link) -> Self {
        let (state, changed) = Default::default();
        let (active, link) = (active.to_owned(), link.clone());
        Self(Arc::new(Shared { retention, active, link, state, changed }))
    }

    /// Starts the thread, unless it runs or the output is retired. It begins with a sweep, which
    /// also finishes what an earlier run left half done.
    pub(super) fn start(&self) {
        let mut state = lock(&self.0.state);
        if state.is_running || self.0.link.is_retired() {
            return;
        }
        (state.is_running, state.asked) = (true, state.asked + 1);
        drop(state);
        let shared = Arc::clone(&self.0);
        if let Err(error) = spawn_worker("hedgelog-archive", move || shared.run()) {
            lock(&self.0.state).is_running = false;
            self.0.link.report(format_args!("cannot look after archives: {error}"));
        }
    }

    pub(super) fn sweep(&self) {
        lock(&self.0.state).asked += 1;
        self.0.changed.notify_all();
        self.start();
    }

    /// Waits for the sweeps asked for so far, but not for the same ones twice: the next start
    /// finishes what is left. If the output is retired, waits for the thread to stop.
    pub(super) fn finish(&self, deadline: Instant) {
        let Shared { state, changed, link, .. } = &*self.0;
        let state = lock(state);
        let asked = state.asked;
        changed.notify_all();
        let is_done = |state: &State| {
            !state.is_running || !link.is_retired() && state.done.max(state.awaited) >= asked
        };
        wait_until(changed, state, deadline, is_done).awaited = asked;
    }
}

impl Shared {
    fn run(&self) {
        // Archives also grow old while nothing is logged.
        let round = (self.retention.max_age)
            .map(|age| (age / 4).clamp(Duration::from_secs(1), Duration::from_secs(3600)));
        let Self { retention, active, link, .. } = self;
        let is_cancelled = &|| link.is_retired() || lock(&self.state).is_closed;
        let sweep = Sweep { retention: *retention, active, link, is_cancelled };
        while let Some(asked) = self.next_sweep(round.map(|round| Instant::now() + round)) {
            sweep.run();
            lock(&self.state).done = asked;
            self.changed.notify_all();
        }
    }

    /// Waits to be asked, or until `due`. `None` ends the thread.
    fn next_sweep(&self, due: Option<Instant>) -> Option<u64> {
        let mut state = lock(&self.state);
        while !state.is_closed && !self.link.is_retired() {
            if state.done < state.asked || due.is_some_and(|due| due <= Instant::now()) {
                return Some(state.asked);
            }
            state = wait(&self.changed, state, due);
        }
        state.is_running = false;
        self.changed.notify_all();
        None
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        self.finish(Instant::now() + DRAIN);
        lock(&self.0.state).is_closed = true;
        self.0.changed.notify_all();
    }
}
