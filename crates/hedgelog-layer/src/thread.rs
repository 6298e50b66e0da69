//! What a thread is in the middle of, so that logging from inside hedgelog neither deadlocks nor
//! recurses for ever.

use std::cell::Cell;
use std::thread::LocalKey;

thread_local! {
    /// The address of the sink that the thread is inside of, or 0.
    static SINK: Cell<usize> = const { Cell::new(0) };
}

/// Restores a thread-local when it is dropped.
pub(crate) struct Restore(&'static LocalKey<Cell<usize>>, usize);

impl Restore {
    pub(crate) fn set(key: &'static LocalKey<Cell<usize>>, value: usize) -> Self {
        Self(key, key.replace(value))
    }
}

impl Drop for Restore {
    fn drop(&mut self) {
        self.0.set(self.1);
    }
}

/// Marks the thread as inside the sink at `address` until the result is dropped.
pub(crate) fn enter_sink(address: usize) -> Restore {
    Restore::set(&SINK, address)
}

/// Marks the thread as outside all sinks, for one that is itself a pipeline and so holds no lock.
pub(crate) fn leave_sink() -> Restore {
    enter_sink(0)
}

/// The address of the sink that the thread is inside of, which may hold a lock of its own.
pub(crate) fn current_sink() -> Option<usize> {
    Some(SINK.get()).filter(|&address| address != 0)
}
