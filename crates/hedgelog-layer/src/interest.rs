//! Telling `tracing` and `log` that other call sites are wanted now.

use std::sync::atomic::Ordering::{Acquire, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU64};

use hedgelog_core::Level;
use tracing_core::Dispatch;
use tracing_core::subscriber::NoSubscriber;

use crate::bridge;

static GENERATION: AtomicU64 = AtomicU64::new(0);

/// Changes with each [`refresh`]. What is remembered of a call site holds for one generation.
pub(crate) fn generation() -> u64 {
    GENERATION.load(Acquire)
}

/// Makes `tracing`, `log` and every pipeline ask again which call sites are enabled.
pub fn refresh() {
    GENERATION.fetch_add(1, SeqCst);
    // While it knows of one subscriber only, tracing asks the calling thread's, which may be none,
    // and caches that answer for all threads. Once it has seen a second, it asks every living one.
    drop(Dispatch::new(NoSubscriber::new()));
    tracing_core::callsite::rebuild_interest_cache();
    bridge::follow_level();
}

/// A threshold that only falls, and enables more call sites when it does.
pub(crate) struct Floor {
    wanted: AtomicU8,
    /// Follows `wanted` once the call sites know, so that no thread logs ahead of that.
    in_force: AtomicU8,
}

impl Default for Floor {
    fn default() -> Self {
        Self { wanted: AtomicU8::new(u8::MAX), in_force: AtomicU8::new(u8::MAX) }
    }
}

impl Floor {
    pub(crate) fn get(&self) -> Level {
        match self.wanted.load(SeqCst) {
            u8::MAX => Level::OFF,
            severity => Level::new(severity),
        }
    }

    fn is_above(&self, level: Level) -> bool {
        self.in_force.load(SeqCst) > level.severity()
    }

    pub(crate) fn lower(&self, level: Level) {
        if self.is_above(level) {
            self.wanted.fetch_min(level.severity(), SeqCst);
            refresh();
            self.in_force.fetch_min(level.severity(), SeqCst);
        }
    }
}

/// A flag that is only ever set, and enables more call sites when it is.
#[derive(Default)]
pub(crate) struct Latch(Floor);

impl Latch {
    pub(crate) fn is_set(&self) -> bool {
        self.0.get() != Level::OFF
    }

    /// Whether it is set and the call sites know.
    pub(crate) fn is_in_force(&self) -> bool {
        !self.0.is_above(Level::TRACE)
    }

    pub(crate) fn set(&self) {
        self.0.lower(Level::TRACE);
    }
}
