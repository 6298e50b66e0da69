//! The fallback, on the standard library alone.

use std::fs::{DirBuilder, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, IsTerminal, Write};
use std::ops::Deref;
use std::path::Path;
use std::time::Duration;

use super::Stream;

impl Stream {
    pub(crate) fn named_by(_: &Path) -> Option<Self> {
        None
    }

    pub(crate) fn write_once(self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Out => io::stdout().write(bytes),
            Self::Err => io::stderr().write(bytes),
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

    pub(crate) fn is_writable_within(self, _: Duration) -> bool {
        true
    }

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

/// With no identity to compare, a file is taken to be another when its length is.
pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    a.len() == b.len()
}

pub(crate) fn is_deleted(_: &Metadata) -> bool {
    true
}

/// Takes no lock: those of Windows would shut out the file's readers.
pub(crate) fn try_lock(_: &File) -> Result<(), TryLockError> {
    Ok(())
}

pub(crate) fn create_with_mode(_: &mut OpenOptions, _: u32) {}

pub(crate) fn create_directories_with_mode(_: &mut DirBuilder, _: u32) {}

pub(crate) fn set_mode(_: &File, _: u32) -> io::Result<()> {
    Ok(())
}
