//! Records that wait: for a pause to end, for the settings to be known, or for a span to fail.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use hedgelog_core::Record;
use hedgelog_core::internal::Loss;

use super::{Pipeline, Turn};
use crate::levels::{Standing, Ticket};
use crate::local::{self, Stamp, lock};

/// How much a pause or a deferred start keeps.
const MAX_BYTES: usize = 8 << 20;

/// A record that waits, and what its writing needs.
pub(crate) struct Ready {
    pub(crate) record: Record,
    ticket: Ticket,
    /// What it was masked under.
    stamp: Stamp,
}

impl Ready {
    pub(crate) fn new(record: &Record, ticket: Ticket, stamp: Stamp) -> Self {
        Self { record: record.compacted(), ticket, stamp }
    }

    /// A record of hedgelog's own that goes with released ones.
    pub(crate) fn notice(record: Record) -> Self {
        Self { record, ticket: Ticket::new(Standing::Released), stamp: Stamp::default() }
    }

    /// Counts the inherited fields too, which the record alone may be keeping alive.
    fn size(&self) -> usize {
        self.record.size()
            + self
                .record
                .blocks()
                .into_iter()
                .flatten()
                .take(1)
                .map(|(block, _)| block.record().size())
                .sum::<usize>()
    }
}

/// Records in order, within a number of bytes.
#[derive(Default)]
pub(crate) struct Queue {
    records: VecDeque<Ready>,
    bytes: usize,
}

impl Queue {
    /// Adds a record, and returns how many of the oldest had to go for it.
    pub(crate) fn push(&mut self, ready: Ready, max_bytes: usize) -> u64 {
        self.bytes += ready.size();
        self.records.push_back(ready);
        let mut forgotten = 0;
        while self.bytes > max_bytes
            && let Some(oldest) = self.records.pop_front()
        {
            self.bytes -= oldest.size();
            forgotten += 1;
        }
        forgotten
    }

    pub(crate) fn take(&mut self) -> VecDeque<Ready> {
        std::mem::take(self).records
    }
}

pub(super) struct Waiting {
    /// Spares records the lock while nothing is paused.
    is_paused: AtomicBool,
    paused: Mutex<Paused>,
    /// `Some` until the settings are known.
    deferred: Mutex<Option<Queue>>,
}

#[derive(Default)]
struct Paused {
    pauses: usize,
    queue: Queue,
}

impl Waiting {
    pub(super) fn new(is_deferred: bool) -> Self {
        let deferred = Mutex::new(is_deferred.then(Queue::default));
        Self { is_paused: AtomicBool::new(false), paused: Mutex::default(), deferred }
    }

    pub(super) fn defer(&self) {
        lock(&self.deferred).get_or_insert_default();
    }
}

impl Pipeline {
    pub(crate) fn pause(&self) {
        let mut paused = lock(&self.waiting.paused);
        paused.pauses += 1;
        self.waiting.is_paused.store(true, Release);
    }

    /// Ends one pause. The last writes the backlog before it lets new records pass, to keep their
    /// order, unless they come in faster than they can be written.
    pub(crate) fn resume(&self) {
        for round in (0..16).rev() {
            let mut paused = lock(&self.waiting.paused);
            if paused.pauses > 1 {
                paused.pauses -= 1;
                return;
            }
            let backlog = paused.queue.take();
            let is_last = backlog.is_empty() || round == 0;
            if is_last {
                paused.pauses = 0;
                self.waiting.is_paused.store(false, Release);
            }
            drop(paused);
            self.write_backlog(backlog);
            if is_last {
                return;
            }
        }
    }

    /// Keeps the record if the pipeline is paused, and says so.
    #[inline]
    pub(super) fn keep_paused(&self, record: &Record, ticket: &Ticket, stamp: Stamp) -> bool {
        #[cold]
        fn keep(pipeline: &Pipeline, ready: Ready) -> bool {
            let mut paused = lock(&pipeline.waiting.paused);
            let forgotten = (paused.pauses > 0).then(|| paused.queue.push(ready, MAX_BYTES));
            drop(paused);
            pipeline.count_forgotten(forgotten, "too many records during a pause")
        }
        self.waiting.is_paused.load(Acquire)
            && keep(self, Ready::new(record, ticket.clone(), stamp))
    }

    pub(super) fn write_paused(&self) {
        let backlog = lock(&self.waiting.paused).queue.take();
        self.write_backlog(backlog);
    }

    fn write_backlog(&self, backlog: VecDeque<Ready>) {
        for mut ready in backlog {
            self.record_turn(|turn, _| {
                turn.refresh(&mut ready);
                match local::current_port() {
                    Some(_) => turn.dispatch(&ready.record, &ready.ticket),
                    None => turn.write(&ready.record, &ready.ticket),
                }
            });
        }
    }

    /// Keeps the unmasked record if the settings are not known yet, and says so.
    pub(super) fn keep_deferred(&self, record: &Record) -> bool {
        let ready = Ready::new(record, Ticket::new(Standing::Admitted), Stamp::default());
        let forgotten =
            lock(&self.waiting.deferred).as_mut().map(|queue| queue.push(ready, MAX_BYTES));
        self.count_forgotten(forgotten, "too many records before the settings were known")
    }

    pub(super) fn replay_deferred(&self) {
        let queue = lock(&self.waiting.deferred).take();
        for ready in queue.unwrap_or_default().take() {
            self.submit(&ready.record);
        }
    }

    fn count_forgotten(&self, forgotten: Option<u64>, cause: &str) -> bool {
        if let Some(records @ 1..) = forgotten {
            self.source.lost(Loss::Dropped, records, &cause);
        }
        forgotten.is_some()
    }
}

impl Turn<'_> {
    pub(crate) fn dispatch_ready(&mut self, mut ready: Ready) {
        self.refresh(&mut ready);
        self.dispatch(&ready.record, &ready.ticket);
    }

    /// Masks a record again if secrets were learned while it waited.
    fn refresh(&self, ready: &mut Ready) {
        if ready.stamp != self.view.stamp {
            ready.record.flatten();
            self.view.rules.mask_record(&mut ready.record);
            ready.record.cut();
        }
    }
}
