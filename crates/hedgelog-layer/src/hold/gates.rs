//! Holding back all of a pipeline's records.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use hedgelog_core::Record;
use hedgelog_core::internal::Loss;

use super::{Pending, Queue};
use crate::report::Source;
use crate::sync::lock;

/// How much a pause or a deferred start keeps.
const MAX_BYTES: usize = 8 << 20;

/// Keeps masked records from the outputs while any pause is on.
#[derive(Default)]
pub(crate) struct Pause {
    /// Spares records the lock while nothing is paused.
    is_on: AtomicBool,
    state: Mutex<Paused>,
}

#[derive(Default)]
struct Paused {
    pauses: usize,
    queue: Queue<Pending>,
}

impl Pause {
    pub(crate) fn begin(&self) {
        let mut state = lock(&self.state);
        state.pauses += 1;
        self.is_on.store(true, Release);
    }

    /// Ends one pause. The last writes the backlog before it lets new records pass, to keep their
    /// order, unless they come in faster than they can be written.
    pub(crate) fn end(&self, write: impl Fn(VecDeque<Pending>)) {
        for round in (0..16).rev() {
            let mut state = lock(&self.state);
            if state.pauses > 1 {
                state.pauses -= 1;
                return;
            }
            let backlog = state.queue.take();
            let is_last = backlog.is_empty() || round == 0;
            if is_last {
                state.pauses = 0;
                self.is_on.store(false, Release);
            }
            drop(state);
            write(backlog);
            if is_last {
                return;
            }
        }
    }

    pub(crate) fn is_on(&self) -> bool {
        self.is_on.load(Acquire)
    }

    /// Keeps the record, unless the pause has just ended, and says whether it did.
    pub(crate) fn keep(&self, pending: Pending, source: &Source) -> bool {
        let (mut state, mut evicted) = (lock(&self.state), 0);
        if state.pauses == 0 {
            return false;
        }
        state.queue.push(pending, MAX_BYTES, |_| evicted += 1);
        drop(state);
        source.lost(Loss::Dropped, evicted, &"too many records during a pause");
        true
    }

    pub(crate) fn take(&self) -> VecDeque<Pending> {
        lock(&self.state).queue.take()
    }
}

/// Keeps unmasked records until the settings are known.
#[derive(Default)]
pub(crate) struct Deferral(Mutex<Option<Queue<Unmasked>>>);

struct Unmasked(Record);

impl AsRef<Record> for Unmasked {
    fn as_ref(&self) -> &Record {
        &self.0
    }
}

impl Deferral {
    pub(crate) fn begin(&self) {
        lock(&self.0).get_or_insert_default();
    }

    /// Keeps a copy of the record, unless the wait is over, and says whether it did.
    pub(crate) fn keep(&self, record: &Record, source: &Source) -> bool {
        let (copy, mut evicted) = (Unmasked(record.compacted()), 0);
        match &mut *lock(&self.0) {
            Some(queue) => queue.push(copy, MAX_BYTES, |_| evicted += 1),
            None => return false,
        }
        source.lost(Loss::Dropped, evicted, &"too many records before the settings were known");
        true
    }

    /// Ends the wait, and returns the records.
    pub(crate) fn end(&self) -> impl Iterator<Item = Record> + use<> {
        let queue = lock(&self.0).take();
        queue.unwrap_or_default().take().into_iter().map(|unmasked| unmasked.0)
    }

    /// Forgets the records so far, and goes on waiting.
    pub(crate) fn clear(&self) {
        lock(&self.0).as_mut().map(Queue::take);
    }
}
