//! Files' identities and locks, and the console's width, on Windows.
//!
//! The calls pass handles, which the system checks, and pointers to live locals of the type that
//! each call expects.
#![allow(unsafe_code)]

use std::fs::{File, Metadata, TryLockError};
use std::io;
use std::ops::Deref;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION, FALSE};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, GetFileInformationByHandle, LockFile,
    UnlockFile,
};
use windows_sys::Win32::System::Console::{CONSOLE_SCREEN_BUFFER_INFO, GetConsoleScreenBufferInfo};

use super::Stream;

/// A lock on bytes keeps others from reading them, so it is taken on one that no file reaches.
/// This is the high half of its offset.
const FAR: u32 = 1 << 30;

impl Stream {
    pub(crate) fn width(self) -> Option<usize> {
        let console = match self {
            Self::Out => io::stdout().as_raw_handle(),
            Self::Err => io::stderr().as_raw_handle(),
        };
        let mut info = CONSOLE_SCREEN_BUFFER_INFO::default();
        // SAFETY: the call writes one such structure.
        let is_console = unsafe { GetConsoleScreenBufferInfo(console, &raw mut info) } != FALSE;
        usize::try_from(info.srWindow.Right - info.srWindow.Left + 1).ok().filter(|_| is_console)
    }
}

/// A file's metadata, with the identity that the standard library keeps to itself.
#[derive(Debug)]
pub(crate) struct Status {
    metadata: Metadata,
    identity: [u32; 3],
    links: u32,
}

impl Deref for Status {
    type Target = Metadata;

    fn deref(&self) -> &Metadata {
        &self.metadata
    }
}

pub(crate) fn status(file: &File) -> io::Result<Status> {
    let (metadata, mut info) = (file.metadata()?, BY_HANDLE_FILE_INFORMATION::default());
    // SAFETY: the call writes one such structure.
    if unsafe { GetFileInformationByHandle(file.as_raw_handle(), &raw mut info) } == FALSE {
        return Err(io::Error::last_os_error());
    }
    let identity = [info.dwVolumeSerialNumber, info.nFileIndexHigh, info.nFileIndexLow];
    Ok(Status { metadata, identity, links: info.nNumberOfLinks })
}

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    // With no access to the content, it conflicts with nobody's sharing mode.
    status(&File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)?)
}

pub(crate) fn is_same_file(a: &Status, b: &Status) -> bool {
    a.identity == b.identity
}

pub(crate) fn is_deleted(file: &Status) -> bool {
    file.links == 0
}

/// Whether a rename failed because another program has the file open, and does not share deletion.
pub(crate) fn is_held_open(error: &io::Error) -> bool {
    error.raw_os_error() == Some(ERROR_SHARING_VIOLATION.cast_signed())
}

/// `file` must be open for reading or writing, and not just for appending.
pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    // SAFETY: takes no pointer.
    if unsafe { LockFile(file.as_raw_handle(), 0, FAR, 1, 0) } != FALSE {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    let is_taken = error.raw_os_error() == Some(ERROR_LOCK_VIOLATION.cast_signed());
    Err(if is_taken { TryLockError::WouldBlock } else { TryLockError::Error(error) })
}

pub(crate) fn unlock(file: &File) {
    // SAFETY: takes no pointer.
    unsafe { UnlockFile(file.as_raw_handle(), 0, FAR, 1, 0) };
}
