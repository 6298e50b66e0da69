//! Counting what became of the records.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use hedgelog_core::internal::Loss;

use crate::sync::lock;

/// A pipeline's counters at one moment, from [`Handle::stats`](crate::Handle::stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats {
    written: u64,
    dropped: u64,
    failed: u64,
    masked: u64,
    suppressed: u64,
}

impl Stats {
    /// Records that an output took and has not lost since, once for each output. After a flush,
    /// all of them are stored.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// Records given up on: by a full queue, a deadline, the masking policy, or because logging
    /// them could have gone on for ever.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Records that a format or a destination refused, once for each output.
    pub fn failed(&self) -> u64 {
        self.failed
    }

    /// Records in which something was masked.
    pub fn masked(&self) -> u64 {
        self.masked
    }

    /// Records that a [`Throttle`](crate::Throttle) held back.
    pub fn suppressed(&self) -> u64 {
        self.suppressed
    }
}

/// The counters that every record may touch. One thread at a time has them, so it needs no locked
/// instruction, and they have a cache line to themselves.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Tally {
    pub(crate) accepted: Count,
    pub(crate) masked: Count,
}

#[derive(Default)]
pub(crate) struct Count {
    total: AtomicU64,
    /// The total when it was last cleared, which is not the counting thread's to write.
    cleared: AtomicU64,
}

impl Count {
    pub(crate) fn add_one(&self) {
        self.total.store(self.total.load(Relaxed) + 1, Relaxed);
    }

    fn read(&self) -> u64 {
        self.total.load(Relaxed).saturating_sub(self.cleared.load(Relaxed))
    }

    fn clear(&self) {
        self.cleared.store(self.total.load(Relaxed), Relaxed);
    }
}

#[derive(Default)]
pub(crate) struct Counters {
    tallies: Mutex<Vec<Arc<Tally>>>,
    /// Lost by an output after it had accepted them.
    pub(crate) taken_back: AtomicU64,
    dropped: AtomicU64,
    failed: AtomicU64,
    pub(crate) suppressed: AtomicU64,
}

impl Counters {
    /// A tally that is the caller's alone until it is dropped.
    pub(crate) fn tally(&self) -> Arc<Tally> {
        let mut tallies = lock(&self.tallies);
        let free = tallies.iter_mut().position(|tally| Arc::get_mut(tally).is_some());
        Arc::clone(match free {
            Some(index) => &tallies[index],
            None => tallies.push_mut(Arc::default()),
        })
    }

    pub(crate) fn lost(&self, loss: Loss) -> &AtomicU64 {
        match loss {
            Loss::Dropped => &self.dropped,
            Loss::Failed => &self.failed,
        }
    }

    pub(crate) fn read(&self) -> Stats {
        let tallies = lock(&self.tallies);
        let sum = |count: fn(&Tally) -> &Count| -> u64 {
            tallies.iter().map(|tally| count(tally).read()).sum()
        };
        Stats {
            written: sum(|tally| &tally.accepted).saturating_sub(self.taken_back.load(Relaxed)),
            dropped: self.dropped.load(Relaxed),
            failed: self.failed.load(Relaxed),
            masked: sum(|tally| &tally.masked),
            suppressed: self.suppressed.load(Relaxed),
        }
    }

    pub(crate) fn clear(&self) {
        for tally in &*lock(&self.tallies) {
            tally.accepted.clear();
            tally.masked.clear();
        }
        for counter in [&self.taken_back, &self.dropped, &self.failed, &self.suppressed] {
            counter.store(0, Relaxed);
        }
    }
}
