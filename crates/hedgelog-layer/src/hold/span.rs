//! The records that one span holds.

use hedgelog_core::{Level, ParseError};

use super::{Pending, Queue};

/// Which records a span holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct HoldRule {
    /// Those that are below the threshold, down to this level.
    pub(crate) down_to: Level,
    /// And those that meet the threshold.
    pub(crate) all: bool,
}

impl HoldRule {
    pub(crate) const NOTHING: Self = Self { down_to: Level::OFF, all: false };

    /// Reads the value of the field `log.hold`.
    pub(crate) fn parse(text: &str) -> Result<Self, ParseError> {
        let (down_to, all) = match text {
            "false" => (Level::OFF, false),
            "true" | "debug" => (Level::DEBUG, false),
            "all" => (Level::DEBUG, true),
            level => (level.parse()?, false),
        };
        Ok(Self { down_to, all })
    }

    /// What either rule holds.
    pub(crate) fn or(self, other: Self) -> Self {
        Self { down_to: self.down_to.min(other.down_to), all: self.all || other.all }
    }

    pub(crate) fn holds(self, pending: &Pending) -> bool {
        if pending.is_due() { self.all } else { pending.record().level() >= self.down_to }
    }
}

pub(crate) struct SpanHold {
    pub(crate) rule: HoldRule,
    queue: Queue<Pending>,
    /// How many records the queue had no room for.
    forgotten: u64,
}

impl Default for SpanHold {
    fn default() -> Self {
        Self { rule: HoldRule::NOTHING, queue: Queue::default(), forgotten: 0 }
    }
}

impl SpanHold {
    /// Holds a record. To make room, the oldest are forgotten, or returned if they are due.
    pub(crate) fn push(&mut self, pending: Pending, max_bytes: usize) -> Vec<Pending> {
        let mut due = Vec::new();
        self.queue.push(pending, max_bytes, |oldest| match oldest.is_due() {
            true => due.push(oldest),
            false => self.forgotten += 1,
        });
        due
    }

    /// Takes the records, and the count of those that were forgotten.
    pub(crate) fn take(&mut self) -> (Vec<Pending>, u64) {
        (self.queue.take().into(), std::mem::take(&mut self.forgotten))
    }

    /// Takes the records that are due, and gives the others to `discard`.
    pub(crate) fn take_due(&mut self, mut discard: impl FnMut(Pending)) -> Vec<Pending> {
        let mut due = Vec::new();
        for pending in self.queue.drain() {
            if pending.is_due() { due.push(pending) } else { discard(pending) }
        }
        self.forgotten = 0;
        due
    }

    /// Makes it as new for another span, but for the room that a few records need.
    pub(crate) fn reset(&mut self) {
        (self.rule, self.forgotten) = (HoldRule::NOTHING, 0);
        if self.queue.items.capacity() > 16 || !self.queue.items.is_empty() {
            self.queue.take();
        }
    }
}
