//! Keeps the faults of users' code, and the logs of outputs, out of the host.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static CONTAINED: Cell<bool> = const { Cell::new(false) };
    static ROLE: Cell<ThreadRole> = const { Cell::new(ThreadRole::Host) };
}

/// Runs `work`, and returns the message of its panic instead of unwinding.
///
/// The message is not masked yet.
#[inline]
pub fn contain<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    let outer = CONTAINED.replace(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    CONTAINED.set(outer);
    result.map_err(into_text)
}

/// Whether a panic on this thread would be caught by [`contain`], whose caller reports it.
pub fn is_contained() -> bool {
    cfg!(panic = "unwind") && CONTAINED.get()
}

/// The message of a panic, if it has one.
pub fn panic_text(payload: &(dyn Any + Send)) -> Option<&str> {
    let owned = || payload.downcast_ref::<String>().map(String::as_str);
    payload.downcast_ref::<&str>().copied().or_else(owned)
}

#[cold]
fn into_text(payload: Box<dyn Any + Send>) -> String {
    let text = panic_text(&*payload).unwrap_or("a value that is not text").to_owned();
    // A payload's own `Drop` may panic too.
    if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        std::mem::forget(second);
    }
    text
}

/// What a thread is doing, which decides what becomes of the events it logs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThreadRole {
    /// The application's work: its events are records.
    Host,
    /// An output's background work. Its events could feed that output for ever, so they are
    /// counted as dropped.
    Output,
    /// A call into a client library on an output's behalf. Its events are not the application's,
    /// and are ignored.
    Muted,
}

impl ThreadRole {
    /// The role of this thread.
    #[inline]
    pub fn current() -> Self {
        ROLE.get()
    }

    /// Runs `work` in this role.
    pub fn during<R>(self, work: impl FnOnce() -> R) -> R {
        struct Restore(ThreadRole);
        impl Drop for Restore {
            fn drop(&mut self) {
                ROLE.set(self.0);
            }
        }
        let _restore = Restore(ROLE.replace(self));
        work()
    }
}
