//! Counting what became of the records.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use hedgelog_core::internal::Loss;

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

const STRIPES: usize = 32;

/// The counters that every record may touch, on a cache line that few threads share.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Stripe {
    pub(crate) accepted: AtomicU64,
    pub(crate) masked: AtomicU64,
}

#[derive(Default)]
pub(crate) struct Counters {
    stripes: [Stripe; STRIPES],
    /// Lost by an output after it had accepted them.
    pub(crate) taken_back: AtomicU64,
    dropped: AtomicU64,
    failed: AtomicU64,
    pub(crate) suppressed: AtomicU64,
}

/// A stripe for a new thread.
pub(crate) fn next_stripe() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    NEXT.fetch_add(1, Relaxed)
}

impl Counters {
    #[inline]
    pub(crate) fn stripe(&self, stripe: usize) -> &Stripe {
        &self.stripes[stripe % STRIPES]
    }

    pub(crate) fn lost(&self, loss: Loss) -> &AtomicU64 {
        match loss {
            Loss::Dropped => &self.dropped,
            Loss::Failed => &self.failed,
        }
    }

    pub(crate) fn read(&self) -> Stats {
        let sum = |counter: fn(&Stripe) -> &AtomicU64| -> u64 {
            self.stripes.iter().map(|stripe| counter(stripe).load(Relaxed)).sum()
        };
        Stats {
            written: sum(|stripe| &stripe.accepted).saturating_sub(self.taken_back.load(Relaxed)),
            dropped: self.dropped.load(Relaxed),
            failed: self.failed.load(Relaxed),
            masked: sum(|stripe| &stripe.masked),
            suppressed: self.suppressed.load(Relaxed),
        }
    }

    pub(crate) fn clear(&self) {
        let striped = self.stripes.iter().flat_map(|stripe| [&stripe.accepted, &stripe.masked]);
        for counter in
            striped.chain([&self.taken_back, &self.dropped, &self.failed, &self.suppressed])
        {
            counter.store(0, Relaxed);
        }
    }
}
