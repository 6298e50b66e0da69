//! Locking and waiting.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hedgelog_core::platform::{IS_BROWSER, Instant};

/// How long to wait for another thread to finish with a record. It may itself be waiting for a lock
/// that the waiting thread holds.
pub(crate) const PATIENCE: Duration = Duration::from_secs(2);

/// Ignores poison: no lock of ours guards a state that a panic could leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits until `is_done`, or for [`PATIENCE`]. A browser has no other thread to wait for.
pub(crate) fn wait_until(is_done: impl Fn() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !IS_BROWSER && !is_done() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_micros(200));
    }
}
