//! What differs between operating systems.

#[cfg(unix)]
mod fork;
#[cfg(not(unix))]
mod portable;
#[cfg(unix)]
pub(crate) mod redirect;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use fork::forks;
#[cfg(not(unix))]
pub use portable::*;
#[cfg(windows)]
pub(crate) use windows::*;
#[cfg(unix)]
pub(crate) use {fork::LockFile, unix::*};

/// One of the process's two output streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Out,
    Err,
}
