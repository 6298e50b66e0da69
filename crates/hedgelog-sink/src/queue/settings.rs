//! When a queue delivers, how much it holds, and how long it keeps trying.

use std::str::FromStr;
use std::time::Duration;

use hedgelog_core::{Level, ParseError};

use crate::batch::Backoff;

/// What becomes of a record that finds the queue full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overflow {
    /// The caller waits for room, as long as the output works. Records are dropped instead while
    /// it waits to retry, keeps failing, or has made no progress for ten seconds.
    Block,
    /// The record is dropped. When the output catches up, it gets a record with the exact count.
    Drop,
}

impl FromStr for Overflow {
    type Err = ParseError;

    /// Reads `block` or `drop`, in any letter case.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim().to_ascii_lowercase().as_str() {
            "block" => Ok(Self::Block),
            "drop" => Ok(Self::Drop),
            _ => Err(ParseError::new(format!(
                "unknown overflow policy `{}`; expected block or drop",
                text.escape_debug()
            ))),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) batch_records: usize,
    pub(crate) batch_bytes: usize,
    pub(crate) interval: Duration,
    /// The level from which a record does not wait for the interval.
    pub(crate) at_once: Level,
    pub(crate) queue_bytes: usize,
    /// Without a choice records are dropped, unless it is a spool's disk that they wait for.
    pub(crate) overflow: Option<Overflow>,
    pub(crate) backoff: Backoff,
    pub(crate) retry_for: Duration,
    /// Whether the target needs each record as well as its bytes.
    pub(crate) keeps_records: bool,
    /// Whether threads may add entries without the queue's lock. Those are counted by their bytes
    /// alone, so it goes with neither `batch_records` nor `keeps_records`.
    pub(crate) has_thread_buffers: bool,
}

impl Settings {
    /// For files and other outputs on this machine.
    pub(crate) const LOCAL: Self = Self {
        batch_records: usize::MAX,
        batch_bytes: 128 << 10,
        interval: Duration::from_millis(100),
        at_once: Level::WARN,
        queue_bytes: 4 << 20,
        overflow: Some(Overflow::Block),
        backoff: Backoff { first: Duration::from_millis(200), longest: Duration::from_secs(30) },
        retry_for: Duration::from_secs(300),
        keeps_records: false,
        has_thread_buffers: true,
    };

    /// For outputs where each batch is a request.
    pub(crate) const REMOTE: Self = Self {
        batch_records: 1000,
        batch_bytes: 1 << 20,
        interval: Duration::from_secs(1),
        at_once: Level::OFF,
        queue_bytes: 8 << 20,
        overflow: None,
        has_thread_buffers: false,
        ..Self::LOCAL
    };

    /// With no duration that overflows an `Instant`, and no back-off that spins.
    pub(crate) fn clamped(self) -> Self {
        const A_YEAR: Duration = Duration::from_secs(365 * 24 * 3600);
        let first = self.backoff.first.clamp(Duration::from_millis(1), A_YEAR);
        Self {
            interval: self.interval.min(A_YEAR),
            queue_bytes: self.queue_bytes.max(1),
            backoff: Backoff { first, longest: self.backoff.longest.clamp(first, A_YEAR) },
            retry_for: self.retry_for.min(A_YEAR),
            ..self
        }
    }
}
