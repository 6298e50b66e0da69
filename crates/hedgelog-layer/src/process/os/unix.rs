//! The end of a process on Unix: `atexit`, and a thread that a signal handler wakes.
#![allow(unsafe_code)]

use std::io::{self, PipeReader, Read};
use std::os::fd::IntoRawFd;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicI32, AtomicU32};
use std::{mem, process, ptr};

use hedgelog_sink::internal::spawn;
use libc::{c_int, sighandler_t};

/// The process in which a thread waits for signals. A fork does not copy that thread.
static WATCHED: AtomicU32 = AtomicU32::new(0);
/// The pipe that wakes the thread. It is never closed.
static WAKER: AtomicI32 = AtomicI32::new(-1);
/// The signal that the process is about to die of, or 0.
static FATAL: AtomicI32 = AtomicI32::new(0);

/// Runs the first `last` that it is given when the process exits.
pub(crate) fn at_exit(last: fn()) {
    static LAST: OnceLock<fn()> = OnceLock::new();
    extern "C" fn run() {
        LAST.get().into_iter().for_each(|last| last());
        // `main` may have returned while the thread was still flushing.
        if WATCHED.load(SeqCst) == process::id() && FATAL.load(SeqCst) != 0 {
            die(FATAL.load(SeqCst));
        }
    }
    if LAST.set(last).is_ok() {
        // SAFETY: the call only stores the pointer, which is to a function of the right type.
        unsafe { libc::atexit(run) };
    }
}

/// Runs `last` before the process dies of a SIGTERM or SIGINT. A signal that is handled or
/// ignored, now or later, is left alone.
pub(crate) fn before_signals(last: fn()) -> io::Result<()> {
    if WATCHED.load(SeqCst) == process::id() {
        return Ok(());
    }
    let (reader, writer) = io::pipe()?;
    spawn("hedgelog-signals", move || wait(reader, last))?;
    FATAL.store(0, SeqCst);
    WAKER.store(writer.into_raw_fd(), SeqCst);
    WATCHED.store(process::id(), SeqCst);
    for signal in [libc::SIGTERM, libc::SIGINT] {
        if handler_of(signal) == libc::SIG_DFL {
            set_handler(signal, ours());
        }
    }
    Ok(())
}

fn wait(mut pipe: PipeReader, last: fn()) {
    if pipe.read_exact(&mut [0]).is_ok() {
        last();
        die(FATAL.load(SeqCst));
    }
    // The program has closed the pipe, as a daemon closes all it did not open.
    WATCHED.store(0, SeqCst);
    mem::forget(pipe);
}

/// Uses only atomics and calls that POSIX allows in a signal handler.
extern "C" fn on_signal(signal: c_int) {
    // A handler that came later, such as tokio's, calls the one that it replaced.
    if handler_of(signal) != ours() {
        return;
    }
    let is_first = WATCHED.load(SeqCst) == process::id() && FATAL.swap(signal, SeqCst) == 0;
    // SAFETY: the call reads one byte, which the buffer has.
    if !is_first || unsafe { libc::write(WAKER.load(SeqCst), [0_u8].as_ptr().cast(), 1) } != 1 {
        die(signal);
    }
}

fn ours() -> sighandler_t {
    on_signal as extern "C" fn(c_int) as sighandler_t
}

fn handler_of(signal: c_int) -> sighandler_t {
    // SAFETY: all zeroes are a valid `sigaction`, and without a new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &raw mut action);
        action.sa_sigaction
    }
}

/// `handler` is `SIG_DFL` or [`ours`].
fn set_handler(signal: c_int, handler: sighandler_t) {
    // SAFETY: all zeroes are a valid `sigaction`, and both handlers may run at any time.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_RESTART);
        libc::sigaction(signal, &raw const action, ptr::null_mut());
    }
}

/// Ends the process by `signal`.
fn die(signal: c_int) -> ! {
    set_handler(signal, libc::SIG_DFL);
    // SAFETY: the set is initialised before it is used, and the other calls take no pointer.
    unsafe {
        let mut set: libc::sigset_t = mem::zeroed();
        libc::sigemptyset(&raw mut set);
        libc::sigaddset(&raw mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const set, ptr::null_mut());
        libc::raise(signal);
        // The first process of a container does not die of a signal's default action.
        libc::_exit(128 + signal)
    }
}
