//! A batch, and what became of each of its entries.

use std::ops::{Bound, Range, RangeBounds};
use std::time::{Duration, Instant};
use std::{fmt, io};

use hedgelog_core::Record;

use super::chunk::{Chunk, Entry};
use super::state::{Failure, Shared};
use crate::whole::Partial;

/// Encoded records on their way to a [`Deliver`](crate::Deliver), oldest first.
///
/// Outcomes are given to ranges of indices, such as `..` for all or `i..=i` for one. An entry
/// keeps the first that it is given, and indices past the end are ignored.
pub struct Batch<'a> {
    chunk: &'a Chunk,
    shared: &'a Shared,
    ledger: &'a mut Ledger,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Open,
    Delivered,
    Refused,
    Retry,
}

/// The outcomes of one attempt.
#[derive(Debug, Default)]
pub(super) struct Ledger {
    pub(super) outcomes: Vec<Outcome>,
    /// The longest delay asked for, and the last cause.
    pub(super) retry: Option<(Duration, String)>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(chunk: &'a Chunk, shared: &'a Shared, ledger: &'a mut Ledger) -> Self {
        ledger.outcomes.clear();
        ledger.outcomes.resize(chunk.len(), Outcome::Open);
        ledger.retry = None;
        Self { chunk, shared, ledger }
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
        let state = self.shared.lock();
        if state.is_abandoned { Some(Instant::now()) } else { state.final_deadline() }
    }

    /// Says that `entries` have arrived, whatever becomes of the others.
    pub fn delivered(&mut self, entries: impl RangeBounds<usize>) {
        let count = self.mark(entries, Outcome::Delivered);
        self.claim(count, None);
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
            let earlier = self.ledger.retry.take().map(|(after, _)| after);
            self.ledger.retry = Some((earlier.max(after).unwrap_or_default(), cause.to_string()));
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
        let outcomes = self.ledger.outcomes.get_mut(bounds).unwrap_or_default();
        outcomes.iter_mut().filter(|old| **old == Outcome::Open).map(|old| *old = outcome).count()
    }

    /// Accounts for `count` records, unless a final flush has already.
    fn claim(&self, count: usize, error: Option<&io::Error>) {
        if count == 0 {
            return;
        }
        // An error's text is a user's code, so it is made before the lock is taken.
        let error = error.map(|error| (error.kind(), error.to_string()));
        let mut state = self.shared.lock();
        let claimed = count.min(state.in_flight);
        state.in_flight -= claimed;
        state.note_outcome(error.is_none());
        if state.is_broken && state.blocked_callers > 0 {
            self.shared.progress.notify_all();
        }
        if let Some((kind, cause)) = error.filter(|_| claimed > 0) {
            let first = || Failure { records: 0, first: io::Error::new(kind, cause.clone()) };
            state.failure.get_or_insert_with(first).records += claimed as u64;
            drop(state);
            self.shared.link.failed(claimed as u64, cause);
        }
    }
}

/// For the built-in targets.
impl<'a> Batch<'a> {
    /// Whether a final flush has counted the rest as dropped, so that it must not be written.
    pub(crate) fn is_abandoned(&self) -> bool {
        self.shared.lock().is_abandoned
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
        self.claim(count, Some(error));
    }
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries()).finish()
    }
}
