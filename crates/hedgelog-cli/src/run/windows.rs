//! Windows, where the console itself tells the command of Ctrl-C and of its closing. This process
//! only has to outlive the command, so that its last output is passed on.
#![allow(unsafe_code)]

use std::process::{Child, ExitCode, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{io, thread};

use windows_sys::Win32::Foundation::{FALSE, TRUE};
use windows_sys::Win32::System::Console::{CTRL_BREAK_EVENT, CTRL_C_EVENT, SetConsoleCtrlHandler};
use windows_sys::core::BOOL;

use super::Event;

/// Nothing announces the command's end, so it is looked for this often.
const TICK: Duration = Duration::from_millis(20);

static IS_STOPPING: AtomicBool = AtomicBool::new(false);

/// A call to look at the command again.
pub(super) struct Signal;

impl Signal {
    pub(super) fn asks_to_stop(&self) -> bool {
        IS_STOPPING.load(Ordering::Relaxed)
    }

    pub(super) fn forward(&self, _: &Child) {}
}

pub(super) fn watch_signals(events: Sender<Event>) -> io::Result<()> {
    extern "system" fn on_event(event: u32) -> BOOL {
        IS_STOPPING.store(true, Ordering::Relaxed);
        if matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
            return TRUE;
        }
        // After the other events, Windows ends the process as soon as the handler returns.
        loop {
            thread::park();
        }
    }
    // SAFETY: the handler may run at any time, on any thread.
    if unsafe { SetConsoleCtrlHandler(Some(on_event), TRUE) } == FALSE {
        return Err(io::Error::last_os_error());
    }
    thread::spawn(move || {
        while events.send(Event::Signal(Signal)).is_ok() {
            thread::sleep(TICK);
        }
    });
    Ok(())
}

pub(super) fn streams_are_joined() -> bool {
    false
}

/// A status here can be wider than an `ExitCode`.
pub(super) fn exit_like(status: ExitStatus) -> ExitCode {
    std::process::exit(status.code().unwrap_or(1))
}
