//! The memory of one batch.

use std::ops::Range;

use hedgelog_core::{Level, Limits, Record, Timestamp};

/// One record in a [`Batch`](super::Batch).
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    bytes: &'a [u8],
    time: Timestamp,
    level: Level,
}

impl<'a> Entry<'a> {
    pub(crate) fn new(bytes: &'a [u8], time: Timestamp, level: Level) -> Self {
        Self { bytes, time, level }
    }

    /// What [`Deliver::encode`](crate::Deliver::encode) made of the record: by default its line.
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The record's time.
    pub fn time(self) -> Timestamp {
        self.time
    }

    /// The record's level.
    pub fn level(self) -> Level {
        self.level
    }
}

#[derive(Clone, Copy, Debug)]
struct Mark {
    end: usize,
    time: Timestamp,
    level: Level,
}

/// Entries end to end, in buffers that grow on demand and are used again.
#[derive(Debug, Default)]
pub(crate) struct Chunk {
    bytes: Vec<u8>,
    marks: Vec<Mark>,
    /// Copies of the entries' records, if the target needs them; then spare ones.
    records: Vec<Record>,
    records_size: usize,
}

impl Chunk {
    pub(crate) fn push(&mut self, Entry { bytes, time, level }: Entry<'_>) {
        self.bytes.extend_from_slice(bytes);
        self.marks.push(Mark { end: self.bytes.len(), time, level });
    }

    /// Adds `bytes` as the entry of `record`, with a copy of that if `keep_record`.
    pub(crate) fn push_record(&mut self, record: &Record, bytes: &[u8], keep_record: bool) {
        if keep_record {
            match self.records.get_mut(self.marks.len()) {
                Some(spare) => spare.clone_from(record),
                None => self.records.push(record.clone()),
            }
            self.records_size += record.size();
        }
        self.push(Entry::new(bytes, record.time(), record.level()));
    }

    pub(crate) fn len(&self) -> usize {
        self.marks.len()
    }

    /// What counts against the size of a batch.
    pub(crate) fn payload(&self) -> usize {
        self.bytes.len() + self.records_size
    }

    /// What counts against the size of the queue.
    pub(crate) fn size(&self) -> usize {
        self.payload() + self.marks.len() * size_of::<Mark>()
    }

    /// By how much an entry of `bytes` raises the size.
    pub(crate) fn size_of(bytes: &[u8]) -> usize {
        bytes.len() + size_of::<Mark>()
    }

    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.marks[before].end)
    }

    pub(crate) fn bytes(&self, entries: Range<usize>) -> &[u8] {
        &self.bytes[self.start(entries.start)..self.start(entries.end)]
    }

    pub(crate) fn entry(&self, index: usize) -> Entry<'_> {
        let Mark { end, time, level } = self.marks[index];
        Entry { bytes: &self.bytes[self.start(index)..end], time, level }
    }

    pub(crate) fn records(&self) -> &[Record] {
        self.records.get(..self.len()).unwrap_or_default()
    }

    /// Keeps the entries whose index passes `keep`. Targets that need records never retry.
    pub(crate) fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut start, mut kept) = (0, 0);
        for index in 0..self.len() {
            let mark = self.marks[index];
            if keep(index) {
                let to = self.start(kept);
                self.bytes.copy_within(start..mark.end, to);
                self.marks[kept] = Mark { end: to + mark.end - start, ..mark };
                kept += 1;
            }
            start = mark.end;
        }
        self.bytes.truncate(self.start(kept));
        self.marks.truncate(kept);
    }

    /// Empties the chunk, and frees what only an unusually large record needed.
    pub(crate) fn clear(&mut self, batch_bytes: usize) {
        const LARGE_RECORD: usize = 4096;
        self.records.retain(|record| record.size() <= LARGE_RECORD);
        self.records.iter_mut().for_each(|record| record.reset(Limits::new()));
        self.records_size = 0;
        self.marks.clear();
        self.bytes.clear();
        self.bytes.shrink_to(batch_bytes.saturating_mul(2));
    }
}
