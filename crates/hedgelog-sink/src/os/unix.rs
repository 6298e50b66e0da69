//! Descriptors, terminals, forks and file modes on Unix.
//!
//! The calls into libc pass descriptors as plain numbers, which the kernel checks, and pointers to
//! live locals of the type that each call expects.
#![allow(unsafe_code)]

use std::fs::{DirBuilder, File, Metadata, OpenOptions, Permissions, TryLockError};
use std::io::{self, Write};
use std::mem::{self, MaybeUninit};
use std::os::fd::RawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicUsize, Ordering};
use std::time::Duration;

use super::Stream;

/// Where each stream really goes: its own number, or a copy of it while it is captured.
static REAL: [AtomicI32; 2] = [AtomicI32::new(1), AtomicI32::new(2)];

impl Stream {
    pub(super) fn number(self) -> RawFd {
        match self {
            Self::Out => libc::STDOUT_FILENO,
            Self::Err => libc::STDERR_FILENO,
        }
    }

    fn real(self) -> RawFd {
        REAL[self as usize].load(Ordering::Acquire)
    }

    pub(super) fn set_real(self, descriptor: RawFd) {
        REAL[self as usize].store(descriptor, Ordering::Release);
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

/// Unbuffered, and past any capture.
impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the pointer and the length are those of one slice.
        let written = unsafe { libc::write(self.real(), bytes.as_ptr().cast(), bytes.len()) };
        usize::try_from(written).map_err(|_| io::Error::last_os_error())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Whether both streams go to one place, as after `2>&1`.
pub(crate) fn streams_are_joined() -> bool {
    Stream::Out.identity() == Stream::Err.identity()
}

/// A number that changes in the child of a `fork`, and nowhere else. It costs two loads.
///
/// A child has its parent's memory but none of its threads, so whatever depends on a thread, or on
/// a lock that another thread may have held, is stamped with this number.
pub fn forks() -> u64 {
    static FORKS: AtomicUsize = AtomicUsize::new(0);
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    extern "C" fn in_child() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }
    // Not a `Once`, which a fork could leave locked. A handler that is added twice does no harm.
    if !IS_WATCHING.load(Ordering::Acquire) {
        // SAFETY: the handler only adds to an atomic, which a forked child may do.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
        IS_WATCHING.store(true, Ordering::Release);
    }
    FORKS.load(Ordering::Relaxed) as u64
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

pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

pub(crate) fn is_deleted(file: &Metadata) -> bool {
    file.nlink() == 0
}

pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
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
