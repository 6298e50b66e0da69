//! Records that a sink logs. It may hold a lock of its own, so they wait until it has returned.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use hedgelog_core::internal::Loss;

use super::Pipeline;
use crate::hold::Pending;
use crate::thread::{self, Restore};

/// How many records a sink may log while it handles one.
const MAX_RECORDS: usize = 64;

thread_local! {
    static RECORDS: RefCell<Vec<(Arc<Pipeline>, Pending)>> = const { RefCell::new(Vec::new()) };
    static HAS_RECORDS: Cell<bool> = const { Cell::new(false) };
    /// 1 while those are being written. What a sink logs then is dropped, or it would never end.
    static CATCHING_UP: Cell<usize> = const { Cell::new(0) };
}

#[cold]
pub(super) fn keep(pipeline: &Pipeline, pending: Pending) {
    let kept = pipeline.this.upgrade().filter(|_| CATCHING_UP.get() == 0).and_then(|pipeline| {
        let push = |records: &RefCell<Vec<_>>| {
            let mut records = records.borrow_mut();
            (records.len() < MAX_RECORDS).then(|| records.push((pipeline, pending)))
        };
        RECORDS.try_with(push).ok().flatten()
    });
    match kept {
        Some(()) => HAS_RECORDS.set(true),
        None => pipeline.source.lost(Loss::Dropped, 1, &"an output keeps logging while it writes"),
    }
}

/// Writes this thread's records, if it is outside all sinks.
pub(super) fn write() {
    if HAS_RECORDS.get() && thread::current_sink().is_none() {
        catch_up();
    }
}

#[cold]
fn catch_up() {
    HAS_RECORDS.set(false);
    let _catching_up = Restore::set(&CATCHING_UP, 1);
    for (pipeline, pending) in RECORDS.try_with(RefCell::take).unwrap_or_default() {
        pipeline.send_pending(pending);
    }
}
