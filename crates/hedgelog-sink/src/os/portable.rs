//! The fallback, on the standard library alone.

use std::fs::{DirBuilder, File, OpenOptions};
use std::io::{self, IsTerminal};
use std::ops::Deref;
use std::path::Path;

#[cfg(not(windows))]
pub(crate) use files::*;

use super::Stream;

impl Stream {
    pub(crate) fn named_by(_: &Path) -> Option<Self> {
        None
    }

    #[cfg(not(windows))]
    pub(crate) fn write_once(self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Out => io::Write::write(&mut io::stdout(), bytes),
            Self::Err => io::Write::write(&mut io::stderr(), bytes),
        }
    }

    pub(crate) fn is_refusing(self) -> bool {
        false
    }

    pub(crate) fn is_captured(self) -> bool {
        false
    }

    pub(crate) fn is_terminal(self) -> bool {
        match self {
            Self::Out => io::stdout().is_terminal(),
            Self::Err => io::stderr().is_terminal(),
        }
    }

    #[cfg(not(windows))]
    pub(crate) fn is_writable_within(self, _: std::time::Duration) -> bool {
        true
    }

    #[cfg(not(windows))]
    pub(crate) fn width(self) -> Option<usize> {
        None
    }
}

pub(crate) fn streams_are_joined() -> bool {
    false
}

/// Always 0: there is no `fork` here.
pub fn forks() -> u64 {
    0
}

/// A file to take locks on.
#[derive(Debug)]
pub(crate) struct LockFile(File);

impl LockFile {
    pub(crate) fn new(file: File) -> Self {
        Self(file)
    }
}

impl Deref for LockFile {
    type Target = File;

    fn deref(&self) -> &File {
        &self.0
    }
}

pub(crate) fn open(options: &OpenOptions, path: &Path) -> io::Result<File> {
    options.open(path)
}

pub(crate) fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Files with neither identities nor locks.
#[cfg(not(windows))]
mod files {
    use std::fs::{File, Metadata, TryLockError};
    use std::io;
    use std::path::Path;

    pub(crate) type Status = Metadata;

    pub(crate) fn status(file: &File) -> io::Result<Status> {
        file.metadata()
    }

    pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
        path.metadata()
    }

    /// A file is taken to be another when its length is.
    pub(crate) fn is_same_file(a: &Status, b: &Status) -> bool {
        a.len() == b.len()
    }

    pub(crate) fn is_deleted(_: &Status) -> bool {
        true
    }

    pub(crate) fn is_held_open(_: &io::Error) -> bool {
        false
    }

    pub(crate) fn try_lock(_: &File) -> Result<(), TryLockError> {
        Ok(())
    }

    pub(crate) fn unlock(_: &File) {}
}

pub(crate) fn create_with_mode(_: &mut OpenOptions, _: u32) {}

pub(crate) fn create_directories_with_mode(_: &mut DirBuilder, _: u32) {}

pub(crate) fn set_mode(_: &File, _: u32) -> io::Result<()> {
    Ok(())
}
