//! Moves batches from the queue in memory to the store.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use hedgelog_core::Record;
use hedgelog_core::platform::Instant;

use super::frame;
use super::state::Shared;
use crate::sync::{attempt, wait_until};
use crate::{Batch, Deliver, Overflow};

pub(super) struct Intake(pub(super) Arc<Shared>);

impl Deliver for Intake {
    fn encode(&self, record: &Record, line: &[u8], entry: &mut Vec<u8>) -> io::Result<()> {
        self.0.target().encode(record, line, entry)
    }

    fn deliver(&self, batch: &mut Batch<'_>) -> io::Result<()> {
        let Shared { store, link, .. } = &*self.0;
        let mut frames = Vec::with_capacity(batch.bytes().len() + batch.len() * frame::HEADER);
        batch.entries().try_for_each(|entry| frame::encode(entry, &mut frames))?;
        let mut is_reported = false;
        loop {
            let is_retired = link.is_retired();
            self.0.lock().is_suspended &= is_retired;
            let cause = match store.append(&frames) {
                Ok(true) => break,
                Ok(false) => format!("the spool {} is full", store.directory().display()),
                Err(error) => error.to_string(),
            };
            if !std::mem::replace(&mut is_reported, true) {
                link.report(&cause);
            }
            // With nothing older on disk to overtake, the target need not wait for the disk.
            if store.snapshot().map_or(true, |snapshot| snapshot.unsent.is_empty()) {
                return self.0.call_target(|target| attempt(|| target.deliver(batch)));
            }
            if !self.wait_for_room(batch, &cause) {
                batch.retry(.., None, cause);
                return Ok(());
            }
        }
        self.announce(batch);
        Ok(())
    }
}

impl Intake {
    /// Tells the sender of a stored batch.
    fn announce(&self, batch: &Batch<'_>) {
        let settings = &self.0.settings;
        let is_urgent = batch.entries().any(|entry| entry.level() >= settings.at_once);
        self.0.update(|state| {
            state.has_timed_out = false;
            let fresh = &mut state.fresh;
            fresh.records += batch.len();
            fresh.bytes = fresh.bytes.saturating_add(batch.bytes().len());
            let is_full =
                fresh.records >= settings.batch_records || fresh.bytes >= settings.batch_bytes;
            if is_urgent || is_full {
                fresh.due = Some(Instant::now());
            }
            fresh.due.get_or_insert_with(|| Instant::now() + settings.interval);
        });
    }

    /// Waits a moment for the sender to make room, and says whether to try again.
    fn wait_for_room(&self, batch: &Batch<'_>, cause: &str) -> bool {
        const MOMENT: Duration = Duration::from_millis(20);
        const WHILE_STUCK: Duration = Duration::from_millis(250);

        let is_stuck = self.0.update(|state| {
            state.fresh.due = Some(Instant::now());
            state.obstacle.is_some()
        });
        // Callers wait for the disk, but for the target only if they asked to.
        if is_stuck || self.0.settings.overflow != Some(Overflow::Block) {
            batch.stall(cause);
        }
        let until = Instant::now() + if is_stuck { WHILE_STUCK } else { MOMENT };
        let state = wait_until(&self.0.changed, self.0.lock(), until, |state| state.is_stopped());
        let is_stopped = state.is_stopped();
        drop(state);
        !is_stopped && !batch.is_abandoned()
    }
}
