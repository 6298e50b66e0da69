//! Descriptors, terminals, signals and file modes on Unix.
//!
//! The calls into libc pass descriptors as plain numbers, which the kernel checks, and pointers to
//! live locals of the type that each call expects.
#![allow(unsafe_code)]

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions, TryLockError};
use std::io;
use std::mem::{self, MaybeUninit};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, AtomicUsize, Ordering};
use std::time::Duration;
use std::{iter, ptr};

use super::Stream;

/// Where each stream really goes: its own number, or a copy of it while it is captured.
static REAL: [AtomicI32; 2] = [AtomicI32::new(1), AtomicI32::new(2)];

/// How many threads are writing to each stream.
static WRITERS: [AtomicUsize; 2] = [AtomicUsize::new(0), AtomicUsize::new(0)];

impl Stream {
    /// The stream that `path` names, such as `/dev/stdout` or a link to it.
    pub(crate) fn named_by(path: &Path) -> Option<Self> {
        const MOST_LINKS: usize = 8;
        let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
        let mut paths = iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS);
        paths.find_map(|path| match path.to_str()? {
            "/dev/stdout" | "/dev/fd/1" | "/proc/self/fd/1" => Some(Self::Out),
            "/dev/stderr" | "/dev/fd/2" | "/proc/self/fd/2" => Some(Self::Err),
            _ => None,
        })
    }

    pub(super) fn number(self) -> RawFd {
        match self {
            Self::Out => libc::STDOUT_FILENO,
            Self::Err => libc::STDERR_FILENO,
        }
    }

    fn real(self) -> RawFd {
        REAL[self as usize].load(Ordering::SeqCst)
    }

    pub(super) fn set_real(self, descriptor: RawFd) {
        REAL[self as usize].store(descriptor, Ordering::SeqCst);
    }

    /// Whether a write may be using a descriptor that `set_real` has replaced.
    pub(super) fn is_being_written(self) -> bool {
        WRITERS[self as usize].load(Ordering::SeqCst) > 0
    }

    /// One unbuffered write, past any capture.
    pub(crate) fn write_once(self, bytes: &[u8]) -> io::Result<usize> {
        WRITERS[self as usize].fetch_add(1, Ordering::SeqCst);
        // SAFETY: the pointer and the length are those of one slice.
        let written = unsafe { libc::write(self.real(), bytes.as_ptr().cast(), bytes.len()) };
        WRITERS[self as usize].fetch_sub(1, Ordering::SeqCst);
        usize::try_from(written).map_err(|_| io::Error::last_os_error())
    }

    /// Whether it is non-blocking, and refuses writes until its reader goes on.
    pub(crate) fn is_refusing(self) -> bool {
        // SAFETY: this request takes no pointer.
        let flags = unsafe { libc::fcntl(self.real(), libc::F_GETFL) };
        flags >= 0 && flags & libc::O_NONBLOCK != 0 && !self.is_writable_within(Duration::ZERO)
    }

    pub(crate) fn is_captured(self) -> bool {
        self.real() != self.number()
    }

    pub(crate) fn is_terminal(self) -> bool {
        // SAFETY: takes no pointer.
        unsafe { libc::isatty(self.real()) == 1 }
    }

    pub(crate) fn width(self) -> Option<usize> {
        let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: this request writes one `winsize`.
        let result = unsafe { libc::ioctl(self.real(), libc::TIOCGWINSZ, &raw mut size) };
        (result == 0 && size.ws_col > 0).then_some(size.ws_col.into())
    }

    /// False only if a write is known to have to wait.
    pub(crate) fn is_writable_within(self, patience: Duration) -> bool {
        let mut stream = libc::pollfd { fd: self.real(), events: libc::POLLOUT, revents: 0 };
        let timeout = patience.as_millis().try_into().unwrap_or(libc::c_int::MAX);
        // SAFETY: the pointer is to the one `pollfd` that the count says.
        unsafe { libc::poll(&raw mut stream, 1, timeout) != 0 }
    }

    fn identity(self) -> Option<(libc::dev_t, libc::ino_t)> {
        let mut status = MaybeUninit::<libc::stat>::uninit();
        // SAFETY: `fstat` fills `status` when it succeeds, and only then is it read.
        let status = unsafe {
            (libc::fstat(self.real(), status.as_mut_ptr()) == 0).then(|| status.assume_init())
        };
        status.map(|status| (status.st_dev, status.st_ino))
    }
}

/// Whether both streams go to one place, as after `2>&1`.
pub(crate) fn streams_are_joined() -> bool {
    Stream::Out.identity() == Stream::Err.identity()
}

/// Runs `work` with every signal blocked but those that report a fault of the thread itself.
pub(crate) fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};

    struct Restore(libc::sigset_t);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: reads one set, and writes none.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
        }
    }
    // SAFETY: a set is plain integers, for which zeroes are valid. Each pointer is to one of the two.
    let _restore = unsafe {
        let [mut blocked, mut before]: [libc::sigset_t; 2] = mem::zeroed();
        libc::sigfillset(&mut blocked);
        for fault in [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP] {
            libc::sigdelset(&mut blocked, fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        Restore(before)
    };
    work()
}

/// Opens a file, but not as a standard stream that the process has closed: prints would go into it.
pub(crate) fn open(options: &OpenOptions, path: &Path) -> io::Result<File> {
    let file = options.open(path)?;
    // The standard library gives a copy a number above those of the streams.
    if file.as_raw_fd() <= libc::STDERR_FILENO { file.try_clone() } else { Ok(file) }
}

pub(crate) type Status = Metadata;

pub(crate) fn status(file: &File) -> io::Result<Status> {
    file.metadata()
}

pub(crate) fn status_at(path: &Path) -> io::Result<Status> {
    path.metadata()
}

pub(crate) fn is_same_file(a: &Status, b: &Status) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

pub(crate) fn is_deleted(file: &Status) -> bool {
    file.nlink() == 0
}

/// Here an open file can always be renamed.
pub(crate) fn is_held_open(_: &io::Error) -> bool {
    false
}

pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

pub(crate) fn unlock(file: &File) {
    _ = file.unlock();
}

pub(crate) fn create_with_mode(options: &mut OpenOptions, mode: u32) {
    options.mode(mode);
}

pub(crate) fn create_directories_with_mode(builder: &mut DirBuilder, mode: u32) {
    builder.mode(mode);
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(mode))
}
