//! The standard streams, and files' identities and locks, on Windows.
//!
//! The calls pass handles, which the system checks, and pointers to live locals of the type that
//! each call expects.
#![allow(unsafe_code)]

use std::fs::{File, Metadata, TryLockError};
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, RawHandle};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION, FALSE};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_FLAG_BACKUP_SEMANTICS, GetFileInformationByHandle, LockFile,
    UnlockFile,
};
use windows_sys::Win32::System::Console::{
    CONSOLE_SCREEN_BUFFER_INFO, GetConsoleMode, GetConsoleScreenBufferInfo, WriteConsoleW,
};

use super::Stream;

/// A lock on bytes keeps others from reading them, so it is taken on one that no file reaches.
/// This is the high half of its offset.
const FAR: u32 = 1 << 30;

/// How many threads are writing to each stream.
static WRITERS: [AtomicUsize; 2] = [AtomicUsize::new(0), AtomicUsize::new(0)];

impl Stream {
    /// Null if the process has no such stream, as a program with windows has none.
    fn handle(self) -> RawHandle {
        match self {
            Self::Out => io::stdout().as_raw_handle(),
            Self::Err => io::stderr().as_raw_handle(),
        }
    }

    /// One unbuffered write, without the standard library's lock.
    pub(crate) fn write_once(self, bytes: &[u8]) -> io::Result<usize> {
        let (handle, mut mode) = (self.handle(), 0);
        WRITERS[self as usize].fetch_add(1, Ordering::SeqCst);
        // SAFETY: the first call writes one number. The file is never dropped, so it only borrows
        // the handle.
        let written = unsafe {
            if handle.is_null() {
                Ok(bytes.len())
            } else if GetConsoleMode(handle, &raw mut mode) != FALSE {
                write_to_console(handle, bytes).map(|()| bytes.len())
            } else {
                ManuallyDrop::new(File::from_raw_handle(handle)).write(bytes)
            }
        };
        WRITERS[self as usize].fetch_sub(1, Ordering::SeqCst);
        written
    }

    /// A pipe cannot be asked for its room, so it counts as full while a write does not return.
    pub(crate) fn is_writable_within(self, patience: Duration) -> bool {
        let start = Instant::now();
        while WRITERS[self as usize].load(Ordering::SeqCst) > 0 {
            if start.elapsed() >= patience {
                return false;
            }
            thread::sleep(Duration::from_millis(1));
        }
        true
    }

    pub(crate) fn width(self) -> Option<usize> {
        let mut info = CONSOLE_SCREEN_BUFFER_INFO::default();
        // SAFETY: the call writes one such structure.
        let is_console =
            unsafe { GetConsoleScreenBufferInfo(self.handle(), &raw mut info) } != FALSE;
        usize::try_from(info.srWindow.Right - info.srWindow.Left + 1).ok().filter(|_| is_console)
    }
}

/// A console would read bytes in its own code page, so it is given UTF-16.
fn write_to_console(console: RawHandle, bytes: &[u8]) -> io::Result<()> {
    /// Old consoles refuse long writes.
    const PIECE: usize = 8192;
    let text = String::from_utf8_lossy(bytes);
    let mut rest = &*text;
    while !rest.is_empty() {
        let piece;
        (piece, rest) = rest.split_at(rest.floor_char_boundary(PIECE));
        let units: Vec<u16> = piece.encode_utf16().collect();
        let mut left = &units[..];
        while !left.is_empty() {
            let (length, mut written) = (left.len() as u32, 0);
            // SAFETY: the pointer and the length are those of one slice, and one number is written.
            if unsafe {
                WriteConsoleW(console, left.as_ptr(), length, &raw mut written, ptr::null())
            } == FALSE
            {
                return Err(io::Error::last_os_error());
            }
            left = left
                .get(written as usize..)
                .filter(|_| written > 0)
                .ok_or(io::ErrorKind::WriteZero)?;
        }
    }
    Ok(())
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
