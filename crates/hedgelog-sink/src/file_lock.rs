//! Waits for a lock on a file that other processes take only briefly.

use std::fs::TryLockError;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use hedgelog_core::platform::Instant;

/// Bounds the wait, since the holder may be stopped or somebody else's program.
#[derive(Debug, Default)]
pub(crate) struct LockWaiter {
    has_timed_out: AtomicBool,
}

impl LockWaiter {
    /// Calls `try_lock` until it succeeds, and says whether it did. After one wait in vain there is
    /// no other until the lock has been had again. A file system without locks counts as success.
    pub(crate) fn acquire(&self, try_lock: impl Fn() -> Result<(), TryLockError>) -> bool {
        const PATIENCE: Duration = Duration::from_secs(5);
        let mut since = None;
        while matches!(try_lock(), Err(TryLockError::WouldBlock)) {
            if self.has_timed_out() || since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                self.has_timed_out.store(true, Ordering::Relaxed);
                return false;
            }
            thread::sleep(Duration::from_micros(200));
        }
        self.has_timed_out.store(false, Ordering::Relaxed);
        true
    }

    pub(crate) fn has_timed_out(&self) -> bool {
        self.has_timed_out.load(Ordering::Relaxed)
    }
}
