//! A batch, and what became of each of its entries.

mod backoff;
mod chunk;

use std::ops::{Bound, Range, RangeBounds};
use std::time::Duration;
use std::{fmt, io};

pub(crate) use backoff::{Backoff, Delay, Retry};
pub(crate) use chunk::Chunk;
pub use chunk::Entry;
use hedgelog_core::Record;
use hedgelog_core::platform::Instant;

use crate::error::Partial;

/// Where a batch comes from: a queue or a spool, which accounts for its records.
pub(crate) trait Source: Sync {
    /// See [`Batch::deadline`].
    fn deadline(&self) -> Option<Instant>;

    /// Takes the outcome of `records`: delivered, or failed with `error`.
    fn settle(&self, records: usize, error: Option<io::Error>);

    /// See [`Batch::is_abandoned`].
    fn is_abandoned(&self) -> bool {
        false
    }

    /// See [`Batch::stall`].
    fn stall(&self, _cause: &str) {}
}

/// Encoded records on their way to a [`Deliver`](crate::Deliver), oldest first.
///
/// Outcomes are given to ranges of indices, such as `..` for all or `i..=i` for one. An entry
/// keeps the first that it is given, and indices past the end are ignored.
pub struct Batch<'a> {
    chunk: &'a Chunk,
    source: &'a dyn Source,
    outcomes: &'a mut Outcomes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Open,
    Delivered,
    Refused,
    Retry,
}

/// What became of each entry in one attempt.
#[derive(Debug, Default)]
pub(crate) struct Outcomes {
    each: Vec<Outcome>,
    pub(crate) retry: Option<Retry>,
}

impl Outcomes {
    pub(crate) fn is_retried(&self, index: usize) -> bool {
        self.each.get(index) == Some(&Outcome::Retry)
    }

    pub(crate) fn are_all_delivered(&self) -> bool {
        self.each.iter().all(|outcome| *outcome == Outcome::Delivered)
    }
}

impl<'a> Batch<'a> {
    pub(crate) fn new(
        chunk: &'a Chunk,
        source: &'a dyn Source,
        outcomes: &'a mut Outcomes,
    ) -> Self {
        outcomes.each.clear();
        outcomes.each.resize(chunk.len(), Outcome::Open);
        outcomes.retry = None;
        Self { chunk, source, outcomes }
    }

    /// How many entries it has.
    pub fn len(&self) -> usize {
        self.chunk.len()
    }

    /// Whether it has no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The entry at `index`.
    pub fn get(&self, index: usize) -> Option<Entry<'a>> {
        (index < self.len()).then(|| self.chunk.entry(index))
    }

    /// The entries in order. Outcomes may be given meanwhile.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = Entry<'a>> + Clone + use<'a> {
        let chunk = self.chunk;
        (0..chunk.len()).map(move |index| chunk.entry(index))
    }

    /// The bytes of all entries, end to end.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes_of(0..self.len())
    }

    /// When a final flush will give up on this batch, if one is waiting for it or has given up. A
    /// delivery should take no longer.
    pub fn deadline(&self) -> Option<Instant> {
        self.source.deadline()
    }

    /// Says that `entries` have arrived, whatever becomes of the others.
    pub fn delivered(&mut self, entries: impl RangeBounds<usize>) {
        let count = self.mark(entries, Outcome::Delivered);
        if count > 0 {
            self.source.settle(count, None);
        }
    }

    /// Says that `entries` will never be taken. They are counted as failed, and `cause` is reported.
    pub fn refuse(&mut self, entries: impl RangeBounds<usize>, cause: impl fmt::Display) {
        self.fail(entries, &io::Error::other(cause.to_string()));
    }

    /// Asks for `entries` again, in a batch of their own and ahead of all later ones. It comes
    /// after the batcher's back-off, and no sooner than `after`.
    pub fn retry(
        &mut self,
        entries: impl RangeBounds<usize>,
        after: Option<Duration>,
        cause: impl fmt::Display,
    ) {
        if self.mark(entries, Outcome::Retry) > 0 {
            let earlier = self.outcomes.retry.take().map(|retry| retry.after);
            let after = earlier.max(after).unwrap_or_default();
            self.outcomes.retry = Some(Retry { after, cause: cause.to_string() });
        }
    }

    /// Gives `outcome` to those of `entries` that have none, and counts them.
    fn mark(&mut self, entries: impl RangeBounds<usize>, outcome: Outcome) -> usize {
        let end = match entries.end_bound() {
            Bound::Included(last) => last.saturating_add(1),
            Bound::Excluded(end) => *end,
            Bound::Unbounded => usize::MAX,
        };
        let bounds = (entries.start_bound().cloned(), Bound::Excluded(end.min(self.len())));
        let outcomes = self.outcomes.each.get_mut(bounds).unwrap_or_default();
        outcomes.iter_mut().filter(|old| **old == Outcome::Open).map(|old| *old = outcome).count()
    }
}

/// For the built-in targets.
impl<'a> Batch<'a> {
    /// Whether a final flush has counted the rest as dropped, so that it must not be written.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.source.is_abandoned()
    }

    /// Says that the batch is held up, so that callers who find the queue full do not wait.
    pub(crate) fn stall(&self, cause: &str) {
        self.source.stall(cause);
    }

    pub(crate) fn records(&self) -> &'a [Record] {
        self.chunk.records()
    }

    pub(crate) fn bytes_of(&self, entries: Range<usize>) -> &'a [u8] {
        self.chunk.bytes(entries)
    }

    /// The entry at `start`, and those after it that pass `belongs` and fit in `bytes` with it.
    pub(crate) fn run(
        &self,
        start: usize,
        bytes: usize,
        mut belongs: impl FnMut(Entry<'a>) -> bool,
    ) -> Range<usize> {
        let mut joins = |&index: &usize| {
            self.bytes_of(start..index + 1).len() <= bytes && belongs(self.chunk.entry(index))
        };
        start..(start + 1..self.len()).find(|index| !joins(index)).unwrap_or(self.len())
    }

    /// Takes the result of writing the bytes of `entries`.
    pub(crate) fn wrote(&mut self, entries: Range<usize>, result: Result<(), Partial>) {
        let Err(Partial { written, error }) = result else { return self.delivered(entries) };
        let is_out = |index: &usize| self.bytes_of(entries.start..index + 1).len() <= written;
        let whole = entries.clone().take_while(is_out).count();
        self.delivered(entries.start..entries.start + whole);
        self.fail(entries, &error);
    }

    pub(crate) fn fail(&mut self, entries: impl RangeBounds<usize>, error: &io::Error) {
        let count = self.mark(entries, Outcome::Refused);
        if count > 0 {
            // An error may be a user's code, which the source must not run under its lock.
            self.source.settle(count, Some(io::Error::new(error.kind(), error.to_string())));
        }
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries()).finish()
    }
}
