//! The batch that takes new records, with a buffer for each thread.
//!
//! A thread's first record in a batch takes the queue's lock, and is granted room for more, which
//! counts as used from then on. Until that is spent, the thread takes only its own buffer's lock.
//!
//! Sealing a batch takes all room back, under the queue's lock. So a call that begins after another
//! has returned never lands in an earlier batch. Within a batch that several threads share, entries
//! are stamped by the monotonic clock, and the worker merges them.

use std::mem;
use std::sync::Arc;

use hedgelog_core::platform::Instant;
use hedgelog_core::{Level, Record};

use super::settings::Settings;
use crate::batch::Chunk;
use crate::sync::{Mutex, MutexGuard, lock, thread_id};

/// How many buffers a queue has. More threads than that share them.
const BUFFERS: usize = 16;

/// The buffers of one queue: a single one if it grants no room. The queue's lock is never taken
/// under one of theirs.
#[derive(Clone, Default)]
pub(super) struct Buffers(Arc<[Padded]>);

/// Keeps two threads' buffers out of one pair of cache lines.
#[derive(Default)]
#[repr(align(128))]
struct Padded(Mutex<Buffer>);

#[derive(Default)]
struct Buffer {
    /// By how much the part may grow without the queue's lock.
    room: usize,
    /// Whether another buffer has entries in the same batch.
    is_stamped: bool,
    part: Part,
}

/// What one buffer holds of a batch.
#[derive(Default)]
struct Part {
    chunk: Chunk,
    /// When the last entries came. Those before them came before any other part's.
    stamps: Vec<Instant>,
}

impl Buffers {
    pub(super) fn new(settings: &Settings) -> Self {
        let count = if settings.has_thread_buffers { BUFFERS } else { 1 };
        Self((0..count).map(|_| Padded::default()).collect())
    }

    /// Adds an entry if this thread has been granted room for it, and says whether it has.
    pub(super) fn try_push(&self, record: &Record, bytes: &[u8], at_once: Level) -> bool {
        let Ok(all) = <&[Padded; BUFFERS]>::try_from(&*self.0) else { return false };
        let mut buffer = lock(&all[thread_id() % BUFFERS].0);
        let room = buffer.room.checked_sub(Chunk::size_of(bytes));
        let Some(room) = room.filter(|_| record.level() < at_once) else { return false };
        buffer.room = room;
        buffer.push(record, bytes, false);
        true
    }

    fn lock(&self, index: usize) -> MutexGuard<'_, Buffer> {
        lock(&self.0[index].0)
    }
}

impl Buffer {
    fn push(&mut self, record: &Record, bytes: &[u8], keep_record: bool) {
        if self.is_stamped {
            self.part.stamps.push(Instant::now());
        }
        self.part.chunk.push_record(record, bytes, keep_record);
    }
}

/// The queue's account of the open batch.
#[derive(Default)]
pub(super) struct Open {
    buffers: Buffers,
    /// The buffers that have entries.
    used: Vec<usize>,
    /// How many entries came under the queue's lock.
    pub(super) records: usize,
    /// As a chunk's, with all the room that has been granted.
    pub(super) payload: usize,
    pub(super) size: usize,
}

impl Open {
    pub(super) fn new(buffers: Buffers) -> Self {
        Self { buffers, ..Self::default() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.used.is_empty()
    }

    /// How many entries it has at this moment.
    pub(super) fn count(&self) -> usize {
        self.used.iter().map(|index| self.buffers.lock(*index).part.chunk.len()).sum()
    }

    fn own_index(&self) -> usize {
        thread_id() % self.buffers.0.len()
    }

    pub(super) fn push(&mut self, record: &Record, bytes: &[u8], keep_record: bool) {
        let index = self.own_index();
        if !self.used.contains(&index) {
            if let [first] = self.used[..] {
                self.buffers.lock(first).is_stamped = true;
            }
            self.used.push(index);
        }
        let mut buffer = self.buffers.lock(index);
        buffer.is_stamped = self.used.len() > 1;
        let (payload, size) = (buffer.part.chunk.payload(), buffer.part.chunk.size());
        buffer.push(record, bytes, keep_record);
        self.records += 1;
        self.payload += buffer.part.chunk.payload() - payload;
        self.size += buffer.part.chunk.size() - size;
    }

    /// Grants this thread, which has just pushed, about as much room again as it has used. So
    /// threads that log little leave most of a batch to the others.
    pub(super) fn grant(&mut self, batch_bytes: usize) {
        let mut buffer = self.buffers.lock(self.own_index());
        let wanted = buffer.part.chunk.size().max(batch_bytes / (2 * BUFFERS));
        let more = wanted.saturating_sub(buffer.room).min(batch_bytes.saturating_sub(self.payload));
        buffer.room += more;
        self.payload += more;
        self.size += more;
    }

    /// Swaps the entries for the memory of `empty`, and takes back all room.
    pub(super) fn seal(&mut self, mut empty: Sealed) -> Sealed {
        empty.used = self.used.len();
        empty.parts.resize_with(empty.used.max(empty.parts.len()), Part::default);
        for (index, part) in self.used.drain(..).zip(&mut empty.parts) {
            let mut buffer = self.buffers.lock(index);
            buffer.room = 0;
            mem::swap(&mut buffer.part, part);
        }
        (self.records, self.payload, self.size) = (0, 0, 0);
        empty
    }
}

/// A batch that takes no more, still in its threads' parts.
#[derive(Default)]
pub(super) struct Sealed {
    /// Those past `used` are spare.
    parts: Vec<Part>,
    used: usize,
}

impl Sealed {
    pub(super) fn len(&self) -> usize {
        self.parts.iter().map(|part| part.chunk.len()).sum()
    }

    pub(super) fn size(&self) -> usize {
        self.parts.iter().map(|part| part.chunk.size()).sum()
    }

    /// The entries in the order they came: the only part, or else all merged into the empty `spare`.
    pub(super) fn in_order<'a>(&'a mut self, spare: &'a mut Chunk) -> &'a mut Chunk {
        if self.used == 1 {
            return &mut self.parts[0].chunk;
        }
        // The next entry of each part that has one left.
        let parts = self.parts[..self.used].iter();
        let mut heads: Vec<_> = parts.map(|part| (part.stamp(0), part, 0)).collect();
        while let Some(earliest) = (0..heads.len()).min_by_key(|head| heads[*head].0) {
            let (stamp, part, index) = &mut heads[earliest];
            spare.push(part.chunk.entry(*index));
            *index += 1;
            if *index < part.chunk.len() {
                *stamp = part.stamp(*index);
            } else {
                heads.swap_remove(earliest);
            }
        }
        spare
    }

    /// Empties it, and keeps about as much memory as one batch needs.
    pub(super) fn clear(&mut self, batch_bytes: usize) {
        for part in &mut self.parts[..self.used] {
            part.chunk.clear(batch_bytes / self.used);
            part.stamps.clear();
        }
    }
}

impl Part {
    fn stamp(&self, index: usize) -> Option<Instant> {
        let stamped = index.checked_sub(self.chunk.len() - self.stamps.len())?;
        Some(self.stamps[stamped])
    }
}
