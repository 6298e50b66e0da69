//! The thread that looks after archives, so that no write waits for it.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use hedgelog_core::Link;

use super::retention::{Retention, Sweep};
use crate::os::Process;
use crate::queue::DRAIN;
use crate::sync::{lock, spawn_worker, wait, wait_until};

#[derive(Debug)]
pub(super) struct Janitor {
    shared: Arc<Shared>,
    process: Process,
}

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    /// How many sweeps were asked for, how many of those are done, and how many were waited for.
    asked: u64,
    done: u64,
    awaited: u64,
    is_closed: bool,
}

impl Janitor {
    /// Starts with a sweep, which also finishes what an earlier run left half done.
    pub(super) fn start(retention: Retention, active: PathBuf, link: Link) -> io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let janitor = Self { shared: Arc::clone(&shared), process: Process::current() };
        janitor.wake();
        // Archives also grow old while nothing is logged.
        let round = retention
            .max_age
            .map(|age| (age / 4).clamp(Duration::from_secs(1), Duration::from_secs(3600)));
        spawn_worker("hedgelog-archive", move || {
            let is_cancelled = &|| lock(&shared.state).is_closed;
            let sweep = Sweep { retention, active: &active, link: &link, is_cancelled };
            while let Some(asked) = shared.next_sweep(round.map(|round| Instant::now() + round)) {
                sweep.run();
                lock(&shared.state).done = asked;
                shared.changed.notify_all();
            }
        })?;
        Ok(janitor)
    }

    pub(super) fn wake(&self) {
        lock(&self.shared.state).asked += 1;
        self.shared.changed.notify_all();
    }

    /// Waits for the sweeps asked for so far, but not for the same ones twice. The next start
    /// finishes what is left.
    pub(super) fn finish(&self, deadline: Instant) {
        if !self.process.is_current() {
            return;
        }
        let state = lock(&self.shared.state);
        let asked = state.asked;
        if state.awaited < asked {
            let is_done = |state: &State| state.done >= asked;
            wait_until(&self.shared.changed, state, deadline, is_done).awaited = asked;
        }
    }
}

impl Shared {
    /// Waits to be asked, or until `due`. `None` ends the thread.
    fn next_sweep(&self, due: Option<Instant>) -> Option<u64> {
        let mut state = lock(&self.state);
        while !state.is_closed {
            if state.done < state.asked || due.is_some_and(|due| due <= Instant::now()) {
                return Some(state.asked);
            }
            state = wait(&self.changed, state, due);
        }
        None
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        if self.process.is_current() {
            self.finish(Instant::now() + DRAIN);
            lock(&self.shared.state).is_closed = true;
            self.shared.changed.notify_all();
        }
    }
}
