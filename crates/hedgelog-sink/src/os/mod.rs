//! What differs between operating systems.

#[cfg(not(unix))]
mod portable;
#[cfg(unix)]
pub(crate) mod redirect;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
pub use portable::*;
#[cfg(unix)]
pub use unix::*;

/// One of the process's two output streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Out,
    Err,
}

/// Tells a process from its forked children, which have its queues but not its threads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Process(u64);

impl Process {
    pub(crate) fn current() -> Self {
        Self(forks())
    }

    pub(crate) fn is_current(self) -> bool {
        self.0 == forks()
    }
}
