//! The calls into the C library that tests need. Each passes only pointers to live values.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::os::fd::FromRawFd;
use std::ptr;

unsafe extern "C" {
    fn fork() -> c_int;
    fn waitpid(child: c_int, status: *mut c_int, options: c_int) -> c_int;
    fn puts(text: *const c_char) -> c_int;
    fn openpty(
        controller: *mut c_int,
        terminal: *mut c_int,
        name: *mut c_char,
        settings: *const c_void,
        size: *const [u16; 4],
    ) -> c_int;
}

/// Prints a line as a C library does, through C's own buffer.
pub(crate) fn print_from_c(text: &CStr) {
    // SAFETY: `text` ends in NUL.
    unsafe { puts(text.as_ptr()) };
}

/// Runs `program` in a forked copy of this process, and returns its wait status.
pub(crate) fn in_fork(program: impl FnOnce()) -> c_int {
    // SAFETY: the callers have no other thread at work, so the copy finds no lock taken.
    let child = unsafe { fork() };
    if child == 0 {
        program();
        std::process::exit(0);
    }
    let mut status = -1;
    // SAFETY: `status` is an integer to write to.
    unsafe { waitpid(child, &raw mut status, 0) };
    status
}

/// A new terminal of `columns`: the end that shows what is written, and the end to write to.
pub(crate) fn terminal(columns: u16) -> (File, File) {
    let (mut screen, mut terminal) = (-1, -1);
    let size = [24, columns, 0, 0];
    // SAFETY: `size` has the layout of `winsize`, and the two new descriptors have no other owner.
    unsafe {
        let no_name = ptr::null_mut();
        assert_eq!(openpty(&raw mut screen, &raw mut terminal, no_name, ptr::null(), &size), 0);
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    }
}
