//! The wait between two tries at a batch.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

/// What a target said when it asked for entries again.
#[derive(Debug)]
pub(crate) struct Retry {
    /// The longest delay that it asked for.
    pub(crate) after: Duration,
    pub(crate) cause: String,
}

/// A wait that doubles up to a limit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backoff {
    pub(crate) first: Duration,
    pub(crate) longest: Duration,
}

impl Backoff {
    /// The wait for `retry`. The next is twice as long.
    pub(crate) fn next(&mut self, retry: &Retry) -> Delay {
        // Between half and all of it, so that many senders do not come back together.
        let random = f64::from(RandomState::new().hash_one(()) as u16) / f64::from(u16::MAX);
        let backoff = self.first.mul_f64(0.5 + random / 2.0);
        self.first = (self.first * 2).min(self.longest);
        Delay { asked: retry.after, backoff }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Delay {
    asked: Duration,
    backoff: Duration,
}

impl Delay {
    /// A flush shortens the back-off, but not the delay that the target asked for.
    pub(crate) fn length(self, is_flushing: bool) -> Duration {
        const WHILE_FLUSHING: Duration = Duration::from_millis(250);
        self.asked.max(if is_flushing { self.backoff.min(WHILE_FLUSHING) } else { self.backoff })
    }
}
