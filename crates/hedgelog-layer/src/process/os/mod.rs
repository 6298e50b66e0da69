//! Running a function before the process exits, or dies of a signal.
//!
//! The standard library offers neither, so this calls the operating system.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg(any(unix, windows))]
mod imp;

/// Elsewhere only the guard flushes.
#[cfg(not(any(unix, windows)))]
mod imp {
    pub(crate) fn at_exit(_last: fn()) {}

    pub(crate) fn before_signals(_last: fn()) -> std::io::Result<()> {
        Ok(())
    }
}

pub(super) use imp::{at_exit, before_signals};
