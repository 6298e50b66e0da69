//! Where a record stands among the others. All threads share these counters.

use std::sync::atomic::{AtomicU64, Ordering};

use hedgelog_core::internal::Name;
use hedgelog_core::{Enricher, Record};

/// Numbers records from 1, as `seq`. A gap shows where a later stage left records out.
#[derive(Debug)]
pub struct Sequence {
    key: &'static Name,
    next: AtomicU64,
}

impl Sequence {
    /// A sequence that starts at 1.
    pub fn new() -> Self {
        Self { key: Name::intern("seq"), next: AtomicU64::new(1) }
    }
}

impl Default for Sequence {
    fn default() -> Self {
        Self::new()
    }
}

impl Enricher for Sequence {
    fn enrich(&self, record: &mut Record) {
        record.add(self.key, self.next.fetch_add(1, Ordering::Relaxed));
    }
}

/// Adds `since_previous_ms`: the milliseconds from the previous record's time to this one's, to the
/// microsecond. It is 0 for the first record, and where the clock went back.
#[derive(Debug)]
pub struct SincePrevious {
    key: &'static Name,
    /// Microseconds, counted so that every time is positive; `u64::MAX` before the first record.
    previous: AtomicU64,
}

impl SincePrevious {
    /// Starts with the first record that it sees.
    pub fn new() -> Self {
        Self { key: Name::intern("since_previous_ms"), previous: AtomicU64::new(u64::MAX) }
    }
}

impl Default for SincePrevious {
    fn default() -> Self {
        Self::new()
    }
}

impl Enricher for SincePrevious {
    fn enrich(&self, record: &mut Record) {
        let time = record.time();
        let micros = time.seconds() * 1_000_000 + i64::from(time.subsec_nanos() / 1000);
        let now = micros.abs_diff(i64::MIN);
        let passed = now.saturating_sub(self.previous.swap(now, Ordering::Relaxed));
        record.add(self.key, passed as f64 / 1000.0);
    }
}
