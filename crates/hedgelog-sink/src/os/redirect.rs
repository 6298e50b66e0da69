//! Points stdout and stderr at pipes, and back.
//!
//! The calls into libc pass descriptors as plain numbers, which the kernel checks, and pointers to
//! live values of the type that each call expects. Descriptors 1 and 2 are replaced, never closed,
//! so whoever borrows them keeps a valid one.
#![allow(unsafe_code)]

use std::io::{self, PipeReader};
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};

use super::Stream;

/// A stream that goes to a pipe, while its sinks write to where it went before.
#[derive(Debug)]
pub(crate) struct Redirect {
    stream: Stream,
    real: Option<OwnedFd>,
}

impl Redirect {
    pub(crate) fn start(stream: Stream) -> io::Result<(Self, PipeReader)> {
        let (reader, writer) = io::pipe()?;
        let real = match stream {
            Stream::Out => io::stdout().as_fd().try_clone_to_owned()?,
            Stream::Err => io::stderr().as_fd().try_clone_to_owned()?,
        };
        stream.set_real(real.as_raw_fd());
        let redirect = Self { stream, real: Some(real) };
        replace(stream, writer.as_raw_fd())?;
        Ok((redirect, reader))
    }

    /// Points the stream back, which closes this process's end of the pipe.
    pub(crate) fn restore(&self) {
        if let Some(real) = &self.real {
            _ = replace(self.stream, real.as_raw_fd());
        }
    }
}

impl Drop for Redirect {
    fn drop(&mut self) {
        self.restore();
        self.stream.set_real(self.stream.number());
        if self.stream.is_being_written() {
            std::mem::forget(self.real.take());
        }
    }
}

fn replace(stream: Stream, with: RawFd) -> io::Result<()> {
    // SAFETY: takes no pointer, and leaves the stream's descriptor open.
    retry(|| unsafe { libc::dup2(with, stream.number()) })
}

/// Which of `pipes` have something to read or have ended, after waiting for one if `wait`.
pub(crate) fn readable<const N: usize>(
    pipes: [Option<&PipeReader>; N],
    wait: bool,
) -> io::Result<[bool; N]> {
    let mut set = pipes.map(|pipe| libc::pollfd {
        fd: pipe.map_or(-1, AsRawFd::as_raw_fd),
        events: libc::POLLIN,
        revents: 0,
    });
    let timeout = if wait { -1 } else { 0 };
    // SAFETY: the pointer and the count are those of one array.
    retry(|| unsafe { libc::poll(set.as_mut_ptr(), N as libc::nfds_t, timeout) })?;
    Ok(set.map(|pipe| pipe.revents != 0))
}

fn retry(mut call: impl FnMut() -> libc::c_int) -> io::Result<()> {
    while call() < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok(())
}

/// Writes out what C's `printf` has buffered.
pub(crate) fn flush_c_stdout() {
    // Flushing every stream would wait for a thread that is reading one.
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    let stream = {
        unsafe extern "C" {
            #[cfg_attr(target_vendor = "apple", link_name = "__stdoutp")]
            static mut stdout: *mut libc::FILE;
        }
        // SAFETY: the C library sets this pointer before `main`, and it is only read here.
        unsafe { stdout }
    };
    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    let stream = std::ptr::null_mut();
    // SAFETY: `fflush` takes the C library's own stream, or null for all of them.
    unsafe { libc::fflush(stream) };
}

/// Runs `hook` when the process exits, before the hooks that were added earlier.
pub(crate) fn at_exit(hook: extern "C" fn()) {
    // SAFETY: `hook` is a safe function that lives as long as the program.
    unsafe { libc::atexit(hook) };
}
