//! The calls into the C library that tests need. Each passes only pointers to live values.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::os::fd::{AsFd, FromRawFd};
use std::os::unix::net::UnixStream;
use std::ptr;

unsafe extern "C" {
    fn fork() -> c_int;
    fn waitpid(child: c_int, status: *mut c_int, options: c_int) -> c_int;
    fn _exit(status: c_int) -> !;
    fn close(descriptor: c_int) -> c_int;
    fn geteuid() -> u32;
    fn setuid(user: u32) -> c_int;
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

/// Starts `program` in a forked copy of this process, and returns its id.
pub(crate) fn start_fork(program: impl FnOnce()) -> c_int {
    // SAFETY: of the locks that other threads take, the copy uses only hedgelog's and `malloc`'s.
    let child = unsafe { fork() };
    if child == 0 {
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(program));
        std::process::exit(result.is_err().into());
    }
    child
}

/// The wait status of a forked copy.
pub(crate) fn wait_for(child: c_int) -> c_int {
    let mut status = -1;
    // SAFETY: `status` is an integer to write to.
    unsafe { waitpid(child, &raw mut status, 0) };
    status
}

/// Runs `program` in a forked copy of this process, and returns its wait status.
pub(crate) fn in_fork(program: impl FnOnce()) -> c_int {
    wait_for(start_fork(program))
}

/// Ends the process without its exit hooks, as the parent of a daemon does.
pub(crate) fn exit_at_once() -> ! {
    // SAFETY: takes no pointer.
    unsafe { _exit(0) }
}

/// Closes `descriptors` whoever owns them, as a daemon does.
pub(crate) fn close_all(descriptors: std::ops::Range<c_int>) {
    // SAFETY: the callers have opened no file of their own.
    descriptors.for_each(|descriptor| _ = unsafe { close(descriptor) });
}

/// Becomes a user without rights, if this is root.
pub(crate) fn give_up_root() {
    // SAFETY: neither takes a pointer.
    assert!(unsafe { geteuid() != 0 || setuid(65534) == 0 });
}

/// Makes any kind of descriptor non-blocking, by the request that sockets use.
pub(crate) fn set_nonblocking(descriptor: impl AsFd) {
    UnixStream::from(descriptor.as_fd().try_clone_to_owned().unwrap())
        .set_nonblocking(true)
        .unwrap();
}

/// Blocks SIGTERM in this thread, sends it to the process, and waits for it. Returns its number.
#[cfg(target_os = "linux")]
pub(crate) fn send_and_wait_for_sigterm() -> c_int {
    type Set = [u64; 16];
    unsafe extern "C" {
        fn sigaddset(set: *mut Set, signal: c_int) -> c_int;
        fn pthread_sigmask(how: c_int, set: *const Set, before: *mut Set) -> c_int;
        fn kill(process: c_int, signal: c_int) -> c_int;
        fn sigwait(set: *const Set, signal: *mut c_int) -> c_int;
    }
    const SIG_BLOCK: c_int = 0;
    const SIGTERM: c_int = 15;
    let (mut set, mut signal) = ([0; 16], 0);
    // SAFETY: `set` has the size of `sigset_t`, and `signal` is an integer to write to.
    unsafe {
        sigaddset(&raw mut set, SIGTERM);
        pthread_sigmask(SIG_BLOCK, &raw const set, ptr::null_mut());
        kill(std::process::id() as c_int, SIGTERM);
        sigwait(&raw const set, &raw mut signal);
    }
    signal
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
