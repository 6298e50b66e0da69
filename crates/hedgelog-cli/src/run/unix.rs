//! Signals and exit statuses on Unix.
//!
//! The `unsafe` here is two calls that the standard library lacks: `kill`, which takes no pointer,
//! and a `sigaction` that only reads.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitCode, ExitStatus};
use std::sync::mpsc::Sender;

use libc::{SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGWINCH, c_int};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

use super::Event;

const FORWARDED: [c_int; 8] =
    [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH];

pub(super) struct Signal {
    number: c_int,
    /// The terminal sent it to the whole process group, so the command has it already.
    is_from_terminal: bool,
}

impl Signal {
    pub(super) fn asks_to_stop(&self) -> bool {
        matches!(self.number, SIGHUP | SIGINT | SIGQUIT | SIGTERM)
    }

    pub(super) fn forward(&self, child: &Child) {
        if self.number != SIGCHLD && !self.is_from_terminal {
            // SAFETY: the call touches no memory.
            unsafe { libc::kill(child.id().cast_signed(), self.number) };
        }
    }
}

/// Sends each signal to `events`, that of the child's end too. One that is ignored, as under
/// `nohup`, stays ignored, and the command inherits that.
pub(super) fn watch_signals(events: Sender<Event>) -> io::Result<()> {
    let watched = FORWARDED.into_iter().filter(|&number| !is_ignored(number)).chain([SIGCHLD]);
    let mut signals = SignalsInfo::<WithRawSiginfo>::new(watched)?;
    std::thread::spawn(move || {
        signals.forever().try_for_each(|info| {
            let is_from_terminal =
                matches!(info.si_signo, SIGINT | SIGQUIT | SIGWINCH) && is_from_kernel(&info);
            events.send(Event::Signal(Signal { number: info.si_signo, is_from_terminal }))
        })
    });
    Ok(())
}

#[cfg(target_os = "linux")]
fn is_from_kernel(info: &libc::siginfo_t) -> bool {
    info.si_code == libc::SI_KERNEL
}

/// Where the sender cannot be told, a signal twice is better than none.
#[cfg(not(target_os = "linux"))]
fn is_from_kernel(_: &libc::siginfo_t) -> bool {
    false
}

fn is_ignored(number: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills that in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Whether stdout and stderr are one file, pipe or terminal.
pub(super) fn streams_are_joined() -> bool {
    let identity = |stream: BorrowedFd<'_>| {
        let metadata = File::from(stream.try_clone_to_owned().ok()?).metadata().ok()?;
        Some((metadata.dev(), metadata.ino()))
    };
    identity(io::stdout().as_fd()).is_some_and(|out| Some(out) == identity(io::stderr().as_fd()))
}

/// Ends as the command did: by the same signal, where a shell or supervisor tells the difference.
/// A signal that would dump this process's memory becomes a status of 128 and its number.
pub(super) fn exit_like(status: ExitStatus) -> ExitCode {
    if let Some(number @ (SIGHUP | SIGINT | SIGTERM)) = status.signal() {
        let _ = signal_hook::low_level::emulate_default_handler(number);
    }
    ExitCode::from(status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0)) as u8)
}
